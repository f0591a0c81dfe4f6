#include "nonlinear/solver.h"
#include "spacetime/norms.h"

enum {
  MOST_HALVINGS = 10, /* of a step; a thousandth of it makes no progress worth having */
  STALLED_AFTER = 10, /* iterations without a new least residual; Anderson's may rise for a few */
  /* Whole steps that make no progress, where a continuation or a shorter window can take over, and where not. */
  FEW_SETBACKS = 4,
  MANY_SETBACKS = 20,
  MOST_CRAWLS = 4 /* more show that the Jacobian is only about right */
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

/* Whole steps make progress if they lower the least residual by the first part, or the last one by the second. */
static const double NEW_LOW = 0.1, RECOVERY = 0.5;
/* K's share in a continuation falls by this factor in each step, down to the least share. A fall to 0.3 can lose a
 * front. */
static const double SHARE_FACTOR = 0.5, LEAST_SHARE = 1e-10;
/* A residual within this factor of its rounding has stalled for that reason, and no other strategy does better. */
static const double NEAR_ROUNDING = 1e3;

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
  nonlinear->strategy = nonlinear->iteration == ITERATION_NEWTON ? FULL_STEPS : LINE_SEARCH;
  nonlinear->picard_share = 0;
  nonlinear->has_met_a_target = nonlinear->is_accelerated = false;
  return linear_reserve_correction(linear);
}

void nonlinear_free(NonlinearSolver *nonlinear)
{
  anderson_free(&nonlinear->anderson);
}

/* With no K, only the Jacobian knows how the DOFs are coupled. */
stbddc_status nonlinear_linearise(NonlinearSolver *nonlinear)
{
  const LinearSolver *linear = nonlinear->linear;
  WindowEquations *equations = linear->equations;
  if (nonlinear->strategy == FULL_STEPS && option_is(linear->options, OPTION_NONLINEAR_METHOD, "auto"))
    return economy_linearise(&nonlinear->economy, linear, nonlinear->iterations, nonlinear->last_residual);
  nonlinear->economy.source = JACOBIAN_EXACT;
  const bool uses_jacobian =
      nonlinear->iteration == ITERATION_NEWTON || nonlinear->is_accelerated || !term_is_set(&equations->op->stiffness);
  return uses_jacobian && term_is_set(&equations->op->jacobian)
             ? equations_linearise(equations, nonlinear->picard_share, 1)
             : STBDDC_OK;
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
  nonlinear->stalled = nonlinear->crawls = 0;
  nonlinear->has_stepped = false;
  linear->test.reason = STOP_CONVERGED;
}

/* A new target below the rounding of the residual still gets one step, since an error can hide there. */
static bool has_converged(const NonlinearSolver *nonlinear)
{
  const StoppingTest *test = &nonlinear->linear->test;
  return nonlinear->has_stepped ? stopping_reached_target(test) : test->residual <= test->target;
}

static bool has_iterations_left(const NonlinearSolver *nonlinear)
{
  return nonlinear->iterations < option_integer(nonlinear->linear->options, OPTION_NONLINEAR_MAX_ITERATIONS);
}

bool nonlinear_wants_step(NonlinearSolver *nonlinear)
{
  StoppingTest *test = &nonlinear->linear->test;
  if (test->reason != STOP_CONVERGED) return false;
  if (has_converged(nonlinear)) {
    nonlinear->has_met_a_target = true;
    return false;
  }
  if (!isfinite(test->residual)) test->reason = STOP_DIVERGED;
  else if (!has_iterations_left(nonlinear)) test->reason = STOP_ITERATION_LIMIT;
  return test->reason == STOP_CONVERGED;
}

/* ---- One step ---- */

