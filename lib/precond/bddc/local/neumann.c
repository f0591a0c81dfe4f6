#include "precond/bddc/local/neumann.h"
#include "base/parallel.h"

/* B is lumped if its row sums are below this part of the diagonal of D. */
static const double SMALL_MASS = 0.02;

/* The shifts of the interface that are tried on an indefinite matrix. The last makes the shared rows dominant. */
static const double WEAKEST_SHIFT = 1e-3, SHIFT_GROWTH = 4;
enum { SHIFTS = 7 };

static stbddc_status create_solver(const LocalSystem *system, const LocalMatrices *source, LocalSolverKind kind,
                                   double alpha, const int32_t *order, LocalSolver *solver)
{
  local_solver_free(solver);
  Sparse matrix = pattern_matrix(source->pattern, source->neumann ? source->neumann : source->diagonal);
  SCOPED double *values = NULL;
  if (alpha > 0) {
    ALLOCATE(system->grid->rt, values, sparse_count(&matrix));
    for (int32_t p = 0; p < sparse_count(&matrix); p++) values[p] = matrix.values[p] - alpha * source->mass[p];
    matrix.values = values;
  }
  const MatrixName name = local_system_name(system, source->user, "its matrix");
  const LocalSolverSettings settings = {kind, name.text, .is_ordered = true};
  return local_solver_create(system->grid->rt, &matrix, source->pattern->subdomain->free, order, settings, solver);
}

/* Shifts the interface of an indefinite matrix until it is definite, and then as much again, so that it is not nearly
 * singular. If no shift helps, the interior is indefinite too, and so is the whole problem. */
static stbddc_status shift_until_definite(const LocalSystem *system, LocalMatrices *source, const int32_t *order,
                                          LocalSolver *solver)
{
  const int32_t count = sparse_count(&source->pattern->graph);
  SCOPED double *before = NULL;
  SWAP(source->neumann, before);
  ALLOCATE(system->grid->rt, source->neumann, count);
  for (int k = 0; k < SHIFTS; k++) {
    const double shift = WEAKEST_SHIFT * pow(SHIFT_GROWTH, k);
    memcpy(source->neumann, before ? before : source->diagonal, count * sizeof *before);
    regularise_shared_rows(source->pattern, source->diagonal, shift, source->neumann);
    TRY(create_solver(system, source, SOLVER_CHOLESKY_IF_DEFINITE, 0, order, solver));
    if (!solver->factors) continue;
    regularise_shared_rows(source->pattern, source->diagonal, shift, source->neumann);
    source->is_stiffened = true;
    return STBDDC_OK;
  }
  SWAP(source->neumann, before);
  return STBDDC_OK;
}

static stbddc_status factor_step(const LocalSystem *system, LocalMatrices *source, const int32_t *order,
                                 LocalSolver *solver)
{
  if (system->symmetric && source->pattern->subdomain->shared) {
    TRY(create_solver(system, source, SOLVER_CHOLESKY_IF_DEFINITE, 0, order, solver));
    if (solver->factors) return STBDDC_OK;
    TRY(shift_until_definite(system, source, order, solver));
  }
  return create_solver(system, source, pivoting_solver_kind(system->symmetric), 0, order, solver);
}

/* Where diffusion far outweighs the mass, only smooth functions survive a step. For those the row sums of a positive B
 * do as well as B, and cost much less. */
static stbddc_status lump_if_small(Runtime *rt, const LocalMatrices *source, NeumannStep *step)
{
  const Sparse b = pattern_matrix(source->pattern, source->below);
  const int32_t n = step->solver.size;
  SCOPED_BY(sparse_free) Sparse lumped = {0};
  TRY(sparse_create(rt, n, n, n, true, &lumped));
  for (int32_t i = 0; i < n; i++) {
    const int32_t row = step->solver.order[i];
    double sum = 0;
    for (int32_t p = b.start[row]; p < b.start[row + 1] && b.index[p] < n; p++)
      sum += b.values[p] >= 0 ? b.values[p] : INFINITY;
    if (sum == 0 || sum > SMALL_MASS * source->diagonal[source->pattern->diagonal[row]]) return STBDDC_OK;
    lumped.values[i] = sum;
    lumped.index[i] = i;
    lumped.start[i + 1] = i + 1;
  }
  SWAP(step->below.sparse, lumped);
  return STBDDC_OK;
}

static stbddc_status create_step(void *data, int64_t number, int thread UNUSED)
{
  const Neumann *neumann = data;
  Runtime *rt = neumann->system->grid->rt;
  LocalMatrices *source = &neumann->system->matrices[number];
  const int32_t n = source->pattern->subdomain->free;
  const Sparse below = pattern_matrix(source->pattern, source->below);
  NeumannStep *step = &neumann->steps[number];
  if (!source->pattern->subdomain->shared && !has_time_interface(neumann->system)) return STBDDC_OK;
  SCOPED int32_t *order = NULL;
  ALLOCATE(rt, order, n);
  ALLOCATE(rt, step->place, n);
  ALLOCATE(rt, step->end, source->pattern->subdomain->interior);
  pattern_order_of_first(source->pattern, n, order);
  for (int32_t i = 0, row = 0; i < n; i++) {
    step->place[order[i]] = i;
    if (order[i] < source->pattern->subdomain->interior) step->end[row++] = i;
  }
  TRY(factor_step(neumann->system, source, order, &step->solver));
  if (neumann->alpha > 0 && has_time_interface(neumann->system))
    TRY(create_solver(neumann->system, source, pivoting_solver_kind(neumann->system->symmetric), neumann->alpha, order,
                      &step->coupled_solver));
  if (neumann->alpha == 0 && neumann->system->symmetric) TRY(lump_if_small(rt, source, step));
  return step->below.sparse.start ? STBDDC_OK
                                  : sparse_extract(rt, &below, n, order, n, order, true, &step->below.sparse);
}

