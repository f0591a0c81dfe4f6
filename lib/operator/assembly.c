#include "operator/assembly.h"

#include "base/memory.h"

#include <string.h>

/* A batch is small enough to stay in the cache between the callback and the sum. */
enum { BATCH_ELEMENTS = 512, BATCH_VALUES = 4096 };

typedef struct {
  int32_t first, count; /* elements of the subdomain */
  int64_t length;       /* of their values */
  int64_t capacity;
  double *values;
  int64_t numbers[BATCH_ELEMENTS];
} Batch;

static void batch_free(Batch *batch)
{
  RELEASE(batch->values);
}

static int64_t element_size(const Subdomain *sub, int32_t e)
{
  return sub->offsets[e + 1] - sub->offsets[e];
}

/* Asks for the elements from batch->first on. */
static stbddc_status fill_batch(const stbddc_operator *op, const Term *term, Moment moment, bool matrices,
                                const Subdomain *sub, Batch *batch)
{
  batch->count = 0;
  batch->length = 0;
  while (batch->first + batch->count < sub->element_count && batch->count < BATCH_ELEMENTS &&
         batch->length < BATCH_VALUES) {
    const int64_t size = element_size(sub, batch->first + batch->count++);
    batch->length += matrices ? size * size : size;
  }
  if (batch->length >= batch->capacity) {
    RELEASE(batch->values);
    batch->capacity = batch->length + BATCH_VALUES;
    ALLOCATE(handle_runtime(op), batch->values, batch->capacity);
  }
  return query_elements(op, term, moment, matrices, batch->count, sub->elements + batch->first, batch->numbers,
                        batch->values);
}

static void transpose_batch(const Subdomain *sub, const Batch *batch)
{
  double *matrix = batch->values;
  for (int32_t e = batch->first; e < batch->first + batch->count; e++) {
    const int64_t size = element_size(sub, e);
    transpose_square(size, matrix);
    matrix += size * size;
  }
}

static bool equals_twin(const Subassembled *matrix, const Shapes *shapes, int32_t s)
{
  const int64_t twin = shapes_get(shapes, s)->subdomain - shapes->decomposition->subdomains;
  const size_t bytes = (matrix->start[s + 1] - matrix->start[s]) * sizeof *matrix->values;
  return twin != s && !memcmp(matrix->values + matrix->start[s], matrix->values + matrix->start[twin], bytes);
}

stbddc_status assemble_values(const stbddc_operator *op, const Term *term, const Shapes *shapes, Moment moment,
                              Subassembled *matrix)
{
  const Decomposition *dec = shapes->decomposition;
  SCOPED_BY(batch_free) Batch batch = {0};
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    const int32_t *places = shapes_get(shapes, s)->places;
    double *sum = matrix->values + matrix->start[s];
    memset(sum, 0, (matrix->start[s + 1] - matrix->start[s]) * sizeof *sum);
    for (batch.first = 0; term_is_set(term) && batch.first < sub->element_count; batch.first += batch.count) {
      TRY(fill_batch(op, term, moment, true, sub, &batch));
      if (op->column_major) transpose_batch(sub, &batch);
      for (int64_t i = 0; i < batch.length; i++) sum[places[i]] += batch.values[i];
      places += batch.length;
    }
    const Sparse view = shape_matrix(shapes_get(shapes, s), sum);
    if (matrix->symmetric && !equals_twin(matrix, shapes, s)) matrix->symmetric = sparse_is_symmetric(&view);
  }
  return STBDDC_OK;
}

stbddc_status assemble_matrix(const stbddc_operator *op, const Term *term, const Shapes *shapes, Moment moment,
                              Subassembled *matrix)
{
  const Decomposition *dec = shapes->decomposition;
  *matrix = (Subassembled){.symmetric = true};
  ALLOCATE(dec->grid->rt, matrix->start, dec->subdomain_count + 1);
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    matrix->start[s + 1] = matrix->start[s] + sparse_count(&shapes_get(shapes, s)->pattern);
  ALLOCATE(dec->grid->rt, matrix->values, matrix->start[dec->subdomain_count]);
  if (term_is_set(term)) TRY(assemble_values(op, term, shapes, moment, matrix));
  TRY(grid_checkpoint(dec->grid));
  matrix->symmetric = !comm_any(dec->grid->space, !matrix->symmetric);
  return STBDDC_OK;
}

void subassembled_free(Subassembled *matrix)
{
  RELEASE(matrix->start);
  RELEASE(matrix->values);
}

stbddc_status assemble_load(const stbddc_operator *op, const Term *term, const Decomposition *dec, Moment moment,
                            double *load)
{
  SCOPED_BY(batch_free) Batch batch = {0};
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    for (batch.first = 0; batch.first < sub->element_count; batch.first += batch.count) {
      TRY(fill_batch(op, term, moment, false, sub, &batch));
      const int32_t *local = sub->element_dofs + sub->offsets[batch.first];
      for (int64_t i = 0; i < batch.length; i++) load[sub->dofs[local[i]]] += batch.values[i];
    }
  }
  return STBDDC_OK;
}
