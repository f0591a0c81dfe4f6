#include "problem/assembly.h"
#include "base/parallel.h"
#include "problem/element_loads.h"
#include "problem/entries.h"
#include "problem/splitting.h"

/* The answers for some elements, in the order of the subdomains and of the elements in each. A batch may reach across
 * subdomains, so it is used up in runs that each lie in one. */
typedef struct {
  int32_t first, count; /* the run's elements in its subdomain */
  int64_t length;       /* of their values */
  double *values;

  int64_t left;    /* the elements of the batch after the run */
  double *answers; /* [capacity] */
  int64_t capacity;
  int32_t *elements; /* [most] */
  int64_t *numbers;  /* [most] */
  int64_t most;
} Batch;

static void batch_free(Batch *batch)
{
  RELEASE(batch->answers, batch->elements, batch->numbers);
}

static int64_t element_size(const Subdomain *sub, int32_t e)
{
  return sub->offsets[e + 1] - sub->offsets[e];
}

/* Asks for the elements from batch->first of subdomain s on. */
static stbddc_status ask_for_batch(const stbddc_operator *op, const Term *term, Moment moment, const Decomposition *dec,
                                   int32_t s, Batch *batch)
{
  Runtime *rt = handle_runtime(op);
  if (!batch->numbers) {
    batch->most = most_elements_in_batch(op);
    ALLOCATE(rt, batch->elements, batch->most);
    ALLOCATE(rt, batch->numbers, batch->most);
  }
  int64_t length = 0;
  for (int32_t e = batch->first; s < dec->subdomain_count && batch->left < batch->most && length < op->batch_size;
       e++) {
    const Subdomain *sub = &dec->subdomains[s];
    if (e == sub->element_count) s++, e = -1;
    if (e < 0) continue;
    batch->elements[batch->left++] = sub->elements[e];
    length += element_size(sub, e) * element_size(sub, e);
  }
  if (length >= batch->capacity) {
    RELEASE(batch->answers);
    batch->capacity = length + length / 8 + 1;
    ALLOCATE(rt, batch->answers, batch->capacity);
  }
  batch->values = batch->answers;
  return query_elements(op, term, moment, true, (int32_t)batch->left, batch->elements, batch->numbers, batch->answers);
}

/* Finds the next run of subdomain s, from batch->first on. */
static stbddc_status next_run(const stbddc_operator *op, const Term *term, Moment moment, const Decomposition *dec,
                              int32_t s, Batch *batch)
{
  const Subdomain *sub = &dec->subdomains[s];
  if (batch->values) batch->values += batch->length;
  batch->count = 0;
  batch->length = 0;
  if (!batch->left) TRY(ask_for_batch(op, term, moment, dec, s, batch));
  for (int32_t e = batch->first; batch->left && e < sub->element_count; e++) {
    batch->length += element_size(sub, e) * element_size(sub, e);
    batch->count++;
    batch->left--;
  }
  return STBDDC_OK;
}

static void transpose_batch(const Subdomain *sub, const Batch *batch)
{
  double *matrix = batch->values;
  for (int32_t e = batch->first; e < batch->first + batch->count; e++) {
    const int64_t size = element_size(sub, e);
    for (int64_t i = 0; i < size; i++)
      for (int64_t j = 0; j < i; j++) SWAP(matrix[i * size + j], matrix[j * size + i]);
    matrix += size * size;
  }
}

static stbddc_status assemble_subdomain(const stbddc_operator *op, const Term *term, const LocalPatterns *patterns,
                                        int32_t s, Moment moment, Batch *batch, double *sum)
{
  const Subdomain *sub = &patterns->decomposition->subdomains[s];
  const int32_t *places = patterns_get(patterns, s)->places;
  memset(sum, 0, patterns_entries(patterns, s) * sizeof *sum);
  for (batch->first = 0; term_is_set(term) && batch->first < sub->element_count; batch->first += batch->count) {
    TRY(next_run(op, term, moment, patterns->decomposition, s, batch));
    if (op->column_major != moment.is_transposed) transpose_batch(sub, batch);
    for (int64_t i = 0; i < batch->length; i++) sum[places[i]] += batch->values[i];
    places += batch->length;
  }
  return STBDDC_OK;
}