/* A correction is worth little more accuracy than the last one bought, as S. Eisenstat and H. Walker argue. */
static double linear_tolerance(const NonlinearSolver *nonlinear, double reference, double gain)
{
  const StoppingTest *test = &nonlinear->linear->test;
  const double wished = option_real(nonlinear->linear->options, OPTION_NONLINEAR_LINEAR_RTOL);
  /* An error that hides below the rounding of the residual needs a solve that goes all the way to the target. */
  if (test->residual <= test->floor) return fmin(test->target, test->residual / 2);
  if (wished != AUTO) return wished * fmin(test->residual, reference);
  if (nonlinear->iteration == ITERATION_PICARD) return PICARD_RTOL * reference;
  const double next_gain = nonlinear->economy.source == JACOBIAN_EXACT ? gain * gain : gain / 2;
  const double factor =
      nonlinear->iteration == ITERATION_NEWTON ? fmin(next_gain, NEWTON_FORCING) : fmin(gain / 2, ANDERSON_FORCING);
  /* What a solve leaves of a residual that has shot up must not undo the progress before. */
  const double relevant = nonlinear->strategy == LINE_SEARCH
                              ? test->residual
                              : fmax(fmin(test->residual, nonlinear->least_residual), test->residual / DIVERGED_FACTOR);
  return fmin(fmax(factor * relevant, BELOW_TARGET * test->target), test->residual / 2);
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

static bool is_acceptable(const NonlinearSolver *nonlinear, double length, double before, double after)
{
  const Iteration iteration = nonlinear->iteration;
  /* The way back from a greater overshoot would take many iterations. */
  if (nonlinear->strategy != LINE_SEARCH) return after <= DIVERGED_FACTOR * fmax(before, nonlinear->least_residual);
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
    if (stopping_reached_target(&linear->test) || is_acceptable(nonlinear, length, before, linear->test.residual))
      return STBDDC_OK;
  }
  if (nonlinear->strategy == LINE_SEARCH) linear->test.reason = STOP_STAGNATION;
  return STBDDC_OK;
}

static double choose_relaxation(const NonlinearSolver *nonlinear)
{
  const double wished = option_real(nonlinear->linear->options, OPTION_NONLINEAR_RELAXATION);
  return wished != AUTO ? wished : nonlinear->iteration == ITERATION_PICARD ? PICARD_RELAXATION : 1;
}

