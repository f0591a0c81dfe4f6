#include "precond/bddc/neumann.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "operator/stiffening.h"

#include <math.h>

static stbddc_status transpose_if_wanted(const Neumann *neumann, Sparse *matrix)
{
  if (!neumann->is_transposed) return STBDDC_OK;
  SCOPED_BY(sparse_free) Sparse transpose = {0};
  TRY(sparse_transpose(neumann->system->slabs.grid->rt, matrix, &transpose));
  SWAP(*matrix, transpose);
  return STBDDC_OK;
}

static stbddc_status factor_step(const Neumann *neumann, int32_t kind, double alpha, Factor **factor)
{
  const WindowSystem *system = neumann->system;
  Runtime *rt = system->slabs.grid->rt;
  const StepMatrices *source = &system->kinds[kind];
  const Shape *shape = source->shape;
  const int32_t n = shape->subdomain->free, *order = neumann->steps[kind].order;
  SCOPED double *values = NULL;
  SCOPED_BY(sparse_free) Sparse matrix = {0};
  ALLOCATE(rt, values, sparse_count(&shape->pattern));
  for (int32_t p = 0; p < sparse_count(&shape->pattern); p++) values[p] = source->diagonal[p] - alpha * source->mass[p];
  TRY(stiffen_interface(system, kind, values));
  for (int32_t i = 0; source->stiffness > FLOATING_STIFFNESS && i < n; i++)
    values[shape->diagonal[i]] *= 1 + FLOATING_SHIFT;
  for (int32_t i = 0; alpha == 0 && i < n; i++)
    neumann->steps[kind].is_regularised |= values[shape->diagonal[i]] != source->diagonal[shape->diagonal[i]];
  const Sparse whole = shape_matrix(shape, values);
  TRY(sparse_extract(rt, &whole, n, order, n, order, false, &matrix));
  TRY(transpose_if_wanted(neumann, &matrix));
  char name[128];
  name_matrix(system, kind, "its matrix", name, sizeof name);
  return factor_create(rt, &matrix, system->symmetric, name, factor);
}

/* Where diffusion far outweighs the mass, only smooth functions survive a step. For those the row sums of a positive B
 * do as well as B, and cost much less. */
static void lump_if_small(const StepMatrices *source, NeumannStep *step)
{
  const double small = 0.02;
  Sparse *b = &step->below.sparse;
  for (int32_t i = 0; i < b->rows; i++) {
    double sum = 0;
    for (int32_t p = b->start[i]; p < b->start[i + 1]; p++) sum += b->values[p] > 0 ? b->values[p] : INFINITY;
    if (sum == 0 || sum > small * source->diagonal[source->shape->diagonal[step->order[i]]]) return;
  }
  for (int32_t i = 0, p = 0; i < b->rows; i++) {
    double sum = 0;
    for (; p < b->start[i + 1]; p++) sum += b->values[p];
    b->values[i] = sum;
    b->index[i] = i;
    b->start[i + 1] = i + 1;
  }
}

static stbddc_status create_step(void *data, int64_t kind, int thread)
{
  const Neumann *neumann = data;
  Runtime *rt = neumann->system->slabs.grid->rt;
  const StepMatrices *source = &neumann->system->kinds[kind];
  const int32_t n = source->shape->subdomain->free;
  const Sparse below = shape_matrix(source->shape, source->below);
  NeumannStep *step = &neumann->steps[kind];
  (void)thread;
  if (!source->shape->subdomain->shared && !has_joints(neumann->system)) return STBDDC_OK;
  ALLOCATE(rt, step->order, n);
  ALLOCATE(rt, step->place, n);
  shape_order_of_first(source->shape, n, step->order);
  ALLOCATE(rt, step->joint, source->shape->subdomain->interior);
  for (int32_t i = 0, row = 0; i < n; i++) {
    step->place[step->order[i]] = i;
    if (step->order[i] < source->shape->subdomain->interior) step->joint[row++] = i;
  }
  TRY(sparse_extract(rt, &below, n, step->order, n, step->order, true, &step->below.sparse));
  TRY(transpose_if_wanted(neumann, &step->below.sparse));
  if (neumann->alpha == 0 && neumann->system->symmetric) lump_if_small(source, step);
  if (neumann->alpha > 0 && has_joints(neumann->system))
    TRY(factor_step(neumann, (int32_t)kind, neumann->alpha, &step->tied_factor));
  return factor_step(neumann, (int32_t)kind, 0, &step->factor);
}

