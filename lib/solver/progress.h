/* The iteration on one window, and the parts that it is made of. All functions are collective. */
#ifndef STBDDC_SOLVER_PROGRESS_H
#define STBDDC_SOLVER_PROGRESS_H

#include "solver/solver.h"

/* setup.load holds the residual of setup.solution, and setup.norms the norm of each of its steps. */
typedef struct {
  stbddc_solver *solver;
  const Window *window;
  bool may_retry;
  bool has_solution; /* else the free rows of setup.solution stand for zero */
  double reference;  /* the residual that rtol refers to */
  double floor;      /* below this, a residual is rounding */
  double target, residual;
  int64_t iterations, nonlinear_iterations;
  StopReason reason;
} Progress;

/* linear.c */

void progress_measure(Progress *progress);

/* Starts the iteration from the load in setup.load. `product` is A times the state held through the window, or NULL if
 * that is zero. Returns whether that is the guess, and not zero. */
bool progress_choose_guess(Progress *progress, const double *product);

/* Sets the target from the reference. */
void progress_aim(Progress *progress);

/* The residual that BDDC's first interior solves leave, if the options refer to that; else the residual. */
double linear_reference(const Progress *progress);

/* correction = about inv(A) times the residual, leaving `tolerance` of it. Sets the reason. With
 * `on_model`, A is the model's matrix and not the true one. */
stbddc_status linear_correct(Progress *progress, double tolerance, bool on_model, double *correction);

/* Iterates until the target is met, or the reason says why not. It may be called again with a lower target. */
stbddc_status linear_converge(Progress *progress);

/* nonlinear.c */

/* For a window that is nonlinear or has varying matrices: holds the state through it, and finds the residual. */
stbddc_status nonlinear_begin(Progress *progress);

/* Brings the matrices and the method up to date for a linear solve. */
stbddc_status nonlinear_linearise(Progress *progress);

/* As linear_converge. */
stbddc_status nonlinear_converge(Progress *progress);

#endif
