/* Solves one window, and says how it went. */
#include "base/text.h"
#include "operator/load.h"
#include "operator/norms.h"
#include "solver/progress.h"

#include <math.h>

void window_multiply(const Setup *setup, Part part, const double *x, Update update, double *y)
{
  const double *initial = part == PART_KNOWN || part == PART_ALL ? setup->initial : NULL;
  if (setup->varies) varying_multiply(&setup->varying, part, x, initial, update, y);
  else system_multiply_part(&setup->system, part, x, initial, update, y);
}

stbddc_status window_load_given(stbddc_solver *solver, const Window *window, double *load)
{
  Setup *setup = &solver->setup;
  const Decomposition *dec = setup->shapes.decomposition;
  const double start = clock_seconds();
  for (int stage = 0; stage < setup->stages.count; stage++)
    for (int32_t d = 0; d < dec->total; d++)
      setup->initial[stages_rows(&setup->stages, stage)[d]] = solver->state[dec->source[d]];
  TRY(system_load(&setup->system, solver->op, window, NULL, load));
  TRY(system_prescribe(&setup->system, solver->op, window, setup->solution));
  count_seconds(solver, PHASE_LOAD, start);
  return STBDDC_OK;
}

static bool any_nonzero(int64_t count, const double *values)
{
  for (int64_t i = 0; i < count; i++)
    if (values[i] != 0) return true;
  return false;
}

stbddc_status window_load(stbddc_solver *solver, const Window *window)
{
  const Setup *setup = &solver->setup;
  const Decomposition *dec = setup->system.decomposition;
  const int64_t row = slabs_row_width(&setup->system.slabs);
  TRY(window_load_given(solver, window, setup->load));
  const double start = clock_seconds();
  if (comm_any(dec->grid->world, any_nonzero(dec->total, setup->initial) ||
                                     any_nonzero((dec->total - dec->free) * row, setup->solution + dec->free * row))) {
    window_multiply(setup, PART_KNOWN, setup->solution, SUBTRACT, setup->load);
    system_clear_padding(&setup->system, window->steps, setup->load);
  }
  count_seconds(solver, PHASE_LOAD, start);
  return STBDDC_OK;
}

static stbddc_status begin(Progress *progress, Attempt *attempt)
{
  stbddc_solver *solver = progress->solver;
  if (solver->setup.varies || operator_is_nonlinear(solver->op)) return nonlinear_begin(progress);
  TRY(window_load(solver, progress->window));
  const Setup *setup = &solver->setup;
  const bool has_state =
      comm_any(handle_grid(solver)->world, any_nonzero(setup->system.decomposition->free, setup->initial));
  if (has_state) system_multiply_constant(&setup->system, setup->initial, setup->solution);
  if (progress_choose_guess(progress, has_state ? setup->solution : NULL)) attempt->guess = setup->initial;
  return STBDDC_OK;
}

stbddc_status window_prepare(stbddc_solver *solver, const Window *window)
{
  Progress progress = {.solver = solver, .window = window};
  if (!solver->setup.varies) return STBDDC_OK;
  TRY(nonlinear_begin(&progress));
  return nonlinear_linearise(&progress);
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
  const double rtol = option_real(&progress->solver->options, OPTION_RTOL);
  int64_t count = progress->window->steps;
  window_multiply(setup, PART_DIAGONAL, setup->solution, SET, setup->correction);
  system_norm(&setup->system, count, setup->correction, NULL, setup->step_norms);
  *needed = progress->residual;
  for (int64_t step = count - 1; step >= 0; step--) {
    if (setup->norms[step] <= rtol * setup->step_norms[step]) continue;
    *needed = fmin(*needed, rtol * setup->step_norms[step]);
    count = step;
  }
  return count;
}

