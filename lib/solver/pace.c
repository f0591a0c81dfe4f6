/* Walks through a run, window by window, and adapts their length to how they fare. */
#include "base/memory.h"
#include "solver/solver.h"

#include <math.h>
#include <string.h>

typedef struct {
  int64_t longest;  /* steps in the next window */
  int64_t retries;  /* in a row */
  int64_t waiting;  /* windows that must still converge before they grow again */
  int64_t patience; /* what `waiting` becomes after the next failure */
} Pace;

Window request_window(const Request *request, int64_t steps_before, double first_time, int64_t done, int64_t steps)
{
  /* Times count from the start of the call, so that rounding does not build up. */
  if (!request->sizes)
    return (Window){steps_before, steps, first_time + (double)done * request->dt, request->dt, NULL, NULL};
  return (Window){steps_before, steps, first_time, request->dt, request->sizes + done, request->ends + done};
}

/* Constant matrices keep their slabs, and pad the last window. Others are cut to fit, so the windows are made equal. */
static stbddc_status fit_window(stbddc_solver *solver, const Pace *pace, int64_t left, int64_t *steps)
{
  const bool varies = solver->setup.varies;
  *steps = varies && !window_is_chosen(&solver->options) ? divide_up(left, divide_up(left, pace->longest))
                                                         : MIN(left, pace->longest);
  return setup_fit(solver, varies ? *steps : pace->longest);
}

static bool is_worth_retrying(const stbddc_solver *solver, stbddc_status status)
{
  if (!operator_is_nonlinear(solver->op)) return solver->setup.varies && status == STBDDC_NOT_CONVERGED;
  return status == STBDDC_NOT_CONVERGED || status == STBDDC_ERROR_NOT_FINITE || status == STBDDC_ERROR_SINGULAR;
}

static int64_t advised_steps(const stbddc_solver *solver, int64_t steps, double most)
{
  return MAX(1, (int64_t)(fmin(model_advice(solver), most) * (double)steps));
}

static void slow_down(stbddc_solver *solver, const Attempt *attempt, stbddc_status status, Pace *pace)
{
  Runtime *rt = handle_runtime(solver);
  const int64_t steps = attempt->window.steps;
  pace->longest = attempt->is_hopeless ? advised_steps(solver, steps, 0.5) : steps / 2;
  if (status) {
    pace->retries++;
    pace->patience = MIN(MAX(1, 2 * pace->patience), 16);
    pace->waiting = pace->patience;
    runtime_log(rt, "%s", rt->message);
  }
  runtime_clear(rt);
  runtime_log(rt, "trying again from step %lld with %lld steps", (long long)solver->step + 1, (long long)pace->longest);
  solver->statistics.retries++;
}

/* A change of length costs a new set-up, so small ones are not made. */
static void keep_pace(const stbddc_solver *solver, const Attempt *attempt, Pace *pace)
{
  const int64_t steps = attempt->window.steps, advised = advised_steps(solver, steps, 2);
  pace->retries = 0;
  if (4 * advised < 3 * steps) pace->longest = advised;
  else if (pace->waiting) pace->waiting--;
  else if (2 * advised >= 3 * steps) pace->longest = MIN(MAX(advised, pace->longest), solver->setup.plan.window);
}

static stbddc_status record_steps(stbddc_solver *solver, int64_t count)
{
  const int64_t known = solver->statistics.steps;
  if (known + count > solver->residual_capacity) {
    SCOPED double *longer = NULL;
    ALLOCATE(handle_runtime(solver), longer, 2 * (known + count));
    if (known) memcpy(longer, solver->step_residuals, known * sizeof *longer);
    SWAP(solver->step_residuals, longer);
    solver->residual_capacity = 2 * (known + count);
  }
  memcpy(solver->step_residuals + known, solver->setup.step_norms, count * sizeof *solver->step_residuals);
  return grid_checkpoint(handle_grid(solver));
}

static stbddc_status finish_window(stbddc_solver *solver, Attempt attempt, stbddc_status status)
{
  Statistics *statistics = &solver->statistics;
  solver->has_iterate = status == STBDDC_NOT_CONVERGED || status == STBDDC_CANCELLED;
  if (solver->has_iterate) output_share_step(solver, attempt.window.steps - 1, solver->iterate);
  if (status && !solver->has_iterate) return status;
  statistics->windows++;
  if (!(attempt.residual <= statistics->residual)) statistics->residual = attempt.residual;
  if (status) statistics->error_estimate = fmax(statistics->error_estimate, attempt.error);
  TRY(status);
  attempt.window.steps = attempt.converged;
  run_add_window(&solver->run, &solver->setup.gauge, &attempt.tolerance, attempt.first_residual, attempt.converged);
  statistics->error_estimate = accuracy_relative_error(solver->run.component_count, solver->run.total);
  TRY(record_steps(solver, attempt.converged));
  return output_deliver(solver, &attempt);
}

/* A window cannot judge this, since a later one may still bring the change that makes its rounding small. */
static stbddc_status require_change_above_rounding(stbddc_solver *solver, const Tolerance *tolerance, bool continues)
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

stbddc_status solve_windows(stbddc_solver *solver, const Request *request)
{
  const double first_time = solver->time;
  const int64_t most_retries = option_integer(&solver->options, OPTION_RETRIES);
  const bool continues = solver->step > 0;
  Tolerance tolerance = tolerance_from_options(&solver->options);
  const double run_steps = (double)(solver->run.steps + request->steps);
  for (int c = 0; c < solver->run.component_count; c++) solver->run.total[c].error = 0;
  Pace pace = {.longest = solver->setup.plan.window};
  for (int64_t done = 0, steps; done < request->steps;) {
    TRY(fit_window(solver, &pace, request->steps - done, &steps));
    tolerance.share = (double)steps / run_steps;
    Attempt attempt = {.tolerance = tolerance,
                       .window = request_window(request, solver->step, first_time, done, steps),
                       .may_retry = steps > 1 && pace.retries < most_retries};
    const stbddc_status status = window_solve(solver, &attempt);
    if (status ? attempt.may_retry && is_worth_retrying(solver, status) : !attempt.converged) {
      slow_down(solver, &attempt, status, &pace);
      continue;
    }
    TRY(finish_window(solver, attempt, status));
    keep_pace(solver, &attempt, &pace);
    done += attempt.converged;
  }
  return require_change_above_rounding(solver, &tolerance, continues);
}
