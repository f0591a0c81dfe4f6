#include "precond/periodic.h"
#include "base/parallel.h"

/* The steady solve is one backward Euler step of so many periods, which also an insulated body can take. */
static const double STEADY_PERIODS = 1e4;

typedef struct {
  Preconditioner window, steady;
  int64_t steps;
  Stages stages; /* these five are those of the steady solve, which lies on the first time rank */
  WindowLayout layout;
  Subassembled mass, stiffness;
  FrozenMatrices frozen;
  double *is_step;     /* [width]: 1, or 0 for padding */
  double *sums, *mean; /* [free DOFs in space]: of the residual over the period, and the solution's mean */
} Periodic;

static void destroy(void *self)
{
  Periodic *periodic = self;
  preconditioner_free(&periodic->window);
  preconditioner_free(&periodic->steady);
  frozen_free(&periodic->frozen);
  subassembled_free(&periodic->mass);
  subassembled_free(&periodic->stiffness);
  stages_free(&periodic->stages);
  RELEASE(periodic->is_step, periodic->sums, periodic->mean, periodic);
}

typedef struct {
  const Periodic *periodic;
  const double *x;
  double *y;
  const double *values, *weights; /* of each DOF, and of each stage */
} Pass;

/* y[DOF] = the sum of x over the stages and steps. */
static stbddc_status sum_chunk(void *data, int64_t chunk, int thread UNUSED)
{
  const Pass job = *(const Pass *)data;
  const WindowLayout *layout = job.periodic->window.layout;
  const double *is_step = job.periodic->is_step;
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < MIN(layout->space->free, (chunk + 1) * ROWS_IN_CHUNK); d++) {
    double sum = 0;
    for (int stage = 0; stage < layout->stages->count; stage++) {
      const double *row = job.x + stages_rows(layout->stages, stage)[d] * layout->width;
#pragma omp simd reduction(+ : sum)
      for (int64_t i = 0; i < layout->width; i++) sum += is_step[i] * row[i];
    }
    job.y[d] = sum;
  }
  return STBDDC_OK;
}

/* y = x + weights[stage] values[DOF] in all steps. */
static stbddc_status shift_chunk(void *data, int64_t chunk, int thread UNUSED)
{
  const Pass job = *(const Pass *)data;
  const WindowLayout *layout = job.periodic->window.layout;
  const int64_t width = layout->width;
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < MIN(layout->space->free, (chunk + 1) * ROWS_IN_CHUNK); d++)
    for (int stage = 0; stage < layout->stages->count; stage++) {
      const int64_t first = stages_rows(layout->stages, stage)[d] * width;
      const double shift = job.weights[stage] * job.values[d];
#pragma omp simd
      for (int64_t i = first; i < first + width; i++) job.y[i] = job.x[i] + shift;
    }
  return STBDDC_OK;
}

static stbddc_status apply_within(const Periodic *periodic, bool may_be_rough, const double *r, double *z)
{
  const WindowLayout *layout = periodic->window.layout;
  const Grid *grid = layout->grid;
  const int32_t free = layout->space->free;
  const int64_t chunks = divide_up(free, ROWS_IN_CHUNK);
  const Scheme scheme = scheme_radau(layout->stages->count - 1);
  double removal[MAX_STAGES], gain[MAX_STAGES];
  for (int stage = 0; stage < scheme.stages; stage++)
    removal[stage] = -scheme.weight[stage] / (double)periodic->steps, gain[stage] = STEADY_PERIODS;

  parallel_for(grid->rt, chunks, sum_chunk, &(Pass){periodic, r, .y = periodic->sums});
  comm_sum(grid->time, free, periodic->sums);
  /* A failure waits until after the last communication, as the Krylov solvers ask. */
  const stbddc_status status = preconditioner_apply(&periodic->steady, may_be_rough, periodic->sums, periodic->mean);
  if (status && grid->rt->agreed) return status;
  comm_check(MPI_Bcast(periodic->mean, free, MPI_DOUBLE, 0, grid->time));
  parallel_for(grid->rt, chunks, shift_chunk, &(Pass){periodic, r, z, periodic->sums, removal});
  TRY(preconditioner_apply(&periodic->window, may_be_rough, z, z));
  TRY(status);
  return parallel_for(grid->rt, chunks, shift_chunk, &(Pass){periodic, z, z, periodic->mean, gain});
}