/* Goes on until every step has converged or rounding is reached. Later steps are then left to the next window. */
static stbddc_status converge_steps(Progress *progress, Attempt *attempt)
{
  TRY(setup_reserve_correction(&progress->solver->setup));
  for (double needed;;) {
    attempt->converged = count_converged_steps(progress, &needed);
    if (attempt->converged == attempt->window.steps || progress->target <= progress->floor) return STBDDC_OK;
    const double met = progress->target;
    progress->target = fmax(0.5 * fmin(needed, met), progress->floor);
    TRY(converge(progress));
    if (progress->reason == STOP_CONVERGED) continue;
    if (progress->reason == STOP_CANCELLED || !(progress->residual <= met)) return STBDDC_OK;
    progress->reason = STOP_CONVERGED;
    progress->floor = progress->target;
  }
}

static stbddc_status iterate(Progress *progress, Attempt *attempt)
{
  stbddc_solver *solver = progress->solver;
  TRY(begin(progress, attempt));
  if (!operator_is_nonlinear(solver->op)) {
    TRY(model_update(solver, attempt->may_retry ? &attempt->is_hopeless : NULL));
    if (attempt->is_hopeless) return STBDDC_OK;
    if (option_is(&solver->options, OPTION_RTOL_REFERENCE, "interface"))
      progress->reference = linear_reference(progress);
  }
  progress_aim(progress);
  TRY(converge(progress));
  attempt->converged = attempt->window.steps;
  if (progress->reason != STOP_CONVERGED || attempt->window.steps == 1 ||
      !option_is(&solver->options, OPTION_RTOL_SCOPE, "step"))
    return STBDDC_OK;
  return converge_steps(progress, attempt);
}

static stbddc_status explain(const Progress *progress, double relative)
{
  const stbddc_solver *solver = progress->solver;
  Runtime *rt = handle_runtime(solver);
  const long long first = moment_of_step(progress->window, 0).step, count = progress->iterations;
  const double rtol = option_real(&solver->options, OPTION_RTOL);
  if (progress->reason == STOP_CANCELLED)
    return FAIL(rt, STBDDC_CANCELLED, "the monitor cancelled the window from step %lld after %lld iterations", first,
                count);
  if (!operator_is_nonlinear(solver->op))
    return FAIL(rt, STBDDC_NOT_CONVERGED,
                "the window from step %lld did not converge (%s): after %lld iterations the relative residual is %.3g, "
                "and rtol is %g",
                first, stop_reason_name(progress->reason), count, relative, rtol);
  char steps[64] = "the steady problem";
  if (progress->window->dt > 0)
    text_format(steps, sizeof steps, progress->window->steps > 1 ? "steps %lld to %lld" : "step %lld", first,
                first + progress->window->steps - 1);
  return FAIL(
      rt, STBDDC_NOT_CONVERGED,
      "the nonlinear iteration on %s did not converge (%s): after %lld nonlinear and %lld linear iterations the "
      "relative residual is %.3g, and rtol is %g; a smaller step size or nonlinear.relaxation may help",
      steps, stop_reason_name(progress->reason), (long long)progress->nonlinear_iterations, count, relative, rtol);
}

stbddc_status window_solve(stbddc_solver *solver, Attempt *attempt)
{
  Statistics *statistics = &solver->statistics;
  Progress progress = {.solver = solver, .window = &attempt->window, .may_retry = attempt->may_retry};
  const double start = clock_seconds() - statistics_other_seconds(statistics);
  stbddc_status status = grid_agree(handle_grid(solver), iterate(&progress, attempt));
  count_seconds(solver, PHASE_ITERATE, start + statistics_other_seconds(statistics));
  statistics->iterations += progress.iterations;
  statistics->nonlinear_iterations += progress.nonlinear_iterations;
  statistics->max_iterations = MAX(statistics->max_iterations, progress.iterations);
  statistics->stop_reason = progress.reason;
  attempt->residual = progress.residual == 0 ? 0 : progress.residual / progress.reference;
  if (!status && progress.reason != STOP_CONVERGED) status = explain(&progress, attempt->residual);
  return grid_agree(handle_grid(solver), status);
}
