/* Solves one window, and says how it went. */
#include "base/text.h"
#include "operator/load.h"
#include "operator/norms.h"
#include "solver/progress.h"

#include <math.h>
#include <string.h>

/* Zero replaces the state as the starting guess only if its residual is this much smaller. So an offset of u, which
 * makes zero worse, changes the iteration only where it matters. */
static const double ZERO_GUESS_GAIN = 10;

static void hold_state(const Setup *setup)
{
  system_fill_rows(&setup->system, setup->initial, setup->solution);
}

static void start_from_zero(const Progress *progress)
{
  const Setup *setup = &progress->solver->setup;
  memset(setup->solution, 0, system_length(&setup->system) * sizeof *setup->solution);
  linear_update_residual(progress);
}

/* Fills setup.initial, setup.load, and setup.solution with the prescribed values and the state. */
static stbddc_status load_data(stbddc_solver *solver, const Window *window)
{
  Setup *setup = &solver->setup;
  const Decomposition *dec = setup->shapes.decomposition;
  const double start = clock_seconds();
  window_operator_start(&setup->a, window);
  for (int stage = 0; stage < setup->stages.count; stage++)
    for (int32_t d = 0; d < dec->total; d++)
      setup->initial[stages_rows(&setup->stages, stage)[d]] = solver->state[dec->source[d]];
  TRY(system_load(&setup->system, solver->op, window, NULL, setup->load));
  TRY(system_prescribe(&setup->system, solver->op, window, setup->solution));
  hold_state(setup);
  count_seconds(solver, PHASE_LOAD, start);
  return STBDDC_OK;
}

stbddc_status window_load(stbddc_solver *solver, const Window *window)
{
  TRY(load_data(solver, window));
  start_from_zero(&(Progress){.solver = solver});
  return STBDDC_OK;
}

static stbddc_status load_and_assemble(const Progress *progress)
{
  Setup *setup = &progress->solver->setup;
  const bool is_nonlinear = operator_is_nonlinear(progress->solver->op);
  setup->serial += setup->varies || is_nonlinear;
  TRY(load_data(progress->solver, progress->window));
  if (is_nonlinear) TRY(setup_reserve_correction(setup));
  return nonlinear_evaluate(progress);
}

stbddc_status window_prepare(stbddc_solver *solver, const Window *window)
{
  Progress progress = {.solver = solver, .window = window};
  if (!solver->setup.varies) return STBDDC_OK;
  TRY(load_and_assemble(&progress));
  return nonlinear_linearise(&progress);
}

static bool has_state(const Setup *setup)
{
  bool is_nonzero = false;
  for (int32_t d = 0; d < setup->system.decomposition->free; d++) is_nonzero |= setup->initial[d] != 0;
  return comm_any(setup->system.slabs.grid->world, is_nonzero);
}

/* Whether the state and the prescribed values are all zero, so that the load is the residual. */
static bool starts_at_zero(const Setup *setup)
{
  const Decomposition *dec = setup->system.decomposition;
  const int64_t row = slabs_row_width(&setup->system.slabs);
  bool is_nonzero = false;
  for (int32_t d = 0; d < dec->total; d++) is_nonzero |= setup->initial[d] != 0;
  for (int64_t i = dec->free * row; !is_nonzero && i < dec->total * row; i++) is_nonzero = setup->solution[i] != 0;
  return !comm_any(dec->grid->world, is_nonzero);
}

/* The state is the better guess for a solution that changes little, such as a temperature in kelvin. Zero is the better
 * one for a rough state and long steps, which only the first window of a run can meet. The tolerance refers to the
 * better of the two. A step that has decayed far below the state would be lost in its rounding, so the state is no
 * guess where each step counts. Returns the reference. */
