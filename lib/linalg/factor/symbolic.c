/* A column of the factor has the rows of that column of the matrix, and those of its children in the elimination tree.
 * Most columns add nothing to their longest child, and share its list. At a subdomain's size, CHOLMOD's analysis takes
 * longer than the numerical factorisation. */
#include "linalg/factor/symbolic.h"

typedef struct {
  int64_t start; /* in the pool */
  int32_t count;
  int32_t first_child, next_sibling; /* each plus one; 0 for none */
} ColumnList;

typedef struct {
  Runtime *rt;
  ColumnList *lists;
  int32_t *pool;
  int64_t used, capacity;
  int32_t *marks, stamp; /* the rows of the latest column have marks[row] == stamp */
} Analysis;

static void analysis_free(Analysis *job)
{
  RELEASE(job->lists, job->pool, job->marks);
}

static stbddc_status reserve(Analysis *job, int64_t more)
{
  if (job->used + more <= job->capacity) return STBDDC_OK;
  SCOPED int32_t *pool = NULL;
  job->capacity = 2 * (job->used + more);
  ALLOCATE(job->rt, pool, job->capacity);
  memcpy(pool, job->pool, job->used * sizeof *pool);
  SWAP(job->pool, pool);
  return STBDDC_OK;
}

/* Adds ascending rows to the latest column. If any is new, its list moves to the end of the pool, where there must be
 * room for both. It is merged from the back, so it can grow in place there. */
static void add_rows(Analysis *job, const int32_t *rows, int32_t count, ColumnList *list)
{
  int32_t added = 0;
  for (int32_t k = 0; k < count; k++) {
    added += job->marks[rows[k]] != job->stamp;
    job->marks[rows[k]] = job->stamp;
  }
  if (!added) return;
  const int32_t *old = job->pool + list->start;
  int32_t *merged = job->pool + job->used;
  for (int32_t i = list->count - 1, k = count - 1, end = list->count + added; end > 0;) {
    const int32_t kept = i < 0 ? -1 : old[i], given = k < 0 ? -1 : rows[k];
    merged[--end] = MAX(kept, given);
    i -= kept >= given;
    k -= given >= kept;
  }
  list->start = job->used;
  list->count += added;
}

static stbddc_status add_column(Analysis *job, const Sparse *pattern, int32_t j)
{
  ColumnList *list = &job->lists[j];
  int32_t first = pattern->start[j], longest = -1;
  while (first < pattern->start[j + 1] && pattern->index[first] <= j) first++;
  int64_t most = 1 + pattern->start[j + 1] - first;
  for (int32_t child = list->first_child - 1; child >= 0; child = job->lists[child].next_sibling - 1) {
    most += job->lists[child].count;
    if (longest < 0 || job->lists[child].count > job->lists[longest].count) longest = child;
  }
  TRY(reserve(job, MIN(most, pattern->rows - j)));

  if (longest >= 0) list->start = job->lists[longest].start + 1, list->count = job->lists[longest].count - 1;
  if (longest < 0 || longest != j - 1) {
    job->stamp++;
    for (int32_t k = 0; k < list->count; k++) job->marks[job->pool[list->start + k]] = job->stamp;
  }
  add_rows(job, &j, 1, list);
  add_rows(job, pattern->index + first, pattern->start[j + 1] - first, list);
  for (int32_t child = list->first_child - 1; child >= 0; child = job->lists[child].next_sibling - 1)
    if (child != longest) add_rows(job, job->pool + job->lists[child].start + 1, job->lists[child].count - 1, list);
  job->used = MAX(job->used, list->start + list->count);

  if (list->count == 1) return STBDDC_OK;
  ColumnList *parent = &job->lists[job->pool[list->start + 1]];
  list->next_sibling = parent->first_child;
  parent->first_child = j + 1;
  return STBDDC_OK;
}

stbddc_status symbolic_factor(Runtime *rt, const Sparse *pattern, FactorReader read, void *reader)
{
  const int32_t n = pattern->rows;
  SCOPED_BY(analysis_free) Analysis job = {rt, .capacity = 2L * sparse_count(pattern)};
  SCOPED Column *columns = NULL;
  ALLOCATE(rt, job.lists, n);
  ALLOCATE(rt, job.marks, n);
  ALLOCATE(rt, job.pool, job.capacity);
  ALLOCATE(rt, columns, n);
  for (int32_t j = 0; j < n; j++) TRY(add_column(&job, pattern, j));
  for (int32_t j = 0; j < n; j++) columns[j] = (Column){job.pool + job.lists[j].start, NULL, job.lists[j].count};
  return read(reader, &(Triangles){.size = n, .lower = columns, .upper = columns});
}