static stbddc_status apply(void *self, const double *r, double *z)
{
  return apply_within(self, false, r, z);
}

static stbddc_status apply_roughly(void *self, const double *r, double *z)
{
  return apply_within(self, true, r, z);
}

/* The mean of M or K over the period. */
static stbddc_status find_mean(const WindowOperator *a, const Series *series, int64_t steps, Subassembled *mean)
{
  const WindowLayout *layout = a->layout;
  const LocalPatterns *patterns = &a->problem->patterns;
  const int32_t subdomains = layout->space->subdomain_count;
  if (!series->varies) return subassembled_copy(patterns, series->constant, mean);
  TRY(grid_agree(layout->grid, subassembled_create(patterns, mean)));
  mean->symmetric = true;
  for (int32_t s = 0; s < subdomains; s++) {
    const Sparse sum = subassembled_matrix(patterns, mean, s);
    for (int64_t step = 0; step < slabs_held_steps(&layout->slabs, steps); step++)
      for (int stage = 0; stage < a->scheme.stages; stage++) {
        int stride;
        const double *values = window_step_values(a, series, s, step, stage, &stride);
        for (int64_t p = 0; p < sparse_count(&sum); p++)
          sum.values[p] += a->scheme.weight[stage] / (double)steps * values[p * stride];
      }
    comm_sum(layout->grid->time, sparse_count(&sum), sum.values);
    mean->symmetric = mean->symmetric && sparse_is_symmetric(&sum);
  }
  return STBDDC_OK;
}

static stbddc_status create_steady(const WindowOperator *a, Period period, const Options *options, Periodic *periodic)
{
  const WindowLayout *layout = a->layout;
  const Grid *grid = layout->grid;
  const int64_t first = slabs_step(&layout->slabs, 0, 0);
  ALLOCATE(grid->rt, periodic->is_step, layout->width);
  ALLOCATE(grid->rt, periodic->sums, layout->space->free);
  ALLOCATE(grid->rt, periodic->mean, layout->space->free);
  for (int64_t step = first; step < first + slabs_held_steps(&layout->slabs, period.steps); step++)
    periodic->is_step[slabs_place(&layout->slabs, step)] = 1;
  TRY(find_mean(a, &a->mass, period.steps, &periodic->mass));
  TRY(find_mean(a, &a->stiffness, period.steps, &periodic->stiffness));
  TRY(grid_checkpoint(grid));
  TRY(stages_create(layout->stages->space, 1, &periodic->stages));
  periodic->layout = layout_create(&periodic->stages, slabs_create(grid, 1, 1));
  periodic->frozen =
      (FrozenMatrices){.scheme = scheme_radau(0), .may_be_indefinite = problem_may_be_locally_indefinite(a->problem)};
  TRY(frozen_set_constant(&periodic->stages, &periodic->mass, &periodic->stiffness,
                          STEADY_PERIODS * (double)period.steps * period.dt, &periodic->frozen));
  return preconditioner_create(periodic->window.method, &periodic->layout, &periodic->frozen, options,
                               &periodic->steady);
}

stbddc_status preconditioner_make_periodic(const WindowOperator *a, Period period, const Options *options,
                                           Preconditioner *preconditioner)
{
  static const Method method = {.name = "periodic", .destroy = destroy, .apply = apply, .apply_roughly = apply_roughly};
  static const Scaling none = {0};
  const Grid *grid = a->layout->grid;
  Periodic *periodic = memory_allocate(grid->rt, 1, sizeof *periodic);
  if (periodic) {
    *periodic = (Periodic){.window = *preconditioner, .steps = period.steps};
    *preconditioner = (Preconditioner){
        .method = &method, .self = periodic, .layout = a->layout, .scaling = &none, .facts = periodic->window.facts};
  }
  const stbddc_status status =
      grid_agree(grid, periodic ? create_steady(a, period, options, periodic) : STBDDC_ERROR_MEMORY);
  if (status) preconditioner_free(preconditioner);
  return status;
}