static double choose_linear_guess(Progress *progress)
{
  const stbddc_solver *solver = progress->solver;
  Setup *setup = &progress->solver->setup;
  const bool each_step_counts = option_is(&solver->options, OPTION_RTOL_SCOPE, "step");
  const bool takes_better = progress->test.tolerance.is_plain || each_step_counts;
  const bool is_zero = starts_at_zero(setup);
  double of_zero = INFINITY;
  if ((takes_better || !solver->run.steps) && has_state(setup)) {
    start_from_zero(progress);
    of_zero = gauge_norm(&setup->gauge, setup->residual);
    hold_state(setup);
  }
  if (is_zero) vector_update(handle_runtime(solver), system_length(&setup->system), 1, setup->load, 0, setup->residual);
  else linear_update_residual(progress);
  progress_measure(progress);
  const double of_state = progress->test.residual;
  const bool zero_is_better = (takes_better ? 1 : ZERO_GUESS_GAIN) * of_zero <= of_state;
  if (zero_is_better || (each_step_counts && isfinite(of_zero))) {
    start_from_zero(progress);
    progress_measure(progress);
  }
  return zero_is_better ? of_zero : of_state;
}

/* With the plain norm, a nonlinear iteration also refers to the residual of zero if that is smaller. Returns the ratio
 * to the state's, with the matrices and loads of the state. */
static double gain_of_zero(const Progress *progress)
{
  const Setup *setup = &progress->solver->setup;
  const int64_t steps = progress->window->steps;
  window_multiply(&setup->a, setup->solution, setup->correction);
  vector_update(handle_runtime(progress->solver), system_length(&setup->system), 1, setup->residual, 1,
                setup->correction);
  const double of_zero = system_norm(&setup->system, steps, NULL, setup->correction, setup->step_norms);
  const double of_state = system_norm(&setup->system, steps, NULL, setup->residual, setup->step_norms);
  return of_zero > 0 && of_zero < of_state ? of_zero / of_state : 1;
}

/* The norm changes with the weights, so everything that is measured in it changes alike. */
static void weigh_again(Progress *progress)
{
  StoppingTest *test = &progress->test;
  const double before = test->residual;
  progress_weigh(progress);
  progress_measure(progress);
  if (!(before > 0 && test->residual > 0)) return;
  test->reference *= test->residual / before;
  test->target *= test->residual / before;
}

static bool is_direct(const Setup *setup)
{
  return setup->method->reduce && !setup->system.decomposition->all_interface && setup->system.slabs.count == 1;
}

/* Before a run's first window, only the preconditioner can tell how far each component is going to move. That gives
 * the components their units, and shows how much of the residual an absolute tolerance lets stand. */
static stbddc_status predict_change(Progress *progress)
{
  Setup *setup = &progress->solver->setup;
  StoppingTest *test = &progress->test;
  TRY(setup_reserve_correction(setup));
  TRY(linear_estimate_error(progress, setup->correction));
  if (setup->gauge.component_count > 1) weigh_again(progress);
  double slack = INFINITY;
  for (const ComponentAccuracy *c = setup->gauge.components; c < setup->gauge.components + setup->gauge.component_count;
       c++)
    if (c->error > 0) slack = fmin(slack, tolerance_scale(&test->tolerance, &(ComponentAccuracy){0}) / c->error);
  if (isfinite(slack) && !is_direct(setup)) test->reference = fmax(test->reference, slack * test->residual);
  return STBDDC_OK;
}

