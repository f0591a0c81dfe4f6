#include "linalg/sparse.h"
#include "base/buckets.h"

stbddc_status sparse_create(Runtime *rt, int32_t rows, int32_t columns, int64_t count, bool with_values, Sparse *a)
{
  *a = (Sparse){.rows = rows, .columns = columns};
  REQUIRE(rt, count <= INT32_MAX, STBDDC_ERROR_LIMIT,
          "a sparse matrix on one rank would have %lld entries, more than 32 bits can index; use more subdomains or "
          "ranks",
          (long long)count);
  a->start = memory_allocate(rt, (int64_t)rows + 1, sizeof *a->start);
  a->index = memory_allocate(rt, count, sizeof *a->index);
  if (with_values) a->values = memory_allocate(rt, count, sizeof *a->values);
  if (a->start && a->index && (a->values || !with_values)) return STBDDC_OK;
  sparse_free(a);
  return STBDDC_ERROR_MEMORY;
}

Sparse sparse_retain(const Sparse *a)
{
  return (Sparse){a->rows, a->columns, memory_retain(a->start), memory_retain(a->index), memory_retain(a->values)};
}

void sparse_share_pattern(const Sparse *other, Sparse *a)
{
  if (!sparse_has_pattern_of(a, other)) return;
  int32_t *start = memory_retain(other->start), *index = memory_retain(other->index);
  RELEASE(a->start, a->index);
  a->start = start, a->index = index;
}

void sparse_free(Sparse *a)
{
  memory_free(a->start);
  memory_free(a->index);
  memory_free(a->values);
  *a = (Sparse){0};
}

int32_t sparse_find(const Sparse *a, int32_t row, int32_t column)
{
  int32_t low = a->start[row], length = a->start[row + 1] - low;
  if (length == 0) return -1;
  for (; length > 1; length -= length / 2) low += a->index[low + length / 2] <= column ? length / 2 : 0;
  return a->index[low] == column ? low : -1;
}

void sparse_cut_rows(const Sparse *a, int count, int32_t *bounds)
{
  for (int32_t b = 0, row = 0; b < count; bounds[b++] = row)
    while (a->start[row] < (int64_t)sparse_count(a) * b / count) row++;
  bounds[count] = a->rows;
}

bool sparse_has_pattern_of(const Sparse *a, const Sparse *b)
{
  return a->rows == b->rows && !memcmp(a->start, b->start, (a->rows + 1L) * sizeof *a->start) &&
         !memcmp(a->index, b->index, sparse_count(a) * sizeof *a->index);
}

bool sparse_lies_in(const Sparse *a, const Sparse *pattern)
{
  if (sparse_has_pattern_of(a, pattern)) return true;
  for (int32_t i = 0; i < a->rows; i++)
    for (int32_t k = a->start[i], p = pattern->start[i], end = pattern->start[i + 1]; k < a->start[i + 1]; k++) {
      if (a->index[k] == i) continue;
      while (p < end && pattern->index[p] < a->index[k]) p++;
      if (p == end || pattern->index[p++] != a->index[k]) return false;
    }
  return true;
}

/* Rows are filled through start[i + 1], which runs from the start of row i to its end. This turns the lengths that were
 * counted in start[i + 1] into those starts. */
static void lengths_to_cursors(int32_t rows, int32_t *start)
{
  for (int32_t i = 0, sum = 0; i < rows; i++) {
    const int32_t length = start[i + 1];
    start[i + 1] = sum;
    sum += length;
  }
}

/* The transpose of the listed rows of `a`. Its rows come out sorted, whatever the order within the rows of `a`. */
static stbddc_status transpose_rows(Runtime *rt, const Sparse *a, int32_t count, const int32_t *rows, bool drop_zeros,
                                    Sparse *transpose)
{
  int64_t entries = 0;
  for (int32_t i = 0; i < count; i++) entries += a->start[(rows ? rows[i] : i) + 1] - a->start[rows ? rows[i] : i];
  TRY(sparse_create(rt, a->columns, count, entries, a->values != NULL, transpose));
  int32_t *cursor = transpose->start + 1;
  const double *tested = drop_zeros ? a->values : NULL;
  for (int32_t i = 0; i < count; i++) {
    const int32_t row = rows ? rows[i] : i;
    for (int32_t k = a->start[row], end = a->start[row + 1]; k < end; k++)
      cursor[a->index[k]] += !tested || tested[k] != 0;
  }
  lengths_to_cursors(transpose->rows, transpose->start);
  for (int32_t i = 0; i < count; i++) {
    const int32_t row = rows ? rows[i] : i;
    for (int32_t k = a->start[row], end = a->start[row + 1]; k < end; k++) {
      if (tested && tested[k] == 0) continue;
      const int32_t place = cursor[a->index[k]]++;
      transpose->index[place] = i;
      if (a->values) transpose->values[place] = a->values[k];
    }
  }
  return STBDDC_OK;
}