stbddc_status neumann_create(const LocalSystem *system, double alpha, Neumann *neumann)
{
  *neumann = (Neumann){.system = system, .alpha = alpha};
  ALLOCATE(system->grid->rt, neumann->steps, system->count);
  neumann->count = system->count;
  return parallel_for(system->grid->rt, neumann->count, create_step, neumann);
}

void neumann_free(Neumann *neumann)
{
  for (int32_t i = 0; i < neumann->count; i++) {
    RELEASE(neumann->steps[i].place, neumann->steps[i].end);
    local_solver_free(&neumann->steps[i].solver);
    local_solver_free(&neumann->steps[i].coupled_solver);
    march_matrix_free(&neumann->steps[i].below);
  }
  RELEASE(neumann->steps);
}

bool neumann_is_regularised(const Neumann *neumann)
{
  for (int32_t i = 0; i < neumann->count; i++)
    if (neumann->steps[i].solver.size && neumann->system->matrices[i].neumann) return true;
  return false;
}

static stbddc_status add_floats(void *data, int64_t number, int thread UNUSED)
{
  const Neumann *neumann = data;
  NeumannStep *step = &neumann->steps[number];
  TRY(march_matrix_add_floats(neumann->system->grid->rt, &step->below));
  if (step->coupled_solver.type) TRY(local_solver_add_floats(&step->coupled_solver));
  return local_solver_add_floats(&step->solver);
}

stbddc_status neumann_add_floats(const Neumann *neumann)
{
  return parallel_for(neumann->system->grid->rt, neumann->count, add_floats, (void *)neumann);
}

void neumann_solve_step(const NeumannStep *step, const Subdomain *sub, int width, double *packed, double *x)
{
  const int32_t *places = step->place + sub->interior;
  memset(packed, 0, (size_t)sub->free * width * sizeof *packed);
  lanes_move(step->solver.rt, sub->shared, width, x, width, NULL, SET, packed, width, places);
  local_solver_solve(&step->solver, width, packed);
  lanes_move(step->solver.rt, sub->shared, width, packed, width, places, SET, x, width, NULL);
}

void neumann_march(const Neumann *neumann, const March *march, NeumannForm form, Trace trace)
{
  const LocalSystem *system = neumann->system;
  const Subdomain *sub = march->sub;
  const int64_t length = system->slabs.length;
  Packed before = march->packed[0], now = march->packed[1];
  for (int k = 0; k < length; k++) {
    const NeumannStep *step = &neumann->steps[local_system_find(system, march->s, march->group, k)];
    const RowMap of_shared = {sub->shared, length * trace.stride, .places = step->place + sub->interior};
    const RowMap of_end = {k == length - 1 && has_time_interface(system) ? sub->interior : 0, trace.stride,
                           .places = step->end};
    double *shared = trace.shared + k * trace.stride;

    if (k || form.from_packed) packed_multiply(march, &step->below, before, SET, now);
    else packed_clear(march, sub->free, now);
    packed_load(march, of_shared, shared, ADD, now);
    if (form.has_end_load) packed_load(march, of_end, trace.end, ADD, now);
    packed_solve(march, form.is_coupled && k == length - 1 ? &step->coupled_solver : &step->solver, now);
    packed_store(march, of_shared, now, SET, shared);
    packed_store(march, of_end, now, SET, trace.end);
    SWAP(before, now);
  }
}

void neumann_march_back(const Neumann *neumann, const March *march, bool is_coupled, Trace trace)
{
  const LocalSystem *system = neumann->system;
  const Subdomain *sub = march->sub;
  const int64_t width = march->width, length = system->slabs.length;
  const Packed carried = march->packed[0], now = march->packed[1];
  packed_clear(march, sub->free, carried);
  for (int k = (int)length - 1; k >= 0; k--) {
    const NeumannStep *step = &neumann->steps[local_system_find(system, march->s, march->group, k)];
    const Sparse *b = &step->below.sparse;
    const RowMap of_shared = {sub->shared, length * trace.stride, .places = step->place + sub->interior};
    const RowMap of_end = {k == length - 1 && has_time_interface(system) ? sub->interior : 0, trace.stride,
                           .places = step->end};
    memcpy(now.doubles, carried.doubles, sub->free * width * sizeof(double));
    packed_load(march, of_shared, trace.shared + k * trace.stride, ADD, now);
    packed_load(march, of_end, trace.end, ADD, now);
    local_solver_solve_transposed(is_coupled && k == length - 1 ? &step->coupled_solver : &step->solver, march->width,
                                  now.doubles);
    packed_store(march, of_shared, now, SET, trace.shared + k * trace.stride);
    packed_store(march, of_end, now, SET, trace.end);
    packed_clear(march, sub->free, carried);
    for (int64_t i = 0; i < b->rows; i++)
      for (int32_t p = b->start[i]; p < b->start[i + 1]; p++)
        for (int64_t lane = 0; lane < width; lane++)
          carried.doubles[b->index[p] * width + lane] += b->values[p] * now.doubles[i * width + lane];
  }
}
