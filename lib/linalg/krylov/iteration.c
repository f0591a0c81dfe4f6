#include "linalg/krylov/iteration.h"

const char *stop_reason_name(StopReason reason)
{
  static const char *const names[] = {"converged", "iteration_limit", "stagnation", "breakdown", "not_finite",
                                      "cancelled", "error",           "diverged",   "rounding"};
  return names[reason];
}

void krylov_work_free(KrylovWork *work)
{
  for (int i = 0; i < work->count; i++) memory_free(work->vectors[i]);
  memory_free(work->vectors);
  *work = (KrylovWork){0};
}

static stbddc_status work_grow(Runtime *rt, KrylovWork *work, int count)
{
  double **vectors;
  ALLOCATE(rt, vectors, count);
  for (int i = 0; i < work->count; i++) vectors[i] = work->vectors[i];
  memory_free(work->vectors);
  work->vectors = vectors;
  for (; work->count < count; work->count++) ALLOCATE(rt, vectors[work->count], work->length);
  return STBDDC_OK;
}

stbddc_status iteration_reserve(Iteration *it, int count)
{
  const Grid *grid = it->problem->grid;
  if (it->work->length != it->problem->length) krylov_work_free(it->work);
  it->work->length = it->problem->length;
  if (it->work->count < count) TRY(work_grow(grid->rt, it->work, count));
  return grid_checkpoint(grid);
}

stbddc_status iteration_map(const Iteration *it, LinearMap map, const double *x, double *y)
{
  TRY(map(it->problem->self, x, y));
  return grid_checkpoint(it->problem->grid);
}

void iteration_stop(Iteration *it, StopReason reason)
{
  it->result->reason = reason;
  it->stopped = true;
}

void iteration_judge(Iteration *it, double residual)
{
  it->result->residual = residual;
  if (!isfinite(residual)) iteration_stop(it, STOP_NOT_FINITE);
  else if (residual <= MAX(it->settings->tolerance, 0)) iteration_stop(it, STOP_CONVERGED);
  else if (it->result->iterations >= it->settings->max_iterations) iteration_stop(it, STOP_ITERATION_LIMIT);
}

void iteration_count(Iteration *it, double residual)
{
  const KrylovSettings *settings = it->settings;
  it->result->iterations++;
  iteration_judge(it, residual);
  if (!it->watched) return;
  const bool cancel = settings->monitor && settings->monitor(settings->user, it->result->iterations, residual);
  if (comm_any(it->problem->grid->world, cancel)) iteration_stop(it, STOP_CANCELLED);
}

bool iteration_wants_error(const Iteration *it)
{
  return it->settings->wants_error && it->stopped && it->result->reason == STOP_CONVERGED &&
         it->problem->precondition && !it->problem->norm.in_floats;
}

stbddc_status iteration_estimate_error(Iteration *it, const double *r, double *z)
{
  TRY(iteration_map(it, it->problem->precondition, r, z));
  double largest = 0;
#pragma omp simd reduction(max : largest)
  for (int64_t i = 0; i < it->problem->owned; i++) largest = MAX(largest, fabs(z[i]));
  comm_max(it->problem->grid->world, 1, &largest);
  it->result->error = largest;
  return STBDDC_OK;
}