stbddc_status sparse_transpose(Runtime *rt, const Sparse *a, Sparse *transpose)
{
  return transpose_rows(rt, a, a->rows, NULL, false, transpose);
}

/* Two transpositions select the rows and the columns, and sort, in linear time. */
stbddc_status sparse_extract(Runtime *rt, const Sparse *a, int32_t row_count, const int32_t *rows, int32_t column_count,
                             const int32_t *columns, bool drop_zeros, Sparse *block)
{
  SCOPED_BY(sparse_free) Sparse by_columns = {0};
  TRY(transpose_rows(rt, a, row_count, rows, drop_zeros, &by_columns));
  return transpose_rows(rt, &by_columns, column_count, columns, false, block);
}

static double largest_in_row(const Sparse *a, int32_t row)
{
  double largest = 0;
  for (int32_t k = a->start[row]; k < a->start[row + 1]; k++) largest = MAX(largest, fabs(a->values[k]));
  return largest;
}

/* Each entry of a pair is held to the size of its own row, so the smaller row decides. */
static bool matches_mirror(const Sparse *a, int32_t i, int32_t k, int32_t mirror)
{
  if (!a->values) return mirror >= 0;
  const double difference = fabs(a->values[k] - (mirror < 0 ? 0 : a->values[mirror])), tolerance = 64 * DBL_EPSILON;
  if (difference <= tolerance / 2 * fabs(a->values[k])) return true;
  return difference <= tolerance * largest_in_row(a, i) &&
         (mirror < 0 || difference <= tolerance * largest_in_row(a, a->index[k]));
}

bool sparse_row_is_symmetric(const Sparse *a, int32_t row)
{
  for (int32_t k = a->start[row]; k < a->start[row + 1]; k++)
    if (!matches_mirror(a, row, k, sparse_find(a, a->index[k], row))) return false;
  return true;
}

/* The entries below the diagonal need a search of their own only if some of them are no mirrors of those above. */
bool sparse_is_symmetric(const Sparse *a)
{
  int64_t unmatched = 0;
  if (a->rows != a->columns) return false;
  for (int32_t i = 0; i < a->rows; i++) {
    int32_t k = a->start[i + 1] - 1;
    for (; k >= a->start[i] && a->index[k] >= i; k--) {
      const int32_t mirror = a->index[k] == i ? k : sparse_find(a, a->index[k], i);
      if (!matches_mirror(a, i, k, mirror)) return false;
      unmatched -= mirror >= 0 && mirror != k;
    }
    unmatched += k + 1 - a->start[i];
  }
  for (int32_t i = 0; unmatched && i < a->rows; i++)
    for (int32_t k = a->start[i]; k < a->start[i + 1] && a->index[k] < i; k++)
      if (!matches_mirror(a, i, k, sparse_find(a, a->index[k], i))) return false;
  return true;
}

/* The cliques, and where each DOF occurs in them. A slot is a position in `dofs`. */
typedef struct {
  int32_t n;
  const int32_t *offsets, *dofs;
  int32_t *clique_of; /* [slots] */
  Buckets slots;      /* by DOF */
} Cliques;

static void cliques_free(Cliques *cliques)
{
  memory_free(cliques->clique_of);
  buckets_free(&cliques->slots);
}

/* Lists the DOFs that share a clique with DOF i, unsorted, and returns how many. `found` has room for one more. No
 * entry of `mark` may be i + 1 yet. */
