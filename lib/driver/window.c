#include "driver/window.h"
#include "base/text.h"
#include "linear/estimate.h"
#include "linear/target.h"
#include "spacetime/norms.h"

/* If a preconditioner understates errors by more than this, a better one may confirm what it cannot. */
static const double WEAK_PRECONDITIONER = 10;

stbddc_status window_solver_create(const Problem *problem, WindowLayout layout, LaggedPreconditioner lagged,
                                   const Run *run, WindowSolver **result)
{
  ALLOCATE(layout.grid->rt, *result, 1);
  WindowSolver *solver = *result;
  solver->lagged = lagged;
  solver->lagged.pair.is_exact = true;
  solver->nonlinear.linear = &solver->linear;
  TRY(equations_create(problem, layout, &lagged.frozen->scheme, &solver->equations));
  if (!lagged.matrices_vary) TRY(lagged_build(&solver->lagged, &solver->equations.a));
  TRY(linear_create(&solver->equations, &solver->lagged.pair, lagged.options, run, &solver->linear));
  ALLOCATE(layout.grid->rt, solver->step_residuals, norms_length(&layout.slabs));
  return step_buffers_create(&solver->equations.layout, problem->partition, &solver->buffers);
}

void window_solver_destroy(WindowSolver **solver)
{
  if (!*solver) return;
  lagged_free(&(*solver)->lagged);
  nonlinear_free(&(*solver)->nonlinear);
  linear_free(&(*solver)->linear);
  equations_free(&(*solver)->equations);
  step_buffers_free(&(*solver)->buffers);
  RELEASE((*solver)->step_residuals, *solver);
}

stbddc_status window_solver_rescale(WindowSolver *solver, double dt, bool *is_done)
{
  const Preconditioner *preconditioner = &solver->lagged.pair.preconditioner;
  *is_done = false;
  if (!preconditioner->method || !preconditioner->method->rescale) return STBDDC_OK;
  solver->linear.gauge.has_weights = false;
  return grid_agree(solver->equations.layout.grid,
                    preconditioner->method->rescale(preconditioner->self, dt / preconditioner->dt, is_done));
}

/* Learning waits for the next window, so that the last one of a run costs nothing. */
static stbddc_status learn_from_last_window(WindowSolver *solver, const Window *next, Guess *guess)
{
  if (!guess) return STBDDC_OK;
  /* A window that error control has rejected still shows where the solution is going. */
  const Window *last = &solver->equations.a.window;
  const bool was_rejected = last->is_controlled && last->start == next->start && last->dt > next->dt;
  if (!solver->linear.gauge.run->steps && !was_rejected) guess_free(guess);
  else if (solver->has_solved && guess_applies(&solver->linear)) TRY(guess_learn(guess, &solver->linear));
  return STBDDC_OK;
}

/* Asks the host for the window's data, with the state as the iterate. */
static stbddc_status load(WindowSolver *solver, const Window *window, const double *state)
{
  if (solver->equations.is_nonlinear) TRY(nonlinear_start_window(&solver->nonlinear));
  TRY(equations_load(&solver->equations, window, state));
  return equations_evaluate(&solver->equations);
}

/* Brings the operator and its preconditioner up to date for a linear solve. */
static stbddc_status update_operators(WindowSolver *solver, bool *varies_too_much)
{
  if (!solver->equations.is_nonlinear) return lagged_update(&solver->lagged, &solver->linear, varies_too_much);
  for (;;) {
    stbddc_status status = nonlinear_linearise(&solver->nonlinear);
    if (!status) status = lagged_update(&solver->lagged, &solver->linear, NULL);
    status = grid_agree(solver->equations.layout.grid, status);
    if (!status) return STBDDC_OK;
    TRY(nonlinear_recover(&solver->nonlinear, status));
  }
}

stbddc_status window_prepare(WindowSolver *solver, const Window *window, const double *state)
{
  if (!solver->lagged.matrices_vary) return STBDDC_OK;
  TRY(load(solver, window, state));
  return update_operators(solver, NULL);
}

