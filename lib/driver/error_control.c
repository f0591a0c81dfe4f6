#include "driver/error_control.h"
#include "base/text.h"
#include "driver/controller.h"
#include "driver/step_sizes.h"
#include "driver/time_error.h"
#include "precond/choice.h"

enum {
  /* On each time rank. They fill the lanes, and longer windows would lose more to each rejection. */
  WINDOW_STEPS = 16,
  /* A run that knows nothing of its data takes at least so many steps, so that it does not pass over a pulse. */
  FEWEST_STEPS = 16
};
/* From this relative tolerance down, the fifth-order scheme is faster than the third-order one. The second is
 * for nonlinear problems, where each stage costs calls of the host in every iteration. */
static const double HIGH_ORDER_RTOL = 3e-3, NONLINEAR_HIGH_ORDER_RTOL = 3e-6;
/* The shortest step, as a part of the run, while the time is near zero. */
static const double SHORTEST_PART = 1e-30;

typedef struct {
  stbddc_solver *solver;
  TimeTolerance wish;
  Tolerance tolerance;
  StepSizes sizes;
  WindowController windows;
  int64_t horizon;            /* the most steps in a window */
  double set_up_dt;           /* that the set-up was made for */
  double *ends, *errors;      /* [horizon] */
  double *changes, *glimpsed; /* [component]: what the tolerance refers to, and the change of a rejected window */
} ErrorControl;

static void error_control_free(ErrorControl *control)
{
  RELEASE(control->ends, control->errors, control->changes, control->glimpsed);
}

static stbddc_status begin(stbddc_solver *solver, const Request *request, ErrorControl *control)
{
  Runtime *rt = handle_runtime(solver);
  Options *options = &solver->options;
  const TimeTolerance wish = {option_real(options, OPTION_TIME_RTOL), option_real(options, OPTION_TIME_ATOL)};
  const double high_order_rtol = operator_is_nonlinear(solver->op) ? NONLINEAR_HIGH_ORDER_RTOL : HIGH_ORDER_RTOL;
  if (!options->is_set[OPTION_SCHEME])
    TRY(options_set(rt, options, "scheme", wish.rtol <= high_order_rtol ? "dg2" : "dg1"));
  const Scheme scheme = scheme_from_options(options);
  const double span = request->end - solver->time, first = request->run.dt > 0 ? request->run.dt : solver->next_dt;
  const double longest = option_real(options, OPTION_TIME_MAX_STEP);
  const int64_t window = option_integer(options, OPTION_WINDOW);
  *control = (ErrorControl){solver, wish, .tolerance = time_error_solver_tolerance(wish, &scheme, options)};
  control->sizes = (StepSizes){.end = request->end,
                               .times = solver->times,
                               .time_count = solver->time_count,
                               .longest = longest != AUTO ? longest
                                          : first > 0     ? INFINITY
                                                          : span / FEWEST_STEPS,
                               .shortest = SHORTEST_PART * span,
                               .order = scheme.stages + 1,
                               .overstatement = time_error_overstatement(wish, &scheme),
                               .wish = first > 0 ? first : span / FEWEST_STEPS,
                               .trouble = -INFINITY};
  control->horizon = window != AUTO ? window : (int64_t)WINDOW_STEPS * handle_grid(solver)->time_size;
  ALLOCATE(rt, control->ends, control->horizon);
  ALLOCATE(rt, control->errors, control->horizon);
  ALLOCATE(rt, control->changes, solver->run.component_count);
  ALLOCATE(rt, control->glimpsed, solver->run.component_count);
  return grid_checkpoint(handle_grid(solver));
}

/* Chooses the next steps, and brings the set-up in line with their size. */
static stbddc_status plan_request(ErrorControl *control, Request *request)
{
  stbddc_solver *solver = control->solver;
  const int64_t most = control->set_up_dt > 0 ? control->windows.longest : control->horizon;
  const int64_t steps = step_sizes_plan(&control->sizes, solver->time, most, control->ends);
  *request = solver_request(solver, control->sizes.dt, control->horizon);
  request->run.is_controlled = true;
  if (control->sizes.dt != control->set_up_dt) {
    const bool is_shortened = control->set_up_dt > 0 && control->windows.longest < solver->setup.plan.window;
    request->keeps_method = control->set_up_dt > 0;
    TRY(setup_update(&solver->setup, solver->host_partition, request));
    control->set_up_dt = control->sizes.dt;
    control->windows.longest = MIN(solver->setup.plan.window, is_shortened ? most : control->horizon);
  }
  request->run.steps = steps;
  request->run.ends = control->ends;
  return STBDDC_OK;
}

