/* Starts a solve, and picks its iteration. */
#include "linalg/krylov/iteration.h"

static stbddc_status iterate(Iteration *it, bool stationary)
{
  const KrylovProblem *problem = it->problem;
  const Grid *grid = problem->grid;
  TRY(grid_checkpoint(grid));
  const double b_norm = vector_norm(grid, problem->owned, &problem->norm, it->b);
  iteration_judge(it, b_norm);
  if (!it->stopped && stationary) return stationary_iterate(it);
  if (!it->stopped && problem->symmetric) TRY(cg_iterate(it));
  if (it->stopped) return STBDDC_OK;
  /* On a problem that is not positive definite, the iterate of CG can be far worse than none. */
  it->has_x = false;
  it->result->residual = b_norm;
  return gmres_iterate(it);
}

static stbddc_status run(Iteration it, bool stationary)
{
  *it.result = (KrylovResult){.error = INFINITY};
  stbddc_status status = iterate(&it, stationary);
  if (!status) status = iteration_settle(&it);
  if (status) it.result->reason = STOP_ERROR;
  if (!it.has_x && it.problem->length) memset(it.x, 0, sizeof *it.x * (size_t)it.problem->length);
  return status;
}

stbddc_status krylov_solve(const KrylovProblem *problem, const KrylovSettings *settings, KrylovWork *work,
                           const double *b, double *x, KrylovResult *result)
{
  return run((Iteration){problem, settings, work, b, x, .result = result}, false);
}

stbddc_status stationary_solve(const KrylovProblem *problem, const KrylovSettings *settings, KrylovWork *work,
                               const double *b, double *x, KrylovResult *result)
{
  return run((Iteration){problem, settings, work, b, x, .result = result}, true);
}