/* Iterates until the target is met, or the test's reason says why not. */
static stbddc_status converge(WindowSolver *solver)
{
  if (solver->equations.is_nonlinear) {
    for (nonlinear_begin(&solver->nonlinear); nonlinear_wants_step(&solver->nonlinear);) {
      if (solver->nonlinear.iterations) TRY(update_operators(solver, NULL));
      TRY(nonlinear_step(&solver->nonlinear));
    }
    return STBDDC_OK;
  }
  for (bool needs_preconditioner = true; needs_preconditioner;) {
    TRY(linear_converge(&solver->linear, &needs_preconditioner));
    if (needs_preconditioner) TRY(update_operators(solver, NULL));
  }
  return STBDDC_OK;
}

/* Goes on until every step has converged or rounding is reached. Later steps are then left to the next window. */
static stbddc_status converge_steps(WindowSolver *solver, int64_t *converged)
{
  StoppingTest *test = &solver->linear.test;
  for (bool can_gain = true;;) {
    double needed;
    TRY(target_count_steps(&solver->linear, converged, &needed));
    if (*converged == solver->equations.a.window.steps || !can_gain || test->residual <= test->floor) return STBDDC_OK;
    const double met = fmax(test->target, test->residual);
    test->target = fmax(fmin(needed, met) / 2, test->floor);
    TRY(converge(solver));
    if (test->reason == STOP_CONVERGED) continue;
    if (test->reason == STOP_CANCELLED || !(test->residual <= met)) return STBDDC_OK;
    test->reason = STOP_CONVERGED;
    can_gain = false;
  }
}

/* A guess can spare all iterations for many windows, and the host must still be able to watch and to cancel. */
static void report_guess(LinearSolver *linear)
{
  if (linear->iterations || linear->test.reason != STOP_CONVERGED) return;
  const bool cancels = linear->monitor.function(linear->monitor.user, 0, stopping_relative_residual(&linear->test));
  if (comm_any(linear->equations->layout.grid->world, cancels)) linear->test.reason = STOP_CANCELLED;
}

static stbddc_status solve(WindowSolver *solver, const Attempt *attempt, Outcome *outcome)
{
  const WindowEquations *equations = &solver->equations;
  LinearSolver *linear = &solver->linear;
  const bool each_step_counts = attempt->window.steps > 1 && option_is(linear->options, OPTION_RTOL_SCOPE, "step");
  TRY(load(solver, &attempt->window, attempt->state));
  const double gain = equations->is_nonlinear ? target_gain_of_zero(linear) : 1;
  TRY(update_operators(solver, attempt->may_retry && !equations->is_nonlinear ? &outcome->varies_too_much : NULL));
  if (outcome->varies_too_much) return STBDDC_OK;
  if (solver->lagged.matrices_vary || !linear->gauge.has_weights) TRY(gauge_size_rows(&linear->gauge));
  TRY(target_begin(linear, gain, &outcome->first_residual));
  if (attempt->guess && guess_applies(linear)) TRY(guess_improve(attempt->guess, linear));
  outcome->converged = attempt->window.steps;
  for (;;) {
    TRY(converge(solver));
    if (attempt->guess && attempt->guess->basis.count) report_guess(linear);
    if (each_step_counts && linear->test.reason == STOP_CONVERGED) TRY(converge_steps(solver, &outcome->converged));
    layout_norm(&equations->layout, attempt->window.steps, NULL, equations->residual, solver->step_residuals);
    /* Where the method needs no vector for corrections, the estimate overwrites the residual, and so saves one. */
    double *work = linear->correction ? linear->correction : equations->residual;
    TRY(linear_estimate_error(linear, work));
    if (!stopping_wants_more(&linear->test, linear->gauge.component_count, linear->gauge.components))
      return linear->test.reason == STOP_CONVERGED ? linear_add_rounding_error(linear, work) : STBDDC_OK;
    if (work == equations->residual) equations_update_residual(equations);
    target_weigh_again(linear);
  }
}