/* Whether the host can see any step but the last of the call. In a nonlinear problem an error that has died away may
 * still have changed the course, so there all steps count. */
static bool each_step_counts(const stbddc_solver *solver)
{
  return comm_any(handle_grid(solver)->world, solver->output.function || solver->output.stage_function ||
                                                  solver->events.count || operator_is_nonlinear(solver->op));
}

/* A solution that starts from rest has no change yet for the tolerance to refer to. So a window that was rejected from
 * its first step lends its change to the next. */
static stbddc_status judge(ErrorControl *control, const Attempt *attempt, Outcome *outcome)
{
  stbddc_solver *solver = control->solver;
  const Gauge *gauge = &solver->setup.window->linear.gauge;
  for (int c = 0; c < gauge->component_count; c++)
    control->changes[c] = fmax(gauge->components[c].change, control->glimpsed[c]);
  TRY(grid_agree(handle_grid(solver),
                 time_error_estimate(solver->setup.window, control->wish, control->changes, control->errors)));
  if (!each_step_counts(solver)) step_sizes_forgive_layer(outcome->converged, control->errors);
  const int64_t accepted = step_sizes_judge(&control->sizes, outcome->converged, attempt->window.ends, control->errors,
                                            control->windows.longest);
  for (int c = 0; c < gauge->component_count; c++) control->glimpsed[c] = accepted ? 0 : gauge->components[c].change;
  runtime_log(handle_runtime(solver), "from the time %.6g, %lld of %lld steps of %.3g are accepted", solver->time,
              (long long)accepted, (long long)outcome->converged, attempt->window.dt);
  solver->statistics.rejected_steps += outcome->converged - accepted;
  outcome->converged = accepted;
  return STBDDC_OK;
}

static stbddc_status refuse_step(const ErrorControl *control, bool has_failed)
{
  stbddc_solver *solver = control->solver;
  Runtime *rt = handle_runtime(solver);
  char cause[MESSAGE_SIZE];
  text_copy(has_failed ? rt->message : "its error is still too large; the solution may grow without bound there", cause,
            sizeof cause);
  runtime_clear(rt);
  solver->statistics.stop_reason = STOP_STAGNATION;
  return FAIL(rt, STBDDC_NOT_CONVERGED, "at the time %.15g the step size has shrunk to nothing (%.2g), and %s%s",
              solver->time, control->sizes.dt, has_failed ? "the step still fails: " : "", cause);
}

static stbddc_status take_window(ErrorControl *control)
{
  stbddc_solver *solver = control->solver;
  StepSizes *sizes = &control->sizes;
  Request request;
  Attempt attempt = {0};
  Outcome outcome = {0};
  TRY(plan_request(control, &request));
  const bool is_shortest = sizes->dt < 2 * step_sizes_least(sizes, solver->time);
  const stbddc_status status =
      controller_try(solver, &control->windows, &request, 0, control->tolerance, &attempt, &outcome);
  if (status && !controller_may_recover(solver, status)) return controller_give_up(solver, &attempt, &outcome, status);
  if (status) {
    if (is_shortest) return refuse_step(control, true);
    runtime_clear(handle_runtime(solver));
    step_sizes_note_failure(sizes, solver->time + sizes->dt);
    solver->statistics.rejected_steps++;
    return STBDDC_OK;
  }
  const stbddc_status judged = judge(control, &attempt, &outcome);
  if (judged == STBDDC_NOT_CONVERGED) solver->statistics.stop_reason = STOP_ROUNDING;
  TRY(judged);
  if (outcome.converged) return controller_accept(solver, &control->windows, &attempt, &outcome);
  return is_shortest ? refuse_step(control, false) : STBDDC_OK;
}

stbddc_status error_control_solve(stbddc_solver *solver, const Request *request)
{
  SCOPED_BY(error_control_free) ErrorControl control = {0};
  const bool continues = solver->step > 0;
  TRY(begin(solver, request, &control));
  controller_begin(solver, &control.windows);
  while (solver->time < request->end && !solver->statistics.ending) {
    TRY(take_window(&control));
    solver->next_dt = control.sizes.wish;
  }
  return controller_end(solver, &control.tolerance, continues);
}
