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

bool iteration_grow(Iteration *it, int count)
{
  if (!it->failure && it->work->count < count) it->failure = work_grow(it->problem->grid->rt, it->work, count);
  return !it->failure;
}

stbddc_status iteration_reserve(Iteration *it, int count)
{
  if (it->work->length != it->problem->length) krylov_work_free(it->work);
  it->work->length = it->problem->length;
  iteration_grow(it, count);
  return grid_agree(it->problem->grid, it->failure);
}

stbddc_status iteration_map(Iteration *it, LinearMap map, const double *x, double *y)
{
  const stbddc_status status = map(it->problem->self, x, y);
  if (!it->failure) it->failure = status;
  it->may_have_news = true;
  return it->problem->grid->rt->agreed ? status : STBDDC_OK;
}

static stbddc_status reduce(Iteration *it, void (*operation)(MPI_Comm, int, double *), int count, double *values)
{
  const Grid *grid = it->problem->grid;
  double *failures = &values[count], *cancellations = failures + 1;
  *failures = it->failure != STBDDC_OK;
  *cancellations = it->cancels;
  if (grid->size > 1) operation(grid->world, count + NEWS_SIZE, values);
  it->may_have_news = false;
  if (*cancellations > 0) iteration_stop(it, STOP_CANCELLED);
  return *failures > 0 ? grid_agree(grid, it->failure) : STBDDC_OK;
}

stbddc_status iteration_sum(Iteration *it, int count, double *values)
{
  return reduce(it, comm_sum, count, values);
}

stbddc_status iteration_norm(Iteration *it, double own_square, double *norm)
{
  double square[1 + NEWS_SIZE] = {own_square};
  TRY(iteration_sum(it, 1, square));
  *norm = sqrt(square[0]);
  return STBDDC_OK;
}

stbddc_status iteration_settle(Iteration *it)
{
  return it->may_have_news ? iteration_sum(it, 0, (double[NEWS_SIZE]){0}) : STBDDC_OK;
}

void iteration_stop(Iteration *it, StopReason reason)
{
  if (!it->stopped || it->result->reason != STOP_CANCELLED) it->result->reason = reason;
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
  it->cancels = settings->monitor && settings->monitor(settings->user, it->result->iterations, residual);
  it->may_have_news = true;
  if (it->cancels && it->problem->grid->size == 1) iteration_stop(it, STOP_CANCELLED);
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
  double values[1 + NEWS_SIZE] = {largest};
  TRY(reduce(it, comm_max, 1, values));
  it->result->error = values[0];
  return STBDDC_OK;
}