static stbddc_status explain(const WindowSolver *solver, const Attempt *attempt, const Outcome *outcome)
{
  Runtime *rt = solver->equations.layout.grid->rt;
  const long long first = moment_of_step(&attempt->window, 0).step, count = outcome->iterations;
  const char *reason = stop_reason_name(outcome->reason);
  if (outcome->reason == STOP_CANCELLED)
    return FAIL(rt, STBDDC_CANCELLED, "the monitor cancelled the window from step %lld after %lld iterations", first,
                count);
  char figures[128];
  text_format(figures, sizeof figures, "the relative residual is %.3g, the estimated error %.2g, and rtol is %g",
              outcome->residual, outcome->error, attempt->tolerance.rtol);
  const char *advice = "";
  if (solver->equations.is_nonlinear) advice = "; a smaller step size or nonlinear.relaxation may help";
  if (outcome->reason == STOP_ROUNDING)
    advice = "; double precision is too short for this problem, unless a larger rtol or atol will do";
  if (isinf(solver->lagged.pair.understatement) && outcome->residual <= attempt->tolerance.rtol)
    advice = "; the preconditioner is too weak to confirm the result, so try another method";
  if (!*advice && solver->linear.has_stalled && !option_is(solver->linear.options, OPTION_METHOD, "auto"))
    advice = choice_advice(solver->lagged.method);
  if (!solver->equations.is_nonlinear)
    return FAIL(rt, STBDDC_NOT_CONVERGED, "the window from step %lld did not converge (%s): after %lld iterations %s%s",
                first, reason, count, figures, advice);
  char steps[64] = "the steady problem";
  if (!attempt->window.is_steady)
    text_format(steps, sizeof steps, attempt->window.steps > 1 ? "steps %lld to %lld" : "step %lld", first,
                first + attempt->window.steps - 1);
  return FAIL(
      rt, STBDDC_NOT_CONVERGED,
      "the nonlinear iteration on %s did not converge (%s): after %lld nonlinear and %lld linear iterations %s%s",
      steps, reason, (long long)outcome->nonlinear_iterations, count, figures, advice);
}

/* The seconds of the phases that a window's iteration may run in between. */
static double other_seconds(const Runtime *rt)
{
  return rt->seconds[PHASE_ASSEMBLY] + rt->seconds[PHASE_FACTOR] + rt->seconds[PHASE_COARSE] + rt->seconds[PHASE_LOAD];
}

stbddc_status window_solve(WindowSolver *solver, const Attempt *attempt, Outcome *outcome)
{
  const Grid *grid = solver->equations.layout.grid;
  LinearSolver *linear = &solver->linear;
  const double start = clock_seconds() - other_seconds(grid->rt);
  TRY(learn_from_last_window(solver, &attempt->window, attempt->guess));
  linear->monitor = attempt->monitor;
  linear->patience = attempt->choice ? attempt->choice->patience : 0;
  linear->has_stalled = false;
  solver->nonlinear.has_stronger_method = attempt->choice && attempt->choice->is_tentative;
  linear->can_be_shortened = attempt->may_retry && !options_fix_window(linear->options);
  linear->test = (StoppingTest){.tolerance = attempt->tolerance};
  linear->interface_error = 0;
  linear->iterations = solver->nonlinear.iterations = 0;
  *outcome = (Outcome){0};
  stbddc_status status = grid_agree(grid, solve(solver, attempt, outcome));
  count_seconds(grid->rt, PHASE_ITERATE, start + other_seconds(grid->rt));
  linear->has_stalled |= linear->test.reason == STOP_ROUNDING && linear->pair->understatement > WEAK_PRECONDITIONER;
  outcome->reason = linear->test.reason;
  outcome->iterations = linear->iterations;
  outcome->nonlinear_iterations = solver->nonlinear.iterations;
  outcome->residual = stopping_relative_residual(&linear->test);
  outcome->error = accuracy_relative_error(linear->gauge.component_count, linear->gauge.components);
  if (!status && outcome->reason != STOP_CONVERGED) status = explain(solver, attempt, outcome);
  status = grid_agree(grid, status);
  solver->has_solved = !status;
  return status;
}
