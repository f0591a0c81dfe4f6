/* The public solver: its state, what it keeps set up between calls, and the steps of a solve. */
#ifndef STBDDC_SOLVER_SOLVER_H
#define STBDDC_SOLVER_SOLVER_H

#include "linalg/krylov/anderson.h"
#include "partition/partition.h"
#include "precond/method.h"
#include "solver/gauge.h"
#include "solver/model.h"

/* What a call asks for. */
typedef struct {
  double dt; /* 0 for a steady problem */
  int64_t steps;
  bool one_window;
  const double *sizes, *ends; /* as in a Window */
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

  Subassembled mass, stiffness; /* without values if they vary */
  WindowSystem system;
  int64_t matrix_version;
  double dt;
  bool varies; /* so that the system's matrices are only a model */

  Plan plan;
  uint64_t options_hash;

  /* Window vectors. The load leaves out what depends on the solution, and only the solution has the fixed rows. */
  double *load, *solution, *residual;
  double *correction;  /* NULL until it is needed */
  double *initial;     /* [total] */
  double *before;      /* as in an Iterate */
  double *step_values; /* [total in space] */
  double *by_mesh_dof; /* [dof_count] */
  double *nodal;       /* [entry_count] */
  double *step_norms;  /* for system_norm; after a window, the plain norms of its residual */
  KrylovWork krylov;
  Anderson anderson;
  WindowOperator a;
  Gauge gauge;

  Model model;
  const Method *method;
  void *preconditioner;
  MethodFacts facts;
  double understatement; /* of errors by the preconditioner, as far as it is known */
  bool is_calibrated;
  int64_t serial; /* rises with each new preconditioner or window of varying matrices */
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
  int64_t levels, nonlinear_iterations, retries, setups, converged;
  double residual, error_estimate, memory_mb, peak_memory_mb;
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
  Run run;

  Setup setup;
  Statistics statistics;
  double *step_residuals; /* of the statistics' steps */
  int64_t residual_capacity;
};

/* A window while it is solved. */
typedef struct {
  Window window;
  Tolerance tolerance;
  bool may_retry;         /* a shorter window follows if this one fails */
  bool is_hopeless;       /* its matrices vary so much that it was not tried */
  int64_t converged;      /* steps */
  double first_residual;  /* of the starting guess */
  double residual, error; /* relative */
} Attempt;

void solver_release(stbddc_solver *solver);

static inline void count_seconds(stbddc_solver *solver, Phase phase, double start)
{
  solver->statistics.seconds[phase] += clock_seconds() - start;
}

/* The seconds of the phases that a window's iteration may run in between. */
static inline double statistics_other_seconds(const Statistics *statistics)
{
  const double *seconds = statistics->seconds;
  return seconds[PHASE_ASSEMBLY] + seconds[PHASE_FACTOR] + seconds[PHASE_COARSE] + seconds[PHASE_LOAD];
}

/* The gauge's norm on window vectors. */
static inline Norm setup_norm(const Setup *setup)
{
  return (Norm){{{setup->system.decomposition->free, slabs_row_width(&setup->system.slabs), setup->gauge.weights}}};
}

/* plan.c. All are collective, and cannot fail. */
int64_t plan_subdomains(const stbddc_solver *solver, const Request *request);
Plan plan_windows(const stbddc_solver *solver, const Request *request);
Plan plan_shorten(const stbddc_solver *solver, Plan plan, int64_t window);

/* setup.c. All but the frees are collective. A failure leaves nothing half set up. */

/* For the request's first window. Where matrices vary, the method is left to model_update. */
stbddc_status setup_update(stbddc_solver *solver, const Request *request);

/* Cuts the slabs for a window of this many steps, which are at most the plan's. */
stbddc_status setup_fit(stbddc_solver *solver, int64_t steps);

stbddc_status setup_create_method(stbddc_solver *solver);
/* z = B r with the method, for a residual of the host's equations. z may be r. */
stbddc_status setup_precondition(const Setup *setup, bool may_be_rough, const double *r, double *z);
stbddc_status setup_reserve_correction(Setup *setup);
void setup_free_method(Setup *setup);
void setup_free(Setup *setup);

/* model.c. All that take the solver are collective. */

/* Whether the host has set the length of the windows. */
bool window_is_chosen(const Options *options);

/* The longest window for varying matrices that the library would choose itself. */
int64_t model_longest_window(const stbddc_solver *solver);

/* Makes the method serve the varying matrices as they are now. With `is_hopeless`, it may say that instead. */
stbddc_status model_update(stbddc_solver *solver, bool *is_hopeless);

/* Learns from a linear solve. */
void model_judge(Model *model, const KrylovResult *result, double first_residual);

/* The length that the spread of the matrices calls for, over that of the current window. */
double model_advice(const stbddc_solver *solver);

/* window.c. All are collective. */

/* Fills setup.residual with the right-hand side of a linear window, with the known values moved into it. */
stbddc_status window_load(stbddc_solver *solver, const Window *window);

/* Completes the set-up where matrices vary. */
stbddc_status window_prepare(stbddc_solver *solver, const Window *window);

/* Stopping short of the tolerance gives STBDDC_NOT_CONVERGED or STBDDC_CANCELLED. The ranks have agreed on a failure.
 */
stbddc_status window_solve(stbddc_solver *solver, Attempt *attempt);

/* pace.c. Collective. Solves the request's steps, after setup_update. */
stbddc_status solve_windows(stbddc_solver *solver, const Request *request);

/* Some steps of a request that began at `first_time`, from step `done` on. */
Window request_window(const Request *request, int64_t steps_before, double first_time, int64_t done, int64_t steps);

/* output.c. All are collective. */

/* Hands the steps to the host, and makes the last one that it took the state. */
stbddc_status output_deliver(stbddc_solver *solver, const Attempt *attempt);

/* Gives every rank one step of the window, counted from 0. */
void output_share_step(const stbddc_solver *solver, int64_t step, double *by_mesh_dof);

/* run.c. Collective. Runs `work` with the process and the statistics prepared for it. */
stbddc_status solver_run(stbddc_solver *solver, const Request *request,
                         stbddc_status (*work)(stbddc_solver *, const Request *));

/* Collective. As `work`: the whole set-up for the request's first window. */
stbddc_status solver_prepare(stbddc_solver *solver, const Request *request);
stbddc_status request_check(const stbddc_solver *solver, const Request *request);

/* statistics.c. Collective. Makes the figures the same on all ranks. */
void statistics_share(stbddc_solver *solver);

#endif
