/* The public solver: its settings, its state, and what it keeps between calls. */
#pragma once
#include "driver/events.h"
#include "driver/history.h"
#include "driver/setup.h"

/* Why a solve has ended before its last step, although nothing failed. */
typedef enum { ENDING_NONE, ENDING_EVENT, ENDING_STOPPED } Ending;

typedef struct {
  bool has_solved; /* so that the next call starts new figures */
  int64_t unknowns, steps, windows, window, slabs, subdomains, coarse_unknowns, threads, iterations, max_iterations;
  int64_t levels, nonlinear_iterations, retries, setups, fallbacks, rejected_steps, event, converged;
  double residual, error_estimate, next_dt, memory_mb, peak_memory_mb;
  double seconds[PHASE_COUNT];
  const char *method;
  Isa isa;
  StopReason stop_reason;
  Ending ending;
} Statistics;

struct stbddc_solver {
  Handle handle;
  stbddc_operator *op;
  Options options, environment;
  bool has_run; /* a solve or a set-up */
  stbddc_partition *host_partition;
  Output output;
  Events events;
  stbddc_monitor_fn monitor;
  void *monitor_user;
  double *times; /* that error-controlled steps must end on, ascending */
  int64_t time_count;

  int64_t step;
  double time;
  double next_dt;  /* that error control would try, or 0 */
  double *state;   /* [dof_count] */
  double *iterate; /* [dof_count]: the end of a window that did not converge */
  bool has_iterate;
  Run run;
  History history;

  Setup setup;
  Statistics statistics;
  double *step_residuals; /* of the statistics' steps */
  int64_t residual_capacity;
};

void solver_release(stbddc_solver *solver);

/* The request for equal steps from the state on. */
static inline Request solver_request(const stbddc_solver *solver, double dt, int64_t steps)
{
  return (Request){.run = {.steps_before = solver->step, .steps = steps, .start = solver->time, .dt = dt}};
}

/* Collective. Fails unless that would be a valid request, and the same on all ranks. */
stbddc_status solver_check_steps(const stbddc_solver *solver, double dt, int64_t steps);