stbddc_status assemble_values(const stbddc_operator *op, const Term *term, const LocalPatterns *patterns, Moment moment,
                              double *values)
{
  SCOPED_BY(batch_free) Batch batch = {0};
  for (int32_t s = 0; s < patterns->decomposition->subdomain_count; values += patterns_entries(patterns, s++))
    TRY(assemble_subdomain(op, term, patterns, s, moment, &batch, values));
  return STBDDC_OK;
}

stbddc_status subassembled_create(const LocalPatterns *patterns, Subassembled *matrix)
{
  const Decomposition *dec = patterns->decomposition;
  ALLOCATE(dec->grid->rt, matrix->start, dec->subdomain_count + 1);
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    matrix->start[s + 1] = matrix->start[s] + patterns_entries(patterns, s);
  ALLOCATE(dec->grid->rt, matrix->values, matrix->start[dec->subdomain_count]);
  return STBDDC_OK;
}

static stbddc_status shrink(Runtime *rt, int64_t length, Subassembled *matrix)
{
  SCOPED double *values = NULL;
  ALLOCATE(rt, values, length);
  memcpy(values, matrix->values, length * sizeof *values);
  SWAP(matrix->values, values);
  return STBDDC_OK;
}

/* An assembled matrix on its way to the subdomains. */
typedef struct {
  SplitKind kind;
  int64_t *start;   /* [element_count + 1]; NULL for a partition by rows */
  double *elements; /* its splitting */
} Splitting;

static void splitting_free(Splitting *splitting)
{
  RELEASE(splitting->start, splitting->elements);
}

static stbddc_status splitting_create(const stbddc_mesh *mesh, const Term *term, double **row_factors,
                                      Splitting *splitting)
{
  ALLOCATE(handle_runtime(mesh), splitting->start, mesh->element_count + 1);
  for (int32_t e = 0; e < mesh->element_count; e++)
    splitting->start[e + 1] = splitting->start[e] + mesh_given_values(mesh, e, true);
  ALLOCATE(handle_runtime(mesh), splitting->elements, splitting->start[mesh->element_count]);
  return split_into_elements(mesh, term_assembled(term), splitting->kind, row_factors, splitting->elements);
}

/* Semidefinite elements repay their cost where they are found once, and meet at an interface. */
static SplitKind choose_splitting(const stbddc_operator *op, const Term *term, const Decomposition *dec)
{
  if (term == &op->mass) return SPLIT_MASS;
  return dec->all_interface && term->dependence == STBDDC_CONSTANT ? SPLIT_SEMIDEFINITE : SPLIT_STIFFNESS;
}

static void sum_splitting(const Splitting *splitting, const LocalPatterns *patterns, int32_t s, double *sum)
{
  const Subdomain *sub = &patterns->decomposition->subdomains[s];
  const int32_t *places = patterns_get(patterns, s)->places;
  memset(sum, 0, patterns_entries(patterns, s) * sizeof *sum);
  for (int32_t k = 0; k < sub->element_count; k++)
    for (int64_t i = splitting->start[sub->elements[k]]; i < splitting->start[sub->elements[k] + 1]; i++)
      sum[*places++] += splitting->elements[i];
}

typedef struct {
  const LocalPatterns *patterns;
  Subassembled *matrix;
  const Sparse *by_rows; /* the matrix that was split by rows, or NULL */
} SymmetryCheck;

/* A subdomain may have only the small entries of a shared row, against which the host's rounding would look like a
 * flow. So the whole row decides. */
