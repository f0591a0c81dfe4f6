/* Solves one window, and says how it went. All functions that return a status are collective. */
#pragma once
#include "driver/lagged.h"
#include "driver/output.h"
#include "linear/guess.h"
#include "nonlinear/solver.h"
#include "precond/choice.h"

/* Everything that depends on the slabs of a window. It points into itself. */
typedef struct {
  WindowEquations equations;
  LaggedPreconditioner lagged;
  LinearSolver linear;
  NonlinearSolver nonlinear;
  StepBuffers buffers;
  bool has_solved;        /* the equations hold a window that has converged */
  double *step_residuals; /* the plain norm of each step's, after a solve */
} WindowSolver;

/* `lagged` comes with its first six members. *solver is to be destroyed after a failure too. */
stbddc_status window_solver_create(const Problem *problem, WindowLayout layout, LaggedPreconditioner lagged,
                                   const Run *run, WindowSolver **solver);
void window_solver_destroy(WindowSolver **solver);

/* For constant matrices: turns to another step size, if the method can do so without a new set-up. */
stbddc_status window_solver_rescale(WindowSolver *solver, double dt, bool *is_done);

typedef struct {
  Window window;
  const double *state; /* [dof_count]: before it */
  Tolerance tolerance;
  Monitor monitor;
  bool may_retry;       /* a shorter window follows if this one fails */
  const Choice *choice; /* that has led to the method; may be NULL */
  Guess *guess;         /* may be NULL */
} Attempt;

typedef struct {
  bool varies_too_much; /* so that the window was not tried */
  int64_t converged;    /* steps */
  StopReason reason;
  int64_t iterations, nonlinear_iterations;
  double first_residual;  /* of the starting guess */
  double residual, error; /* relative */
} Outcome;

/* Completes the set-up for a window whose matrices vary. */
stbddc_status window_prepare(WindowSolver *solver, const Window *window, const double *state);

/* Stopping short of the tolerance gives STBDDC_NOT_CONVERGED or STBDDC_CANCELLED. The ranks have agreed on a failure.
 */
stbddc_status window_solve(WindowSolver *solver, const Attempt *attempt, Outcome *outcome);
