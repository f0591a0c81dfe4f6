#include "driver/controller.h"
#include "driver/feedback.h"
#include "driver/statistics.h"

/* After repeated failures, at most so many windows must converge before a longer one is tried again. */
enum { MOST_PATIENCE = 16 };
/* A change of length costs a new set-up. So it is made only if the spread calls for less or more than these factors,
 * and a window grows by at most the last. */
static const double WORTH_SHORTENING = 0.75, WORTH_LENGTHENING = 1.5, MOST_GROWTH = 2;

/* After so many windows in a row that feedback has cut to this part of their length or less, the steps are taken one by
 * one for a while. That while grows each time. */
enum { MOST_POOR_WINDOWS = 3, POOR_PART = 8, FIRST_FEEDBACK_PATIENCE = 64 };
/* A step up to an event is resized along its polynomial by at most this part, which leaves an error of about its
 * square. */
static const double MOST_RESIZING = 1e-3;
/* More steps towards an event would only bisect a function that jumps. */
enum { MOST_EVENT_STEPS = 40 };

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

static void adapt_to_feedback(int64_t steps, const Delivery *delivery, WindowController *controller)
{
  const bool is_poor = delivery->is_outdated && delivery->taken <= MAX(1, steps / POOR_PART);
  controller->poor_windows = is_poor ? controller->poor_windows + 1 : 0;
  if (controller->poor_windows < MOST_POOR_WINDOWS) return;
  controller->longest = 1;
  controller->waiting = controller->feedback_patience = MAX(FIRST_FEEDBACK_PATIENCE, 4 * controller->feedback_patience);
}

