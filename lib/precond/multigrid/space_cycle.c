#include "precond/multigrid/space_cycle.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/dense.h"
#include "linalg/sparse_product.h"
#include "precond/hierarchy/rows.h"
#include "precond/hierarchy/transfer.h"

#include <string.h>

static stbddc_status fail_at_row(const SpaceLevel *space, int32_t row)
{
  runtime_clear(space_runtime(space));
  return FAIL(space_runtime(space), STBDDC_ERROR_SINGULAR,
              "multigrid cannot smooth level %d in space: the step's matrix has a zero on the diagonal at label %lld; "
              "check M and K, or use method=stbddc",
              space->depth, (long long)space->facts[row].label);
}

static stbddc_status invert_blocks(const SpaceLevel *space, const Sparse *stiffness, const Factors *factors, int stages,
                                   Sparse *inverse)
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
        inverse->values[end++] =
            factors->mass.at[a][b] * mass->values[place] + factors->stiffness.at[a][b] * stiffness->values[place];
      }
    const stbddc_status status = stages > 1 ? dense_invert(space_runtime(space), stages, block, "a block") : STBDDC_OK;
    if (status == STBDDC_ERROR_SINGULAR || (stages == 1 && *block == 0)) return fail_at_row(space, i);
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
static stbddc_status create_sweeps(const StepForm *form, SpaceCycle *cycle)
{
  const SpaceLevel *space = cycle->space;
  Runtime *rt = space_runtime(space);
  const bool blocks = form->stages > 1;
  SCOPED_BY(sparse_free) Sparse diagonal = {0}, scaled = {0};
  SCOPED double *upwinded = NULL;
  Sparse stiffness = space->stiffness.local;
  TRY(space_upwind(space, form->span, &upwinded));
  if (upwinded) stiffness.values = upwinded;
  TRY(invert_blocks(space, &stiffness, &form->diagonal, form->stages, &cycle->inverse_blocks));
  TRY(step_matrix_create(rt, &space->mass.local, &stiffness, form->stages, &form->diagonal, &diagonal));
  if (blocks) TRY(sparse_product(rt, &cycle->inverse_blocks, &diagonal, &scaled));
  if (blocks) drop_blocks(&scaled, form->stages, false);
  else sparse_free(&cycle->inverse_blocks);
  TRY(sweep_create(rt, blocks ? &scaled : &diagonal, SWEEP_LOWER, blocks, &cycle->forward));
  TRY(sweep_create(rt, blocks ? &scaled : &diagonal, SWEEP_BOTH_BACKWARD, blocks, &cycle->backward));

  drop_blocks(&diagonal, form->stages, true);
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
  *cycle = (SpaceCycle){.space = space, .stages = level->form.stages, .width = level->width};
  if (!width) return STBDDC_OK;
  if (!space->coarser) {
    ALLOCATE(rt, cycle->work, (int64_t)rt->threads * level->rows * MAX_WIDTH);
    return patch_create_whole(level, symmetric, false, &cycle->whole);
  }
  TRY(create_sweeps(&level->form, cycle));
  TRY(halo_reserve(&space->halo, width));
  TRY(halo_reserve(&space->coarse_halo, width));
  ALLOCATE(rt, cycle->work, space->rows.count * width);
  ALLOCATE(rt, cycle->coarse_load, space->coarser->room * width);
  ALLOCATE(rt, cycle->coarse_solution, space->coarser->room * width);
  ALLOCATE(rt, cycle->coarser, 1);
  const WindowLevel coarser = window_level_start(space->coarser, level->form, level->slabs);
  return space_cycle_create(&coarser, symmetric, cycle->coarser);
}

void space_cycle_free(SpaceCycle *cycle)
{
  if (cycle->coarser) space_cycle_free(cycle->coarser);
  RELEASE(cycle->coarser);
  RELEASE(cycle->work);
  sweep_free(&cycle->forward);
  sweep_free(&cycle->backward);
  sparse_free(&cycle->inverse_blocks);
  sparse_free(&cycle->upper);
  RELEASE(cycle->coarse_load);
  RELEASE(cycle->coarse_solution);
  patch_free(&cycle->whole);
}

typedef struct {
  const SpaceCycle *cycle;
  const double *b;
  double *x;
} Solve;

static stbddc_status solve_lanes(void *data, int64_t block, int thread)
{
  const Solve *job = data;
  const Runtime *rt = space_runtime(job->cycle->space);
  const Patch *whole = &job->cycle->whole;
  const int64_t stride = job->cycle->width, first = block * MAX_WIDTH;
  const int lanes = (int)MIN(MAX_WIDTH, stride - first), width = lanes_width(lanes);
  double *packed = job->cycle->work + (int64_t)thread * whole->size * MAX_WIDTH;
  memset(packed, 0, (size_t)whole->size * width * sizeof *packed);
  lanes_move(rt, whole->size, lanes, job->b + first, stride, whole->rows, SET, packed, width, NULL);
  patch_solve(rt, whole, width, packed);
  lanes_move(rt, whole->size, lanes, packed, width, NULL, SET, job->x + first, stride, whole->rows);
  return STBDDC_OK;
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
  const int64_t node_width = cycle->stages * cycle->width;
  if (!cycle->coarser) {
    parallel_for(rt, divide_up(cycle->width, MAX_WIDTH), solve_lanes, &(Solve){cycle, b, x});
    return;
  }
  relax(cycle, &cycle->forward, b, x);
  /* After a forward sweep from zero, the residual is what the sweep left out. */
  halo_fetch(&space->halo, node_width, x);
  rows_multiply(rt, &cycle->upper, cycle->width, x, SET_NEGATED, cycle->work);
  space_restrict(space, node_width, cycle->work, cycle->coarse_load);
  space_cycle_apply(cycle->coarser, cycle->coarse_load, cycle->coarse_solution);
  space_prolong(space, node_width, cycle->coarse_solution, ADD, x);
  halo_fetch(&space->halo, node_width, x);
  relax(cycle, &cycle->backward, b, x);
}