static int32_t find_neighbours(const Cliques *cliques, int32_t i, int32_t *restrict mark, int32_t *restrict found)
{
  int32_t count = 0;
  for (int32_t s = cliques->slots.start[i]; s < cliques->slots.start[i + 1]; s++) {
    const int32_t c = cliques->clique_of[cliques->slots.items[s]];
    for (int32_t k = cliques->offsets[c]; k < cliques->offsets[c + 1]; k++) {
      const int32_t j = cliques->dofs[k];
      found[count] = j;
      count += mark[j] != i + 1;
      mark[j] = i + 1;
    }
  }
  return count;
}

static stbddc_status build_pattern(Runtime *rt, const Cliques *cliques, Sparse *pattern)
{
  const int32_t n = cliques->n;
  SCOPED int32_t *mark = NULL, *found = NULL, *lengths = NULL;
  ALLOCATE(rt, mark, n);
  ALLOCATE(rt, found, (int64_t)n + 1);
  ALLOCATE(rt, lengths, n);
  int64_t entries = 0;
  for (int32_t i = 0; i < n; i++) entries += lengths[i] = find_neighbours(cliques, i, mark, found);
  TRY(sparse_create(rt, n, n, entries, false, pattern));
  memcpy(pattern->start + 1, lengths, (size_t)n * sizeof *lengths);
  lengths_to_cursors(n, pattern->start);
  memset(mark, 0, (size_t)n * sizeof *mark);
  /* The pattern is symmetric, so writing row i as column i sorts every row. */
  for (int32_t i = 0; i < n; i++) {
    const int32_t count = find_neighbours(cliques, i, mark, found);
    for (int32_t k = 0; k < count; k++) pattern->index[pattern->start[found[k] + 1]++] = i;
  }
  return STBDDC_OK;
}

static stbddc_status find_places(Runtime *rt, const Cliques *cliques, int32_t clique_count, const Sparse *pattern,
                                 int32_t *places)
{
  const int32_t *offsets = cliques->offsets;
  SCOPED int64_t *block_start = NULL;
  SCOPED int32_t *place_of = NULL;
  ALLOCATE(rt, block_start, (int64_t)clique_count + 1);
  ALLOCATE(rt, place_of, cliques->n);
  for (int32_t c = 0; c < clique_count; c++) {
    const int64_t size = offsets[c + 1] - offsets[c];
    block_start[c + 1] = block_start[c] + size * size;
  }
  for (int32_t i = 0; i < cliques->n; i++) {
    for (int32_t k = pattern->start[i], end = pattern->start[i + 1]; k < end; k++) place_of[pattern->index[k]] = k;
    for (int32_t s = cliques->slots.start[i]; s < cliques->slots.start[i + 1]; s++) {
      const int32_t slot = cliques->slots.items[s], c = cliques->clique_of[slot], size = offsets[c + 1] - offsets[c];
      const int32_t *dofs = cliques->dofs + offsets[c];
      int32_t *row = places + block_start[c] + (int64_t)(slot - offsets[c]) * size;
      for (int32_t k = 0; k < size; k++) row[k] = place_of[dofs[k]];
    }
  }
  return STBDDC_OK;
}

stbddc_status sparse_from_cliques(Runtime *rt, int32_t n, int32_t clique_count, const int32_t *offsets,
                                  const int32_t *dofs, Sparse *pattern, int32_t *places)
{
  if (clique_count == 0) return sparse_create(rt, n, n, 0, false, pattern);
  const int32_t first = offsets[0], end = offsets[clique_count];
  SCOPED_BY(cliques_free) Cliques cliques = {.n = n, .offsets = offsets, .dofs = dofs};
  TRY(buckets_create(rt, n, end - first, dofs + first, &cliques.slots));
  for (int32_t s = 0; s < end - first; s++) cliques.slots.items[s] += first;
  ALLOCATE(rt, cliques.clique_of, end);
  for (int32_t c = 0; c < clique_count; c++) {
    for (int32_t k = offsets[c]; k < offsets[c + 1]; k++) cliques.clique_of[k] = c;
  }
  TRY(build_pattern(rt, &cliques, pattern));
  const stbddc_status status = places ? find_places(rt, &cliques, clique_count, pattern, places) : STBDDC_OK;
  if (status) sparse_free(pattern);
  return status;
}