/* Leaves the starting guess with its residual, the method ready for it, and the first target. */
static stbddc_status begin(Progress *progress, Attempt *attempt)
{
  stbddc_solver *solver = progress->solver;
  Setup *setup = &solver->setup;
  StoppingTest *test = &progress->test;
  Gauge *gauge = &setup->gauge;
  const bool is_nonlinear = operator_is_nonlinear(solver->op), is_plain = test->tolerance.is_plain;
  TRY(load_and_assemble(progress));
  const double gain = is_nonlinear && is_plain ? gain_of_zero(progress) : 1;
  TRY(is_nonlinear ? nonlinear_linearise(progress)
                   : model_update(solver, attempt->may_retry ? &attempt->is_hopeless : NULL));
  if (attempt->is_hopeless) return STBDDC_OK;

  if (setup->varies || !gauge->has_weights) TRY(gauge_size_rows(gauge));
  for (int c = 0; c < gauge->component_count; c++)
    gauge->components[c] = (ComponentAccuracy){.change = solver->run.total[c].change};
  if (!gauge->has_weights || gauge->component_count > 1) progress_weigh(progress);
  if (is_nonlinear) progress_measure(progress);
  test->reference = is_nonlinear ? gain * test->residual : choose_linear_guess(progress);
  attempt->first_residual = test->residual;
  if (!is_nonlinear && option_is(&solver->options, OPTION_RTOL_REFERENCE, "interface"))
    TRY(linear_reference(progress, &test->reference));
  if (!is_plain && !solver->run.steps && (gauge->component_count > 1 || test->tolerance.atol > 0))
    TRY(predict_change(progress));
  if (!is_plain && !is_direct(setup) && !option_is(&solver->options, OPTION_RTOL_SCOPE, "step"))
    test->reference = fmax(test->reference, solver->run.settled_reference);
  stopping_aim(test, test->reference);
  return STBDDC_OK;
}

static stbddc_status converge(Progress *progress)
{
  return operator_is_nonlinear(progress->solver->op) ? nonlinear_converge(progress) : linear_converge(progress);
}

/* A step on its own has converged when its residual is below rtol times its own right-hand side, which is D u. Returns
 * the steps before the first that has not, and in *needed a residual for the window at which all would have. */
static int64_t count_converged_steps(const Progress *progress, double *needed)
{
  const Setup *setup = &progress->solver->setup;
  const double rtol = progress->test.tolerance.rtol, *residuals = setup->gauge.step_norms;
  int64_t count = progress->window->steps;
  system_norm(&setup->system, count, setup->gauge.weights, setup->residual, setup->gauge.step_norms);
  window_multiply_diagonal(&setup->a, setup->solution, setup->correction);
  system_norm(&setup->system, count, setup->gauge.weights, setup->correction, setup->step_norms);
  *needed = progress->test.residual;
  for (int64_t step = count - 1; step >= 0; step--) {
    if (residuals[step] <= rtol * setup->step_norms[step]) continue;
    *needed = fmin(*needed, rtol * setup->step_norms[step]);
    count = step;
  }
  return count;
}

/* Goes on until every step has converged or rounding is reached. Later steps are then left to the next window. */
static stbddc_status converge_steps(Progress *progress, Attempt *attempt)
{
  StoppingTest *test = &progress->test;
  TRY(setup_reserve_correction(&progress->solver->setup));
  for (bool can_gain = true;;) {
    double needed;
    attempt->converged = count_converged_steps(progress, &needed);
    if (attempt->converged == attempt->window.steps || !can_gain || test->residual <= test->floor) return STBDDC_OK;
    const double met = fmax(test->target, test->residual);
    test->target = fmax(0.5 * fmin(needed, met), test->floor);
    TRY(converge(progress));
    if (test->reason == STOP_CONVERGED) continue;
    if (test->reason == STOP_CANCELLED || !(test->residual <= met)) return STBDDC_OK;
    test->reason = STOP_CONVERGED;
    can_gain = false;
  }
}

