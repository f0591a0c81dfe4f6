#include "nonlinear/solver.h"
#include "spacetime/norms.h"

enum {
  MOST_HALVINGS = 10, /* of a step; a thousandth of it makes no progress worth having */
  STALLED_AFTER = 10  /* iterations without a new least residual; Anderson's may rise for a few */
};

/* A residual this far above the least so far will not come back, and after a stall the second counts as divergence. */
static const double DIVERGED_FACTOR = 1e6, STALLED_FACTOR = 10;
/* Picard's iteration as Badia and Olm have it: its relaxation, and the tolerance of its linear solves. */
static const double PICARD_RELAXATION = 0.75, PICARD_RTOL = 1e-6;
/* The loosest relative tolerances of a linear solve. Newton's can converge faster, and so gains more from accuracy. */
static const double NEWTON_FORCING = 0.03, ANDERSON_FORCING = 0.1;
/* A linear solve need not go further below the nonlinear target than this. */
static const double BELOW_TARGET = 0.3;
/* Newton's residual must fall by Armijo's usual part of the step. Anderson's may rise by this factor on its way. */
static const double SUFFICIENT_DECREASE = 1e-4, ANDERSON_RISE = 2;

static const char *const ITERATION_WORDS[] = {[ITERATION_AUTO] = "auto",
                                              [ITERATION_PICARD] = "picard",
                                              [ITERATION_ANDERSON] = "anderson",
                                              [ITERATION_NEWTON] = "newton"};

stbddc_status nonlinear_start_window(NonlinearSolver *nonlinear)
{
  LinearSolver *linear = nonlinear->linear;
  const bool has_jacobian = term_is_set(&linear->equations->op->jacobian);
  nonlinear->iteration = (Iteration)option_select(linear->options, OPTION_NONLINEAR_METHOD, ITERATION_WORDS);
  if (nonlinear->iteration == ITERATION_AUTO)
    nonlinear->iteration = has_jacobian ? ITERATION_NEWTON : ITERATION_ANDERSON;
  REQUIRE(linear->equations->layout.grid->rt, nonlinear->iteration != ITERATION_NEWTON || has_jacobian,
          STBDDC_ERROR_OPTION, "nonlinear.method is newton, which needs stbddc_operator_set_jacobian");
  return linear_reserve_correction(linear);
}

void nonlinear_free(NonlinearSolver *nonlinear)
{
  anderson_free(&nonlinear->anderson);
}

/* With no K, only the Jacobian knows how the DOFs are coupled. */
stbddc_status nonlinear_linearise(const NonlinearSolver *nonlinear)
{
  WindowEquations *equations = nonlinear->linear->equations;
  const bool uses_jacobian = nonlinear->iteration == ITERATION_NEWTON || !term_is_set(&equations->op->stiffness);
  return uses_jacobian && term_is_set(&equations->op->jacobian) ? equations_linearise(equations) : STBDDC_OK;
}

void nonlinear_begin(NonlinearSolver *nonlinear)
{
  LinearSolver *linear = nonlinear->linear;
  Anderson *anderson = &nonlinear->anderson;
  anderson->grid = linear->equations->layout.grid;
  anderson->length = linear->equations->layout.length;
  anderson->owned = linear->equations->layout.owned;
  anderson->depth = (int)option_integer(linear->options, OPTION_NONLINEAR_DEPTH);
  anderson->norm = gauge_vector_norm(&linear->gauge);
  anderson->count = 0;
  nonlinear->least_residual = nonlinear->last_residual = linear->test.residual;
  nonlinear->stalled = 0;
  nonlinear->has_stepped = false;
  linear->test.reason = STOP_CONVERGED;
}

/* A new target below the rounding of the residual still gets one step, since an error can hide there. */
bool nonlinear_wants_step(NonlinearSolver *nonlinear)
{
  StoppingTest *test = &nonlinear->linear->test;
  if (test->reason != STOP_CONVERGED ||
      (nonlinear->has_stepped ? stopping_reached_target(test) : test->residual <= test->target))
    return false;
  if (test->residual < nonlinear->least_residual) nonlinear->least_residual = test->residual, nonlinear->stalled = 0;
  if (!isfinite(test->residual) || test->residual > DIVERGED_FACTOR * nonlinear->least_residual)
    test->reason = STOP_DIVERGED;
  else if (nonlinear->stalled++ >= STALLED_AFTER)
    test->reason = test->residual > STALLED_FACTOR * nonlinear->least_residual ? STOP_DIVERGED : STOP_STAGNATION;
  else if (nonlinear->iterations >= option_integer(nonlinear->linear->options, OPTION_NONLINEAR_MAX_ITERATIONS))
    test->reason = STOP_ITERATION_LIMIT;
  return test->reason == STOP_CONVERGED;
}