static stbddc_status move(NonlinearSolver *nonlinear)
{
  LinearSolver *linear = nonlinear->linear;
  StopReason *reason = &linear->test.reason;
  const double relaxation = choose_relaxation(nonlinear);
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

/* ---- Progress, and what to try when there is none ---- */

static StopReason judge_line_search(NonlinearSolver *nonlinear, double residual)
{
  if (residual < nonlinear->least_residual) nonlinear->least_residual = residual, nonlinear->stalled = 0;
  if (residual > DIVERGED_FACTOR * nonlinear->least_residual) return STOP_DIVERGED;
  if (++nonlinear->stalled <= STALLED_AFTER) return STOP_CONVERGED;
  return residual > STALLED_FACTOR * nonlinear->least_residual ? STOP_DIVERGED : STOP_STAGNATION;
}

static StopReason judge_whole_step(NonlinearSolver *nonlinear, double residual)
{
  const LinearSolver *linear = nonlinear->linear;
  const double length = fmin(choose_relaxation(nonlinear), 1);
  if (residual < (1 - NEW_LOW * length) * nonlinear->least_residual)
    nonlinear->least_residual = residual, nonlinear->stalled = 0;
  else if (nonlinear->picard_share == 0 && residual > (1 - RECOVERY * length) * nonlinear->last_residual)
    nonlinear->stalled++;
  nonlinear->picard_share = nonlinear->picard_share > LEAST_SHARE ? SHARE_FACTOR * nonlinear->picard_share : 0;
  const bool crawls = residual > RECOVERY * nonlinear->last_residual && residual < nonlinear->last_residual;
  nonlinear->crawls = crawls && nonlinear->strategy == FULL_STEPS ? nonlinear->crawls + 1 : 0;
  if (nonlinear->crawls == MOST_CRAWLS && option_is(linear->options, OPTION_NONLINEAR_METHOD, "auto")) {
    nonlinear->iteration = ITERATION_ANDERSON, nonlinear->strategy = LINE_SEARCH, nonlinear->is_accelerated = true;
    nonlinear->least_residual = residual, nonlinear->stalled = 0;
  }
  const bool has_better = linear->can_be_shortened || term_is_set(&linear->equations->op->stiffness);
  if (nonlinear->stalled < (has_better ? FEW_SETBACKS : MANY_SETBACKS)) return STOP_CONVERGED;
  return residual > STALLED_FACTOR * nonlinear->least_residual ? STOP_DIVERGED : STOP_STAGNATION;
}

/* Returns false if none is left. A window that can be shortened is better served by that. */
static bool choose_next_strategy(NonlinearSolver *nonlinear)
{
  const LinearSolver *linear = nonlinear->linear;
  const bool has_stiffness = term_is_set(&linear->equations->op->stiffness);
  if (nonlinear->is_accelerated)
    nonlinear->iteration = ITERATION_NEWTON, nonlinear->strategy = FULL_STEPS, nonlinear->is_accelerated = false;
  if (nonlinear->iteration != ITERATION_NEWTON || linear->can_be_shortened || nonlinear->has_met_a_target ||
      !has_iterations_left(nonlinear) || (linear->has_stalled && nonlinear->has_stronger_method))
    return false;
  if (nonlinear->strategy != LINE_SEARCH)
    nonlinear->strategy = nonlinear->strategy == FULL_STEPS && has_stiffness ? CONTINUATION : LINE_SEARCH;
  /* Anderson's iteration needs no Jacobian, which a source that grows with u can make indefinite. */
  else if (has_stiffness && option_is(linear->options, OPTION_NONLINEAR_METHOD, "auto"))
    nonlinear->iteration = ITERATION_ANDERSON;
  else return false;
  nonlinear->picard_share = nonlinear->strategy == CONTINUATION;
  return true;
}

static stbddc_status start_again(NonlinearSolver *nonlinear)
{
  LinearSolver *linear = nonlinear->linear;
  WindowEquations *equations = linear->equations;
  Runtime *rt = equations->layout.grid->rt;
  runtime_clear(rt);
  runtime_log(rt, "step %lld: Newton's method is in trouble, and starts again with %s",
              (long long)moment_of_step(&equations->a.window, 0).step,
              nonlinear->iteration == ITERATION_ANDERSON ? "Anderson's iteration"
              : nonlinear->strategy == CONTINUATION      ? "a continuation from K to the Jacobian"
                                                         : "a line search");
  linear->pair->has_expired = true;
  layout_fill_rows(&equations->layout, equations->initial, equations->solution);
  TRY(equations_evaluate(equations));
  /* Before the first step, the iterate was the state already, and its norm may have no weights yet. */
  if (nonlinear->iterations) linear_measure(linear);
  nonlinear_begin(nonlinear);
  return STBDDC_OK;
}

stbddc_status nonlinear_recover(NonlinearSolver *nonlinear, stbddc_status status)
{
  const bool may_be_the_iterate = status == STBDDC_ERROR_SINGULAR || status == STBDDC_ERROR_NOT_FINITE;
  return may_be_the_iterate && choose_next_strategy(nonlinear) ? start_again(nonlinear) : status;
}

stbddc_status nonlinear_step(NonlinearSolver *nonlinear)
{
  StoppingTest *test = &nonlinear->linear->test;
  const stbddc_status status = grid_agree(nonlinear->linear->equations->layout.grid, move(nonlinear));
  if (status) return nonlinear_recover(nonlinear, status);
  if (test->reason == STOP_CONVERGED && !has_converged(nonlinear))
    test->reason =
        !isfinite(test->residual)
            ? STOP_DIVERGED
            : (nonlinear->strategy == LINE_SEARCH ? judge_line_search : judge_whole_step)(nonlinear, test->residual);
  const bool is_in_trouble = test->reason != STOP_CONVERGED && test->reason != STOP_CANCELLED;
  const bool is_rounding =
      test->residual <= NEAR_ROUNDING * test->floor && test->residual <= STALLED_FACTOR * nonlinear->least_residual;
  return is_in_trouble && !is_rounding && choose_next_strategy(nonlinear) ? start_again(nonlinear) : STBDDC_OK;
}
