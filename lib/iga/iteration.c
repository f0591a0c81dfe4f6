/* From the load to the solution: a direct solve where there is one, and GMRES on whatever residual is left. */
#include "iga/problem.h"

#include "base/index_map.h"

#include <float.h>
#include <math.h>

typedef struct {
  stbddc_iga *iga;
  const Grid *grid;
  int64_t length;
  const double *b;
  double *x, *r, *step;
  double b_norm;
  KrylovWork work;
} Solve;

static void solve_free(Solve *s)
{
  memory_free(s->r);
  memory_free(s->step);
  krylov_work_free(&s->work);
}

static double norm(const Solve *s, const double *x)
{
  return sqrt(vector_dot(s->grid, s->length, x, x));
}

static void update_residual(Solve *s)
{
  iga_system_apply(&s->iga->system, s->x, s->r);
  vector_update(s->grid->rt, s->length, 1, s->b, -1, s->r);
  s->iga->outcome.residual = norm(s, s->r) / s->b_norm;
}

/* The relative residual that a few units in the last place of x make. No solver can go below it. */
static double rounding_level(Solve *s)
{
  const double units = 8, highest = 1e-6;
  const int64_t offset = s->iga->problem.layers.first * s->iga->problem.layers.size;
  for (int64_t i = 0; i < s->length; i++) s->step[i] = hash_integer((uint64_t)(offset + i)) % 2 ? s->x[i] : -s->x[i];
  iga_system_apply(&s->iga->system, s->step, s->r);
  const double level = units * DBL_EPSILON * norm(s, s->r) / s->b_norm;
  update_residual(s);
  return MIN(level, highest);
}

static bool ask_monitor(void *user, int64_t iteration, double residual)
{
  const Solve *s = user;
  return s->iga->monitor(s->iga->monitor_user, 1, s->iga->outcome.iterations + iteration, residual / s->b_norm);
}

/* Adds to x what GMRES makes of its residual, and notes why that stopped. */
static stbddc_status correct(Solve *s, double tolerance)
{
  stbddc_iga *iga = s->iga;
  const int restart = (int)option_integer(&iga->options, OPTION_RESTART);
  const KrylovProblem problem = {
      s->grid, s->length, s->length, &iga->system, iga_system_apply, iga_system_precondition, .flexible = false};
  const KrylovSettings settings = {tolerance * s->b_norm,
                                   option_integer(&iga->options, OPTION_MAX_ITERATIONS) - iga->outcome.iterations,
                                   restart == AUTO ? DEFAULT_RESTART : restart, iga->monitor ? ask_monitor : NULL, s};
  KrylovResult result;
  TRY(krylov_solve(&problem, &settings, &s->work, s->r, s->step, &result));
  iga->outcome.iterations += result.iterations;
  iga->outcome.reason = result.reason;
  vector_update(s->grid->rt, s->length, 1, s->step, 1, s->x);
  update_residual(s);
  return STBDDC_OK;
}

/* Only the true residual counts. While GMRES believes that it has converged and has not, it starts again. */
static stbddc_status iterate(Solve *s)
{
  Outcome *outcome = &s->iga->outcome;
  const bool is_direct = !domain_is_mapped(s->iga->problem.domain);
  double tolerance = iga_rtol(s->iga), before = INFINITY;
  outcome->reason = STOP_CONVERGED;
  outcome->residual = 1;
  if (is_direct) iga_system_precondition(&s->iga->system, s->b, s->x), update_residual(s);
  else vector_update(s->grid->rt, s->length, 1, s->b, 0, s->r);
  for (bool has_x = is_direct; outcome->reason != STOP_CANCELLED; has_x = true) {
    if (has_x && outcome->residual > tolerance && !s->iga->options.is_set[OPTION_RTOL])
      tolerance = fmax(tolerance, rounding_level(s));
    if (outcome->residual <= tolerance) outcome->reason = STOP_CONVERGED;
    else if (outcome->reason == STOP_CONVERGED && outcome->residual > before / 2) outcome->reason = STOP_STAGNATION;
    if (outcome->residual <= tolerance || outcome->reason != STOP_CONVERGED) break;
    before = outcome->residual;
    TRY(correct(s, tolerance));
    if (outcome->reason == STOP_NOT_FINITE) break;
  }
  return STBDDC_OK;
}

stbddc_status iteration_run(stbddc_iga *iga, double *b, double *x)
{
  const Grid *grid = handle_grid(iga);
  SCOPED_BY(solve_free) Solve s = {.iga = iga, .grid = grid, .length = iga->problem.layers.length, .b = b, .x = x};
  ALLOCATE(grid->rt, s.r, s.length);
  ALLOCATE(grid->rt, s.step, s.length);
  TRY(grid_checkpoint(grid));
  /* Scaled to about 1, the load's squares neither overflow nor vanish. */
  double largest = 0;
  for (int64_t i = 0; i < s.length; i++) largest = isfinite(b[i]) ? MAX(largest, fabs(b[i])) : INFINITY;
  comm_max(grid->world, 1, &largest);
  REQUIRE(grid->rt, isfinite(largest), STBDDC_ERROR_NOT_FINITE,
          "the load overflows; scale the data or the domain down");
  iga->outcome.reason = STOP_CONVERGED;
  if (largest == 0) return STBDDC_OK;
  for (int64_t i = 0; i < s.length; i++) b[i] /= largest;
  s.b_norm = norm(&s, b);
  TRY(iterate(&s));
  bool is_finite = true;
  for (int64_t i = 0; i < s.length; i++) is_finite &= isfinite(x[i] *= largest) != 0;
  REQUIRE(grid->rt, is_finite, STBDDC_ERROR_NOT_FINITE, "the solution overflows; scale the data or the domain down");
  return STBDDC_OK;
}
