#include "driver/controller.h"
#include "driver/statistics.h"

/* After repeated failures, at most so many windows must converge before a longer one is tried again. */
enum { MOST_PATIENCE = 16 };
/* A change of length costs a new set-up. So it is made only if the spread calls for less or more than these factors,
 * and a window grows by at most the last. */
static const double WORTH_SHORTENING = 0.75, WORTH_LENGTHENING = 1.5, MOST_GROWTH = 2;

/* Constant matrices keep their slabs, and pad the last window. Others are cut to fit, so the windows are made equal. */
static stbddc_status fit_window(Setup *setup, const WindowController *controller, int64_t left, int64_t *steps)
{
  const bool varies = setup->inputs.matrices_vary;
  *steps = varies && !options_fix_window(setup->options) ? divide_up(left, divide_up(left, controller->longest))
                                                         : MIN(left, controller->longest);
  setup->serial += varies;
  return setup_fit(setup, varies ? *steps : controller->longest);
}

bool controller_may_recover(const stbddc_solver *solver, stbddc_status status)
{
  const WindowSolver *window = solver->setup.window;
  if (!window) return false;
  if (!window->equations.is_nonlinear) return window->lagged.matrices_vary && status == STBDDC_NOT_CONVERGED;
  return status == STBDDC_NOT_CONVERGED || status == STBDDC_ERROR_NOT_FINITE || status == STBDDC_ERROR_SINGULAR;
}

static int64_t advised_steps(const WindowSolver *window, int64_t steps, double most)
{
  return MAX(1, (int64_t)(fmin(lagged_advise_length(&window->lagged), most) * (double)steps));
}

static void shorten(const WindowSolver *window, const Attempt *attempt, const Outcome *outcome, stbddc_status status,
                    WindowController *controller)
{
  Runtime *rt = window->equations.layout.grid->rt;
  controller->longest =
      outcome->varies_too_much ? advised_steps(window, attempt->window.steps, 0.5) : attempt->window.steps / 2;
  if (status) {
    controller->retries++;
    controller->waiting = controller->patience = MIN(MAX(1, 2 * controller->patience), MOST_PATIENCE);
    runtime_log(rt, "%s", rt->message);
  }
  runtime_clear(rt);
  runtime_log(rt, "trying again from step %lld with %lld steps", (long long)attempt->window.steps_before + 1,
              (long long)controller->longest);
}

static void adapt_length(const Setup *setup, int64_t steps, WindowController *controller)
{
  const int64_t advised = advised_steps(setup->window, steps, MOST_GROWTH);
  controller->retries = 0;
  if ((double)advised < WORTH_SHORTENING * (double)steps) controller->longest = advised;
  else if (controller->waiting) controller->waiting--;
  else if ((double)advised >= WORTH_LENGTHENING * (double)steps)
    controller->longest = MIN(MAX(advised, controller->longest), setup->plan.window);
}

/* Hands the steps to the host, and makes the last one that it took the state. */
static stbddc_status deliver(stbddc_solver *solver, const Window *window)
{
  const WindowSolver *solved = solver->setup.window;
  const double start = clock_seconds();
  int64_t taken;
  const stbddc_status status =
      output_deliver(&solver->output, &solved->buffers, window, solved->equations.solution, &taken);
  if (taken) {
    const Moment end = moment_of_step(window, taken - 1);
    output_share_step(&solved->buffers, solved->equations.solution, taken - 1, solver->state);
    solver->statistics.steps += end.step - solver->step;
    solver->step = end.step;
    solver->time = end.time;
  }
  count_seconds(handle_runtime(solver), PHASE_OUTPUT, start);
  return grid_agree(handle_grid(solver), status);
}

static void count_window(const Outcome *outcome, Statistics *statistics)
{
  statistics->windows++;
  if (!(outcome->residual <= statistics->residual)) statistics->residual = outcome->residual;
}

stbddc_status controller_give_up(stbddc_solver *solver, const Attempt *attempt, const Outcome *outcome,
                                 stbddc_status status)
{
  const WindowSolver *solved = solver->setup.window;
  solver->has_iterate = status == STBDDC_NOT_CONVERGED || status == STBDDC_CANCELLED;
  if (!solver->has_iterate) return status;
  output_share_step(&solved->buffers, solved->equations.solution, attempt->window.steps - 1, solver->iterate);
  count_window(outcome, &solver->statistics);
  solver->statistics.error_estimate = fmax(solver->statistics.error_estimate, outcome->error);
  return status;
}

