/* Each batch is asked for at all moments before the next one, so that its data, the host's as well as ours, come from
 * memory only once. */
#include "problem/element_loads.h"

typedef struct {
  int32_t subdomain, element; /* where the next batch begins */
  int32_t count;
  int64_t length, capacity;
  int32_t *elements; /* [most elements] */
  int64_t *numbers;  /* the same */
  int32_t *dofs;     /* [capacity]: of each value */
  double *values;    /* [capacity] */
} LoadBatch;

static void load_batch_free(LoadBatch *batch)
{
  RELEASE(batch->elements, batch->numbers, batch->dofs, batch->values);
}

static stbddc_status reserve(Runtime *rt, int64_t length, LoadBatch *batch)
{
  if (batch->dofs && length <= batch->capacity) return STBDDC_OK;
  SCOPED int32_t *dofs = NULL;
  batch->capacity = MAX(2 * length, 1024);
  ALLOCATE(rt, dofs, batch->capacity);
  if (batch->dofs) memcpy(dofs, batch->dofs, batch->length * sizeof *dofs);
  SWAP(batch->dofs, dofs);
  RELEASE(batch->values);
  ALLOCATE(rt, batch->values, batch->capacity);
  return STBDDC_OK;
}

/* A batch may reach across subdomains. Its count is 0 at the end. */
static stbddc_status list_next_batch(const stbddc_operator *op, const Term *term, const Decomposition *dec,
                                     LoadBatch *batch)
{
  const int64_t most = most_elements_in_batch(op);
  batch->count = 0;
  batch->length = 0;
  for (; batch->subdomain < dec->subdomain_count; batch->subdomain++, batch->element = 0) {
    const Subdomain *sub = &dec->subdomains[batch->subdomain];
    for (; batch->element < sub->element_count; batch->element++) {
      const int32_t e = batch->element;
      if (batch->count == most || batch->length >= op->batch_size) return STBDDC_OK;
      if (term == &op->load && op->load_support && !op->load_support[sub->elements[e]]) continue;
      TRY(reserve(handle_runtime(op), batch->length + sub->offsets[e + 1] - sub->offsets[e], batch));
      batch->elements[batch->count++] = sub->elements[e];
      for (int64_t i = sub->offsets[e]; i < sub->offsets[e + 1]; i++)
        batch->dofs[batch->length++] = sub->dofs[sub->element_dofs[i]];
    }
  }
  return STBDDC_OK;
}

stbddc_status assemble_loads(const stbddc_operator *op, const Term *term, const Decomposition *dec, int count,
                             const Moment *moments, double sign, double *loads)
{
  SCOPED_BY(load_batch_free) LoadBatch batch = {0};
  ALLOCATE(handle_runtime(op), batch.elements, most_elements_in_batch(op));
  ALLOCATE(handle_runtime(op), batch.numbers, most_elements_in_batch(op));
  for (;;) {
    TRY(list_next_batch(op, term, dec, &batch));
    if (!batch.count) return STBDDC_OK;
    for (int k = 0; k < count; k++) {
      double *load = loads + (int64_t)k * dec->total;
      TRY(query_elements(op, term, moments[k], false, batch.count, batch.elements, batch.numbers, batch.values));
      for (int64_t i = 0; i < batch.length; i++) load[batch.dofs[i]] += sign * batch.values[i];
    }
  }
}