static bool has_symmetric_rows(const SymmetryCheck *job, const Sparse *view, int64_t s)
{
  const Decomposition *dec = job->patterns->decomposition;
  for (int32_t i = 0; i < view->rows; i++)
    if (!sparse_row_is_symmetric(view, i) &&
        !sparse_row_is_symmetric(job->by_rows, dec->source[dec->subdomains[s].dofs[i]]))
      return false;
  return true;
}

static stbddc_status check_symmetry(void *data, int64_t s, int thread UNUSED)
{
  const SymmetryCheck *job = data;
  Subassembled *matrix = job->matrix;
  const int64_t twin = patterns_get(job->patterns, s)->subdomain - job->patterns->decomposition->subdomains;
  const Sparse view = subassembled_matrix(job->patterns, matrix, s);
  const bool is_known =
      (twin != s && matrix->start[twin] == matrix->start[s]) || !__atomic_load_n(&matrix->symmetric, __ATOMIC_RELAXED);
  if (!is_known && !sparse_is_symmetric(&view) && !(job->by_rows && has_symmetric_rows(job, &view, s)))
    __atomic_store_n(&matrix->symmetric, false, __ATOMIC_RELAXED);
  return STBDDC_OK;
}

stbddc_status assemble_matrix(const stbddc_operator *op, const Term *term, const LocalPatterns *patterns, Moment moment,
                              double **row_factors, Subassembled *matrix)
{
  const Decomposition *dec = patterns->decomposition;
  SCOPED_BY(batch_free) Batch batch = {0};
  SCOPED_BY(splitting_free) Splitting splitting = {.kind = choose_splitting(op, term, dec)};
  if (op->mesh->rows) TRY(grid_checkpoint(dec->grid));
  if (term->as_vector) TRY(entries_ask(op, term, moment));
  if (term_is_assembled(term)) TRY(splitting_check_idle(op->mesh, dec, term));
  if (term_is_assembled(term) && !patterns->is_by_rows && (dec->subdomain_count || op->mesh->rows))
    TRY(splitting_create(op->mesh, term, row_factors, &splitting));
  *matrix = (Subassembled){.symmetric = true};
  TRY(subassembled_create(patterns, matrix));
  const bool is_by_rows = term_is_assembled(term) && !splitting.start;
  if (is_by_rows) TRY(split_by_rows(op->mesh, patterns, term_assembled(term), splitting.kind, matrix->values));
  int64_t used = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const LocalPattern *pattern = patterns_get(patterns, s);
    const int64_t twin = pattern->subdomain - dec->subdomains, entries = patterns_entries(patterns, s);
    const Sparse view = pattern_matrix(pattern, matrix->values + used);
    if (splitting.start) sum_splitting(&splitting, patterns, s, view.values);
    else if (!is_by_rows) TRY(assemble_subdomain(op, term, patterns, s, moment, &batch, view.values));
    const bool is_shared =
        twin != s && !memcmp(view.values, matrix->values + matrix->start[twin], entries * sizeof(double));
    matrix->start[s] = is_shared ? matrix->start[twin] : used;
    if (!is_shared) used += entries;
  }
  if (term_is_set(term))
    parallel_for(dec->grid->rt, dec->subdomain_count, check_symmetry,
                 &(SymmetryCheck){patterns, matrix, is_by_rows ? &term->stored->matrix : NULL});
  if (2 * used < matrix->start[dec->subdomain_count]) TRY(shrink(dec->grid->rt, used, matrix));
  return grid_checkpoint(dec->grid);
}

stbddc_status subassembled_copy(const LocalPatterns *patterns, const Subassembled *matrix, Subassembled *copy)
{
  *copy = (Subassembled){.symmetric = matrix->symmetric};
  TRY(subassembled_create(patterns, copy));
  for (int32_t s = 0; s < patterns->decomposition->subdomain_count; s++)
    memcpy(copy->values + copy->start[s], matrix->values + matrix->start[s],
           patterns_entries(patterns, s) * sizeof(double));
  return STBDDC_OK;
}

void subassembled_free(Subassembled *matrix)
{
  RELEASE(matrix->start, matrix->values);
}