stbddc_status controller_accept(stbddc_solver *solver, WindowController *controller, const Attempt *attempt,
                                const Outcome *outcome)
{
  const WindowSolver *solved = solver->setup.window;
  const Gauge *gauge = &solved->linear.gauge;
  Window window = attempt->window;
  window.steps = outcome->converged;
  count_window(outcome, &solver->statistics);
  run_add_window(&solver->run, gauge->components, gauge->window_change, &attempt->tolerance, outcome->first_residual,
                 outcome->converged);
  solver->statistics.error_estimate = accuracy_relative_error(solver->run.component_count, solver->run.total);
  TRY(statistics_record_steps(solver, outcome->converged, solved->step_residuals));
  TRY(deliver(solver, &window));
  adapt_length(&solver->setup, attempt->window.steps, controller);
  return STBDDC_OK;
}

/* A window cannot judge this, since a later one may still bring the change that makes its rounding small. */
stbddc_status controller_end(stbddc_solver *solver, const Tolerance *tolerance, bool continues)
{
  for (int c = 0; c < solver->run.component_count; c++) {
    const ComponentAccuracy *total = &solver->run.total[c];
    if (!accuracy_is_lost_in_rounding(tolerance, total, continues)) continue;
    solver->statistics.stop_reason = STOP_ROUNDING;
    solver->has_iterate = true;
    memcpy(solver->iterate, solver->state, solver->op->mesh->dof_count * sizeof *solver->state);
    return accuracy_refuse(handle_runtime(solver), c + solver->op->mesh->index_base, total);
  }
  return STBDDC_OK;
}

static bool call_monitor(const void *user, int64_t iteration, double residual)
{
  const stbddc_solver *solver = user;
  if (!solver->monitor) return false;
  const int cancel = solver->monitor(
      solver->monitor_user, moment_of_step(&solver->setup.window->equations.a.window, 0).step, iteration, residual);
  runtime_clear(handle_runtime(solver));
  return cancel;
}

static void count_iterations(const Outcome *outcome, Statistics *statistics)
{
  statistics->iterations += outcome->iterations;
  statistics->nonlinear_iterations += outcome->nonlinear_iterations;
  statistics->max_iterations = MAX(statistics->max_iterations, outcome->iterations);
  statistics->stop_reason = outcome->reason;
}

void controller_begin(stbddc_solver *solver, WindowController *controller)
{
  *controller = (WindowController){.longest = solver->setup.plan.window};
  for (int c = 0; c < solver->run.component_count; c++) solver->run.total[c].error = 0;
}

stbddc_status controller_try(stbddc_solver *solver, WindowController *controller, const Request *request, int64_t done,
                             Tolerance tolerance, Attempt *attempt, Outcome *outcome)
{
  Setup *setup = &solver->setup;
  const int64_t most_retries = option_integer(&solver->options, OPTION_RETRIES), left = request->run.steps - done;
  for (int64_t steps;; solver->statistics.retries++) {
    TRY(fit_window(setup, controller, left, &steps));
    *attempt = (Attempt){request_window(request, done, steps),
                         solver->state,
                         tolerance,
                         {call_monitor, solver},
                         steps > 1 && controller->retries < most_retries};
    if (tolerance.share == 0) attempt->tolerance.share = (double)steps / (double)(solver->run.steps + left);
    const stbddc_status status = window_solve(setup->window, attempt, outcome);
    count_iterations(outcome, &solver->statistics);
    if (status ? !attempt->may_retry || !controller_may_recover(solver, status) : outcome->converged) return status;
    shorten(setup->window, attempt, outcome, status, controller);
  }
}

stbddc_status controller_solve(stbddc_solver *solver, const Request *request)
{
  Tolerance tolerance = tolerance_from_options(&solver->options);
  WindowController controller;
  tolerance.share = 0;
  controller_begin(solver, &controller);
  for (int64_t done = 0; done < request->run.steps;) {
    Attempt attempt = {0};
    Outcome outcome = {0};
    const stbddc_status status = controller_try(solver, &controller, request, done, tolerance, &attempt, &outcome);
    if (status) return controller_give_up(solver, &attempt, &outcome, status);
    TRY(controller_accept(solver, &controller, &attempt, &outcome));
    done += outcome.converged;
  }
  return controller_end(solver, &tolerance, request->run.steps_before > 0);
}