static stbddc_status iterate(Progress *progress, Attempt *attempt)
{
  Setup *setup = &progress->solver->setup;
  StoppingTest *test = &progress->test;
  Gauge *gauge = &setup->gauge;
  const bool each_step_counts =
      attempt->window.steps > 1 && option_is(&progress->solver->options, OPTION_RTOL_SCOPE, "step");
  TRY(begin(progress, attempt));
  if (attempt->is_hopeless) return STBDDC_OK;
  attempt->converged = attempt->window.steps;
  for (;;) {
    TRY(converge(progress));
    if (each_step_counts && test->reason == STOP_CONVERGED) TRY(converge_steps(progress, attempt));
    system_norm(&setup->system, attempt->window.steps, NULL, setup->residual, setup->step_norms);
    /* Where the method needs no vector for corrections, the estimate takes the place of the residual. */
    double *work = setup->correction ? setup->correction : setup->residual;
    TRY(linear_estimate_error(progress, work));
    if (!stopping_wants_more(test, gauge->component_count, gauge->components))
      return test->reason == STOP_CONVERGED ? linear_add_rounding_error(progress, work) : STBDDC_OK;
    if (work == setup->residual) linear_update_residual(progress);
    if (gauge->component_count > 1) weigh_again(progress);
  }
}

static stbddc_status explain(const Progress *progress, const Attempt *attempt)
{
  const stbddc_solver *solver = progress->solver;
  const StopReason reason = progress->test.reason;
  Runtime *rt = handle_runtime(solver);
  const long long first = moment_of_step(progress->window, 0).step, count = progress->iterations;
  if (reason == STOP_CANCELLED)
    return FAIL(rt, STBDDC_CANCELLED, "the monitor cancelled the window from step %lld after %lld iterations", first,
                count);
  char figures[128];
  text_format(figures, sizeof figures, "the relative residual is %.3g, the estimated error %.2g, and rtol is %g",
              attempt->residual, attempt->error, progress->test.tolerance.rtol);
  const char *advice = isinf(solver->setup.understatement) && attempt->residual <= progress->test.tolerance.rtol
                           ? "; the preconditioner is too weak to confirm the result, so try another method"
                       : reason == STOP_ROUNDING
                           ? "; double precision is too short for this problem, unless a larger rtol or atol will do"
                       : operator_is_nonlinear(solver->op) ? "; a smaller step size or nonlinear.relaxation may help"
                                                           : "";
  if (!operator_is_nonlinear(solver->op))
    return FAIL(rt, STBDDC_NOT_CONVERGED, "the window from step %lld did not converge (%s): after %lld iterations %s%s",
                first, stop_reason_name(reason), count, figures, advice);
  char steps[64] = "the steady problem";
  if (progress->window->dt > 0)
    text_format(steps, sizeof steps, progress->window->steps > 1 ? "steps %lld to %lld" : "step %lld", first,
                first + progress->window->steps - 1);
  return FAIL(
      rt, STBDDC_NOT_CONVERGED,
      "the nonlinear iteration on %s did not converge (%s): after %lld nonlinear and %lld linear iterations %s%s",
      steps, stop_reason_name(reason), (long long)progress->nonlinear_iterations, count, figures, advice);
}

stbddc_status window_solve(stbddc_solver *solver, Attempt *attempt)
{
  Statistics *statistics = &solver->statistics;
  const Gauge *gauge = &solver->setup.gauge;
  Progress progress = {solver, &attempt->window, attempt->may_retry, .test.tolerance = attempt->tolerance};
  const double start = clock_seconds() - statistics_other_seconds(statistics);
  stbddc_status status = grid_agree(handle_grid(solver), iterate(&progress, attempt));
  count_seconds(solver, PHASE_ITERATE, start + statistics_other_seconds(statistics));
  statistics->iterations += progress.iterations;
  statistics->nonlinear_iterations += progress.nonlinear_iterations;
  statistics->max_iterations = MAX(statistics->max_iterations, progress.iterations);
  statistics->stop_reason = progress.test.reason;
  attempt->residual = stopping_relative_residual(&progress.test);
  attempt->error = accuracy_relative_error(gauge->component_count, gauge->components);
  if (!status && progress.test.reason != STOP_CONVERGED) status = explain(&progress, attempt);
  return grid_agree(handle_grid(solver), status);
}
