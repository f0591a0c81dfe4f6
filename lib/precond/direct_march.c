#include "precond/direct_march.h"
#include "base/parallel.h"
#include "linalg/lanes.h"

static void step_free(DirectStep *step)
{
  local_solver_free(&step->solver);
  sparse_free(&step->others);
  RELEASE(step->order, step->pivots);
  sparse_free(&step->below);
}

stbddc_status direct_step_set(Runtime *rt, const Sparse *d, const Sparse *b, LocalSolverSettings settings,
                              DirectStep *step)
{
  const int32_t n = d->rows;
  SCOPED bool *is_used = NULL;
  step_free(step);
  ALLOCATE(rt, is_used, n);
  ALLOCATE(rt, step->order, n);
  for (int32_t i = 0; i < n; i++)
    for (int32_t p = d->start[i]; p < d->start[i + 1]; p++)
      if ((d->index[p] != i) == (d->values[p] != 0)) is_used[d->index[p]] = true;
  int32_t coupled = 0;
  for (int32_t i = 0, last = n; i < n; i++) step->order[is_used[i] ? coupled++ : --last] = i;
  TRY(local_solver_create(rt, d, coupled, step->order, settings, &step->solver));
  memcpy(step->order, step->solver.order, coupled * sizeof *step->order);

  const int32_t *others = step->order + coupled;
  ALLOCATE(rt, step->pivots, n - coupled);
  for (int32_t i = 0; i < n - coupled; i++) step->pivots[i] = d->values[sparse_find(d, others[i], others[i])];
  TRY(sparse_extract(rt, d, n - coupled, others, coupled, step->order, true, &step->others));
  return sparse_extract(rt, b, n, step->order, n, NULL, true, &step->below);
}

void direct_step_solve(const DirectStep *step, double *x)
{
  double *others = x + step->solver.size;
  local_solver_solve(&step->solver, 1, x);
  lanes_multiply(step->solver.rt, &step->others, 1, x, 1, SUBTRACT, others, 1);
  for (int32_t i = 0; i < step->others.rows; i++) others[i] /= step->pivots[i];
}

stbddc_status direct_march_allocate(DirectMarch *march)
{
  if (!march->slabs.lanes || !march->size) march->count = 0;
  ALLOCATE(march->slabs.grid->rt, march->work, 2 * (int64_t)march->size);
  ALLOCATE(march->slabs.grid->rt, march->steps, march->count);
  return STBDDC_OK;
}

void direct_march_free(DirectMarch *march)
{
  for (int32_t i = 0; march->steps && i < march->count; i++) step_free(&march->steps[i]);
  RELEASE(march->steps, march->work);
}

typedef struct {
  const DirectMarch *march;
  const double *r;
  double *z;
} Solve;

static stbddc_status solve_held_steps(void *data, int64_t item UNUSED, int thread UNUSED)
{
  const Solve *job = data;
  const DirectMarch *march = job->march;
  const Slabs *slabs = &march->slabs;
  const Runtime *rt = slabs->grid->rt;
  const int64_t width = slabs_row_width(slabs);
  double *x = march->work, *received = x + march->size;
  const double *before = received;
  slabs_pass_on(slabs, march->size, NULL, received);
  for (int64_t i = 0; i < width; i++) {
    const DirectStep *step = &march->steps[march->step_of ? march->step_of[i] : 0];
    const int64_t place = slabs_place(slabs, slabs_step(slabs, 0, 0) + i);
    lanes_move(rt, march->size, 1, job->r + place, width, step->order, SET, x, 1, NULL);
    lanes_multiply(rt, &step->below, 1, before, i ? width : 1, ADD, x, 1);
    direct_step_solve(step, x);
    lanes_move(rt, march->size, 1, x, 1, NULL, SET, job->z + place, width, step->order);
    before = job->z + place;
  }
  lanes_move(rt, march->size, 1, before, width, NULL, SET, x, 1, NULL);
  slabs_pass_on(slabs, march->size, x, NULL);
  return STBDDC_OK;
}

/* A loop of one item runs on the calling thread, and flushes subnormal numbers. */
void direct_march_solve(const DirectMarch *march, const double *r, double *z)
{
  if (march->count) parallel_for(march->slabs.grid->rt, 1, solve_held_steps, &(Solve){march, r, z});
}