/* A correction is worth little more accuracy than the last one bought, as S. Eisenstat and H. Walker argue. */
static double linear_tolerance(const NonlinearSolver *nonlinear, double reference, double gain)
{
  const StoppingTest *test = &nonlinear->linear->test;
  const double wished = option_real(nonlinear->linear->options, OPTION_NONLINEAR_LINEAR_RTOL);
  /* An error that hides below the rounding of the residual needs a solve that goes all the way to the target. */
  if (test->residual <= test->floor) return fmin(test->target, test->residual / 2);
  if (wished != AUTO) return wished * fmin(test->residual, reference);
  if (nonlinear->iteration == ITERATION_PICARD) return PICARD_RTOL * reference;
  const double factor =
      nonlinear->iteration == ITERATION_NEWTON ? fmin(gain * gain, NEWTON_FORCING) : fmin(gain / 2, ANDERSON_FORCING);
  return fmin(fmax(factor * test->residual, BELOW_TARGET * test->target), test->residual / 2);
}

/* Leaves the direction in the linear solver's correction, and uses up the residual. */
static stbddc_status find_direction(NonlinearSolver *nonlinear)
{
  LinearSolver *linear = nonlinear->linear;
  const double residual = linear->test.residual;
  if (nonlinear->iteration == ITERATION_ANDERSON) {
    TRY(grid_agree(nonlinear->anderson.grid,
                   anderson_mix(&nonlinear->anderson, scale_to_one(residual), linear->equations->residual)));
    linear->test.residual = gauge_norm(&linear->gauge, linear->equations->residual);
  }
  double reference;
  TRY(linear_reference(linear, &reference));
  TRY(linear_solve_correction(linear, linear_tolerance(nonlinear, reference, residual / nonlinear->last_residual)));
  nonlinear->last_residual = linear->test.residual = residual;
  return STBDDC_OK;
}

static bool is_acceptable(Iteration iteration, double length, double before, double after)
{
  return iteration == ITERATION_PICARD ||
         after <= (iteration == ITERATION_NEWTON ? 1 - SUFFICIENT_DECREASE * length : ANDERSON_RISE) * before;
}

/* Moves along the direction. The step is halved while it is not acceptable, or out of a callback's range. */
static stbddc_status search_line(NonlinearSolver *nonlinear, double length)
{
  LinearSolver *linear = nonlinear->linear;
  WindowEquations *equations = linear->equations;
  const Grid *grid = equations->layout.grid;
  const double before = linear->test.residual;
  for (int halvings = 0; halvings <= MOST_HALVINGS; halvings++, length /= 2) {
    layout_update(&equations->layout, halvings ? -length : length, linear->correction, 1, equations->solution);
    if (halvings && nonlinear->iteration == ITERATION_ANDERSON) anderson_halve_step(&nonlinear->anderson);
    const stbddc_status status = grid_agree(grid, equations_evaluate(equations));
    if (status && (status != STBDDC_ERROR_NOT_FINITE || halvings == MOST_HALVINGS)) return status;
    runtime_clear(grid->rt);
    if (status) continue;
    linear_measure(linear);
    if (stopping_reached_target(&linear->test) ||
        is_acceptable(nonlinear->iteration, length, before, linear->test.residual))
      return STBDDC_OK;
  }
  linear->test.reason = STOP_STAGNATION;
  return STBDDC_OK;
}

stbddc_status nonlinear_step(NonlinearSolver *nonlinear)
{
  LinearSolver *linear = nonlinear->linear;
  StopReason *reason = &linear->test.reason;
  const double wished = option_real(linear->options, OPTION_NONLINEAR_RELAXATION);
  const double relaxation = wished != AUTO ? wished : nonlinear->iteration == ITERATION_PICARD ? PICARD_RELAXATION : 1;
  nonlinear->iterations++;
  nonlinear->has_stepped = true;
  TRY(find_direction(nonlinear));
  /* An expired preconditioner is renewed before the next step, and the true residual decides in any case. */
  if (*reason == STOP_STAGNATION || (*reason != STOP_CANCELLED && linear->pair->has_expired)) *reason = STOP_CONVERGED;
  if (*reason != STOP_CONVERGED) return equations_evaluate(linear->equations);
  if (nonlinear->iteration != ITERATION_ANDERSON) return search_line(nonlinear, relaxation);
  anderson_step(&nonlinear->anderson, relaxation, linear->correction);
  return search_line(nonlinear, 1);
}