static stbddc_status create_steps(Neumann *neumann)
{
  const WindowSystem *system = neumann->system;
  ALLOCATE(system->slabs.grid->rt, neumann->steps, system->kind_count);
  neumann->count = system->kind_count;
  return parallel_for(system->slabs.grid->rt, neumann->count, create_step, neumann);
}

stbddc_status neumann_create(const WindowSystem *system, double alpha, Neumann *neumann)
{
  *neumann = (Neumann){.system = system, .alpha = alpha};
  return create_steps(neumann);
}

stbddc_status neumann_create_adjoint(const Neumann *neumann, Neumann *adjoint)
{
  *adjoint = (Neumann){.system = neumann->system, .alpha = neumann->alpha, .is_transposed = true};
  return create_steps(adjoint);
}

void neumann_free(Neumann *neumann)
{
  for (int32_t i = 0; i < neumann->count; i++) {
    RELEASE(neumann->steps[i].order);
    RELEASE(neumann->steps[i].place);
    RELEASE(neumann->steps[i].joint);
    factor_destroy(neumann->steps[i].factor);
    factor_destroy(neumann->steps[i].tied_factor);
    march_matrix_free(&neumann->steps[i].below);
  }
  RELEASE(neumann->steps);
}

bool neumann_is_regularised(const Neumann *neumann)
{
  for (int32_t i = 0; i < neumann->count; i++)
    if (neumann->steps[i].is_regularised) return true;
  return false;
}

static stbddc_status add_floats(void *data, int64_t kind, int thread)
{
  const Neumann *neumann = data;
  NeumannStep *step = &neumann->steps[kind];
  (void)thread;
  TRY(march_matrix_add_floats(neumann->system->slabs.grid->rt, &step->below));
  if (step->tied_factor) TRY(factor_add_floats(step->tied_factor));
  return factor_add_floats(step->factor);
}

stbddc_status neumann_add_floats(const Neumann *neumann)
{
  return parallel_for(neumann->system->slabs.grid->rt, neumann->count, add_floats, (void *)neumann);
}

void neumann_march(const Neumann *neumann, const March *march, NeumannForm form, Trace trace)
{
  const WindowSystem *system = neumann->system;
  const Subdomain *sub = march->sub;
  const int64_t length = system->slabs.length;
  double *before = march->packed[0], *now = march->packed[1];
  for (int k = 0; k < length; k++) {
    const NeumannStep *step = &neumann->steps[system_kind(system, march->s, march->group, k)];
    const RowMap of_shared = {sub->shared, length * trace.stride, .places = step->place + sub->interior};
    const RowMap of_joint = {k == length - 1 && has_joints(system) ? sub->interior : 0, trace.stride,
                             .places = step->joint};
    double *shared = trace.shared + k * trace.stride;

    if (k || form.from_packed) packed_multiply(march, &step->below, before, SET, now);
    else packed_clear(march, sub->free, now);
    packed_load(march, of_shared, shared, ADD, now);
    if (form.joint_load) packed_load(march, of_joint, trace.joint, ADD, now);
    packed_solve(march, form.tied && k == length - 1 ? step->tied_factor : step->factor, now);
    packed_store(march, of_shared, now, SET, shared);
    packed_store(march, of_joint, now, SET, trace.joint);
    SWAP(before, now);
  }
}
