#include "precond/multigrid/space_cycle.h"
#include "linalg/dense.h"
#include "linalg/rows.h"
#include "linalg/sparse_product.h"
#include "precond/amg/transfer.h"

static stbddc_status invert_blocks(const SpaceLevel *space, const Sparse *stiffness,
                                   const StepCoefficients *coefficients, int stages, Sparse *inverse)
{
  const Sparse *mass = &space->mass.local;
  const int32_t rows = mass->rows * stages;
  TRY(sparse_create(space_runtime(space), rows, rows, (int64_t)rows * stages, true, inverse));
  for (int32_t i = 0, end = 0; i < mass->rows; i++) {
    const int32_t place = sparse_find(mass, i, i);
    double *block = inverse->values + end;
    for (int a = 0; a < stages; inverse->start[i * stages + ++a] = end)
      for (int b = 0; b < stages; b++) {
        inverse->index[end] = i * stages + b;
        inverse->values[end++] = step_entry(coefficients, a, b, mass->values[place], stiffness->values[place]);
      }
    const stbddc_status status = stages > 1 ? dense_invert(space_runtime(space), stages, block, "a block") : STBDDC_OK;
    if (status == STBDDC_ERROR_SINGULAR) runtime_clear(space_runtime(space));
    if (status == STBDDC_ERROR_SINGULAR || (stages == 1 && *block == 0)) return space_fail_at_diagonal(space, i);
    TRY(status);
  }
  return STBDDC_OK;
}

/* Drops the entries of `a` that lie in the blocks on the diagonal, and with `upper_only` those before them too. */
static void drop_blocks(Sparse *a, int stages, bool upper_only)
{
  for (int32_t i = 0, k = 0, end = 0; i < a->rows; a->start[++i] = end)
    for (const int32_t block = i - i % stages; k < a->start[i + 1]; k++) {
      if (a->index[k] < block + stages && (upper_only || a->index[k] >= block)) continue;
      a->index[end] = a->index[k];
      a->values[end++] = a->values[k];
    }
}

/* Once the blocks on the diagonal are the identity, a sweep by single rows is one by blocks. */
static stbddc_status create_sweeps(const Scheme *scheme, SpaceCycle *cycle)
{
  const SpaceLevel *space = cycle->space;
  Runtime *rt = space_runtime(space);
  const bool blocks = scheme->stages > 1;
  SCOPED_BY(sparse_free) Sparse diagonal = {0}, scaled = {0};
  SCOPED double *upwinded = NULL;
  Sparse stiffness = space_stiffness(space);
  TRY(space_upwind(space, scheme->span, &upwinded));
  if (upwinded) stiffness.values = upwinded;
  TRY(invert_blocks(space, &stiffness, &scheme->diagonal, scheme->stages, &cycle->inverse_blocks));
  TRY(step_matrix_create(rt, &space->mass.local, &stiffness, scheme->stages, &scheme->diagonal, &diagonal));
  if (blocks) TRY(sparse_product(rt, &cycle->inverse_blocks, &diagonal, &scaled));
  if (blocks) drop_blocks(&scaled, scheme->stages, false);
  else sparse_free(&cycle->inverse_blocks);
  TRY(sweep_create(rt, blocks ? &scaled : &diagonal, SWEEP_LOWER, blocks, &cycle->forward));
  TRY(sweep_create(rt, blocks ? &scaled : &diagonal, SWEEP_BOTH_BACKWARD, blocks, &cycle->backward));

  drop_blocks(&diagonal, scheme->stages, true);
  const int32_t count = sparse_count(&diagonal);
  TRY(sparse_create(rt, diagonal.rows, diagonal.columns, count, true, &cycle->upper));
  memcpy(cycle->upper.start, diagonal.start, (diagonal.rows + 1) * sizeof *diagonal.start);
  memcpy(cycle->upper.index, diagonal.index, count * sizeof *diagonal.index);
  memcpy(cycle->upper.values, diagonal.values, count * sizeof *diagonal.values);
  return STBDDC_OK;
}

stbddc_status space_cycle_create(const WindowLevel *level, bool symmetric, SpaceCycle *cycle)
{
  SpaceLevel *space = level->space;
  Runtime *rt = level_runtime(level);
  const int64_t width = level_node_width(level);
  *cycle = (SpaceCycle){.space = space, .stages = level->scheme.stages, .width = level->width};
  if (!width) return STBDDC_OK;
  if (!space->coarser) {
    SCOPED_BY(sparse_free) Sparse diagonal = {0};
    const LocalSolverSettings settings = {exact_solver_kind(symmetric), "the matrix of the coarsest level",
                                          USUAL_CYCLES * (double)level->width, false};
    ALLOCATE(rt, cycle->work, (int64_t)level->rows * MAX_WIDTH);
    TRY(window_level_matrix(level, &level->scheme.diagonal, &diagonal));
    return local_solver_create(rt, &diagonal, level->rows, NULL, settings, &cycle->whole);
  }
  TRY(create_sweeps(&level->scheme, cycle));
  TRY(exchange_create(&space->ghosts, width, &cycle->ghosts));
  TRY(exchange_create(&space->coarse_ghosts, width, &cycle->coarse_ghosts));
  ALLOCATE(rt, cycle->work, space->rows.count * width);
  ALLOCATE(rt, cycle->coarse_load, space->coarser->room * width);
  ALLOCATE(rt, cycle->coarse_solution, space->coarser->room * width);
  ALLOCATE(rt, cycle->coarser, 1);
  const WindowLevel coarser = window_level_start(space->coarser, level->scheme, level->slabs);
  return space_cycle_create(&coarser, symmetric, cycle->coarser);
}

void space_cycle_free(SpaceCycle *cycle)
{
  if (cycle->coarser) space_cycle_free(cycle->coarser);
  exchange_free(&cycle->ghosts);
  exchange_free(&cycle->coarse_ghosts);
  sweep_free(&cycle->forward);
  sweep_free(&cycle->backward);
  sparse_free(&cycle->inverse_blocks);
  sparse_free(&cycle->upper);
  RELEASE(cycle->coarser, cycle->work, cycle->coarse_load, cycle->coarse_solution);
  local_solver_free(&cycle->whole);
}

static void relax(const SpaceCycle *cycle, const Sweep *sweep, const double *b, double *x)
{
  Runtime *rt = space_runtime(cycle->space);
  if (cycle->stages > 1) rows_multiply(rt, &cycle->inverse_blocks, cycle->width, b, SET, cycle->work);
  rows_sweep(rt, sweep, cycle->width, cycle->stages > 1 ? cycle->work : b, x);
}

void space_cycle_apply(const SpaceCycle *cycle, const double *b, double *x)
{
  const SpaceLevel *space = cycle->space;
  Runtime *rt = space_runtime(space);
  if (!cycle->coarser) {
    local_solver_apply(&cycle->whole, cycle->width, b, cycle->work, x);
    return;
  }
  relax(cycle, &cycle->forward, b, x);
  /* After a forward sweep from zero, the residual is what the sweep left out. */
  ghosts_fetch(&cycle->ghosts, x);
  rows_multiply(rt, &cycle->upper, cycle->width, x, SET_NEGATED, cycle->work);
  space_restrict(space, &cycle->coarse_ghosts, cycle->work, cycle->coarse_load);
  space_cycle_apply(cycle->coarser, cycle->coarse_load, cycle->coarse_solution);
  space_prolong(space, &cycle->coarse_ghosts, cycle->coarse_solution, ADD, x);
  ghosts_fetch(&cycle->ghosts, x);
  relax(cycle, &cycle->backward, b, x);
}
