/* Each batch is asked for at all moments before the next one, so that its data, the host's as well as ours, come from
 * memory only once. */
#include "problem/element_loads.h"

typedef struct {
  int32_t subdomain, element; /* where the next batch begins */
  ElementBatch asked;
  int64_t capacity; /* of values */
  int32_t *dofs;    /* [capacity]: of each value, in the decomposition */
  double *values;   /* [capacity] */
} LoadBatch;

static void load_batch_free(LoadBatch *batch)
{
  RELEASE(batch->asked.elements, batch->asked.numbers, batch->asked.offsets, batch->asked.mesh_dofs, batch->dofs,
          batch->values);
}

static stbddc_status reserve(Runtime *rt, int64_t used, int64_t length, LoadBatch *batch)
{
  if (batch->dofs && length <= batch->capacity) return STBDDC_OK;
  SCOPED int32_t *dofs = NULL;
  batch->capacity = MAX(2 * length, 1024);
  ALLOCATE(rt, dofs, batch->capacity);
  if (batch->dofs) memcpy(dofs, batch->dofs, used * sizeof *dofs);
  SWAP(batch->dofs, dofs);
  RELEASE(batch->values, batch->asked.mesh_dofs);
  ALLOCATE(rt, batch->values, batch->capacity);
  ALLOCATE(rt, batch->asked.mesh_dofs, batch->capacity);
  return STBDDC_OK;
}

/* A batch may reach across subdomains. Its count is 0 at the end. */
static stbddc_status list_next_batch(const stbddc_operator *op, const Term *term, const Decomposition *dec,
                                     LoadBatch *batch)
{
  const int64_t most = most_elements_in_batch(op);
  ElementBatch *asked = &batch->asked;
  int32_t length = asked->count = 0;
  for (; batch->subdomain < dec->subdomain_count; batch->subdomain++, batch->element = 0) {
    const Subdomain *sub = &dec->subdomains[batch->subdomain];
    for (; batch->element < sub->element_count; batch->element++) {
      const int32_t e = batch->element;
      if (asked->count == most || length >= op->batch_size) return STBDDC_OK;
      if (term == &op->load && op->load_support && !op->load_support[sub->elements[e]]) continue;
      TRY(reserve(handle_runtime(op), length, length + sub->offsets[e + 1] - sub->offsets[e], batch));
      for (int64_t i = sub->offsets[e]; i < sub->offsets[e + 1]; i++)
        batch->dofs[length++] = sub->dofs[sub->element_dofs[i]];
      asked->elements[asked->count] = sub->elements[e];
      asked->numbers[asked->count] = sub->elements[e] + op->mesh->index_base;
      asked->offsets[++asked->count] = length;
    }
  }
  return STBDDC_OK;
}

/* The DOFs come in the order in which the host gave them. */
static void list_mesh_dofs(const stbddc_mesh *mesh, const ElementBatch *asked)
{
  for (int32_t k = 0; k < asked->count; k++)
    for (int32_t i = asked->offsets[k], from = mesh->offsets[asked->elements[k]]; i < asked->offsets[k + 1]; i++)
      asked->mesh_dofs[i] = mesh->element_dofs[from++];
}

/* A window begins with one state in all its steps. A callback that does not ask for the time has one answer for it. */
static bool has_one_solution(const stbddc_mesh *mesh, int count, const Moment *moments)
{
  bool is_one = moments->solution;
  for (int k = 1; is_one && k < count; k++)
    is_one = !memcmp(moments[k].solution, moments->solution, mesh->dof_count * sizeof *moments->solution);
  return is_one;
}

stbddc_status assemble_loads(const stbddc_operator *op, const Term *term, const Decomposition *dec, int count,
                             const Moment *moments, double sign, double *loads)
{
  const bool is_held = has_one_solution(op->mesh, count, moments);
  SCOPED_BY(load_batch_free) LoadBatch batch = {0};
  ElementBatch *asked = &batch.asked;
  ALLOCATE(handle_runtime(op), asked->elements, most_elements_in_batch(op));
  ALLOCATE(handle_runtime(op), asked->numbers, most_elements_in_batch(op));
  ALLOCATE(handle_runtime(op), asked->offsets, most_elements_in_batch(op) + 1);
  for (;;) {
    TRY(list_next_batch(op, term, dec, &batch));
    if (!asked->count) return STBDDC_OK;
    if (moments->solution) list_mesh_dofs(op->mesh, asked);
    for (int k = 0; k < count; k++) {
      double *load = loads + (int64_t)k * dec->total;
      if (!k || !is_held || asked->reads_moment) TRY(query_batch(op, term, moments[k], asked, batch.values));
      for (int64_t i = 0, end = asked->offsets[asked->count]; i < end; i++)
        load[batch.dofs[i]] += sign * batch.values[i];
    }
  }
}
