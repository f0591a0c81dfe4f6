/* The public solver: its state, what it keeps set up between calls, and the steps of a solve. */
#ifndef STBDDC_SOLVER_SOLVER_H
#define STBDDC_SOLVER_SOLVER_H

#include "partition/partition.h"
#include "precond/method.h"

/* What a call asks for. */
typedef struct {
  double dt; /* 0 for a steady problem */
  int64_t steps;
  bool one_window;
} Request;

/* How it is solved. */
typedef struct {
  char method[32];
  int64_t window, most_slabs;
} Plan;

/* Each stage stands on those before it, and is kept for as long as its inputs stay the same. */
typedef struct {
  stbddc_partition *partition;
  int64_t wished_subdomains; /* 0 for the host's partition */

  Shapes shapes;

  Stages stages;

  WindowSystem system;
  int64_t matrix_version;
  double dt;

  Plan plan;
  uint64_t options_hash;
  const Method *method;
  void *preconditioner;
  MethodFacts facts;
  int64_t serial;          /* rises with each new preconditioner */
  double *load, *solution; /* window vectors */
  double *correction;      /* another, once it is needed */
  double *initial;         /* [total] */
  double *step_values;     /* [total in space] */
  double *by_mesh_dof;     /* [dof_count] */
  double *nodal;           /* [entry_count] */
  double *squares;         /* [steps with padding], and work space after that */
  KrylovWork krylov;
} Setup;

typedef enum {
  PHASE_SETUP,
  PHASE_PARTITION,
  PHASE_ASSEMBLY,
  PHASE_FACTOR,
  PHASE_COARSE,
  PHASE_SOLVE,
  PHASE_LOAD,
  PHASE_ITERATE,
  PHASE_OUTPUT,
  PHASE_CALLBACK,
  PHASE_COUNT
} Phase;

typedef struct {
  bool has_solved; /* so that the next call starts new figures */
  int64_t unknowns, steps, windows, window, slabs, subdomains, coarse_unknowns, threads, iterations, max_iterations;
  int64_t levels, converged;
  double residual, memory_mb, peak_memory_mb;
  double seconds[PHASE_COUNT];
  char method[32];
  Isa isa;
  StopReason stop_reason;
} Statistics;

struct stbddc_solver {
  Handle handle;
  stbddc_operator *op;
  Options options;
  stbddc_partition *host_partition;

  stbddc_step_fn output;
  void *output_user;
  bool output_in_order;
  stbddc_monitor_fn monitor;
  void *monitor_user;

  int64_t step;
  double time;
  double *state;   /* [dof_count] */
  double *iterate; /* [dof_count] */
  bool has_iterate;

  Setup setup;
  Statistics statistics;
};

/* A window while it is solved. On the free rows, the solution is setup.solution plus the guess. */
typedef struct {
  Window window;
  const double *guess; /* [total], for every step; NULL for zero */
} Attempt;

void solver_release(stbddc_solver *solver);

static inline void count_seconds(stbddc_solver *solver, Phase phase, double start)
{
  solver->statistics.seconds[phase] += clock_seconds() - start;
}

/* plan.c. All are collective, and cannot fail. */
int64_t plan_subdomains(const stbddc_solver *solver, const Request *request);
Plan plan_windows(const stbddc_solver *solver, const Request *request);

/* setup.c. Collective. A failure leaves nothing half set up. */
stbddc_status setup_update(stbddc_solver *solver, const Request *request);
void setup_free(Setup *setup);

/* window.c. All are collective. */

/* Fills setup.initial, setup.load and the fixed rows of setup.solution. */
stbddc_status window_load(stbddc_solver *solver, const Window *window);

/* Stopping short of the tolerance gives STBDDC_NOT_CONVERGED or STBDDC_CANCELLED, agreed on all ranks. */
stbddc_status window_solve(stbddc_solver *solver, Attempt *attempt);

/* output.c. All are collective. */

/* Hands the steps to the host, and makes the last one that it took the state. */
stbddc_status output_deliver(stbddc_solver *solver, const Attempt *attempt);

/* Gives every rank one step of the window, counted from 0. */
void output_share_step(const stbddc_solver *solver, const Attempt *attempt, int64_t step, double *by_mesh_dof);

/* run.c. Collective. Runs `work` with the process and the statistics prepared for it. */
stbddc_status solver_run(stbddc_solver *solver, const Request *request,
                         stbddc_status (*work)(stbddc_solver *, const Request *));
stbddc_status request_check(const stbddc_solver *solver, const Request *request);

/* statistics.c. Collective. Makes the figures the same on all ranks. */
void statistics_share(stbddc_solver *solver);

#endif