/* Hands the steps to the host, and makes the last one that it took the state. */
static stbddc_status deliver(stbddc_solver *solver, const Window *window, Delivery *delivery)
{
  const WindowSolver *solved = solver->setup.window;
  TRY(history_note(handle_runtime(solver), &solver->history, &solver->options, window, delivery->steps));
  TRY(statistics_record_steps(solver, delivery->steps, solved->step_residuals));
  const double start = clock_seconds();
  const stbddc_status status =
      output_deliver(&solver->output, &solved->buffers, &solved->equations, window, solver->state, delivery);
  if (delivery->taken) {
    const Moment end = moment_of_step(window, delivery->taken - 1);
    output_share_step(&solved->buffers, solved->equations.solution, delivery->taken - 1, solver->state);
    solver->statistics.steps += end.step - solver->step;
    solver->history.count += window->is_periodic ? 0 : end.step - solver->step;
    solver->step = end.step;
    solver->time = end.time;
  }
  count_seconds(handle_runtime(solver), PHASE_OUTPUT, start);
  TRY(grid_agree(handle_grid(solver), status));
  if (delivery->is_stopped) solver->statistics.ending = ENDING_STOPPED;
  return STBDDC_OK;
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

/* Solves one step of this size from the state, as a window of its own. */
static stbddc_status solve_one_step(stbddc_solver *solver, const Attempt *like, double dt, Attempt *attempt)
{
  Request request = solver_request(solver, dt, 1);
  WindowController controller = {.longest = 1};
  Outcome outcome = {0};
  request.run.is_controlled = like->window.is_controlled;
  request.keeps_method = true;
  TRY(setup_update(&solver->setup, solver->host_partition, &request));
  const stbddc_status status = controller_try(solver, &controller, &request, 0, like->tolerance, attempt, &outcome);
  return status ? controller_give_up(solver, attempt, &outcome, status) : STBDDC_OK;
}

/* A step's polynomial is less accurate within the step than at its end. So the event's `part` of the step of size dt is
 * only a guess, and steps from the state are solved until one ends very near the event. */
static stbddc_status step_to_event(stbddc_solver *solver, const Attempt *like, double dt, double part)
{
  double shortest = 0, longest = dt, size = part * dt;
  Attempt attempt = {0};
  Crossing crossing;
  for (int tries = 1;; tries++) {
    TRY(solve_one_step(solver, like, size, &attempt));
    const WindowSolver *solved = solver->setup.window;
    TRY(events_locate(&solver->events, &solved->buffers, &solved->equations, &attempt.window, solver->state, 0,
                      fmax(1 + MOST_RESIZING, fmin(longest / size, 2)), &crossing));
    if (fabs(crossing.part - 1) <= MOST_RESIZING) break;
    if (tries > MOST_EVENT_STEPS) {
      crossing.part = 1;
      break;
    }
    *(crossing.is_within_step ? &longest : &shortest) = size;
    size *= crossing.part;
    if (!(size > shortest && size < longest) || tries % 4 == 0) size = (shortest + longest) / 2;
    if (tries == MOST_EVENT_STEPS) size = longest;
  }
  const WindowSolver *solved = solver->setup.window;
  TRY(events_resize_step(&solved->buffers, &solved->equations, solver->state, crossing.part));
  const double end = solver->time + crossing.part * size;
  attempt.window.dt *= crossing.part;
  attempt.window.ends = &end;
  TRY(deliver(solver, &attempt.window, &(Delivery){.steps = 1}));
  solver->statistics.ending = ENDING_EVENT;
  solver->statistics.event = MIN(crossing.function, solver->events.count - 1) + solver->op->mesh->index_base;
  return STBDDC_OK;
}

void controller_count(stbddc_solver *solver, WindowController *controller, const Attempt *attempt,
                      const Outcome *outcome)
{
  const Gauge *gauge = &solver->setup.window->linear.gauge;
  count_window(outcome, &solver->statistics);
  run_add_window(&solver->run, gauge->components, gauge->window_change, &attempt->tolerance, outcome->first_residual,
                 outcome->converged);
  solver->statistics.error_estimate = accuracy_relative_error(solver->run.component_count, solver->run.total);
  adapt_length(&solver->setup, attempt->window.steps, controller);
}

stbddc_status controller_accept(stbddc_solver *solver, WindowController *controller, const Attempt *attempt,
                                const Outcome *outcome)
{
  const WindowSolver *solved = solver->setup.window;
  Window window = attempt->window;
  window.steps = outcome->converged;
  controller_count(solver, controller, attempt, outcome);
  Delivery delivery = {0};
  Crossing crossing = {.part = INFINITY};
  TRY(events_scan(&solver->events, &solved->buffers, &solved->equations, &window, solver->state,
                  !solver->statistics.steps, &delivery.steps));
  const bool has_event = delivery.steps < window.steps;
  if (has_event)
    TRY(events_locate(&solver->events, &solved->buffers, &solved->equations, &window, solver->state, delivery.steps, 1,
                      &crossing));
  const stbddc_status status = deliver(solver, &window, &delivery);
  solver->run.steps -= window.steps - delivery.taken;
  TRY(status);
  adapt_to_feedback(window.steps, &delivery, controller);
  if (!has_event || delivery.is_outdated || delivery.is_stopped) return STBDDC_OK;
  return step_to_event(solver, attempt, window_step_size(&window, delivery.steps), fmin(crossing.part, 1));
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
                         steps > 1 && !request->is_one_window && controller->retries < most_retries,
                         &setup->choice,
                         &setup->guess};
    if (tolerance.share == 0) attempt->tolerance.share = (double)steps / (double)(solver->run.steps + left);
    if (solver->output.has_feedback && steps > 1 && !request->is_one_window && !request->run.adjoint &&
        feedback_can_matter(solver->op))
      attempt->window.digests = memset(setup->window->buffers.digests, 0, steps * sizeof(uint64_t));
    const stbddc_status status = window_solve(setup->window, attempt, outcome);
    count_iterations(outcome, &solver->statistics);
    const bool was_too_early =
        attempt->window.digests && (status == STBDDC_ERROR_CALLBACK || status == STBDDC_ERROR_NOT_FINITE);
    if (!status && (outcome->converged || request->is_one_window)) return STBDDC_OK;
    const bool blames_method =
        status == STBDDC_NOT_CONVERGED && setup->choice.is_tentative && setup->window->linear.has_stalled;
    if (!status || was_too_early || (attempt->may_retry && !blames_method && controller_may_recover(solver, status))) {
      shorten(setup->window, attempt, outcome, status, controller);
      continue;
    }
    TRY(setup_fall_back(setup, status));
    *controller = (WindowController){.longest = setup->plan.window};
  }
}

stbddc_status controller_solve(stbddc_solver *solver, const Request *request)
{
  Tolerance tolerance = tolerance_from_options(&solver->options);
  WindowController controller;
  tolerance.share = 0;
  controller_begin(solver, &controller);
  for (int64_t done = 0; done < request->run.steps && !solver->statistics.ending;) {
    Attempt attempt = {0};
    Outcome outcome = {0};
    const stbddc_status status = controller_try(solver, &controller, request, done, tolerance, &attempt, &outcome);
    if (status) return controller_give_up(solver, &attempt, &outcome, status);
    TRY(controller_accept(solver, &controller, &attempt, &outcome));
    done = request->run.is_steady ? 1 : solver->step - request->run.steps_before;
  }
  return controller_end(solver, &tolerance, request->run.steps_before > 0);
}
