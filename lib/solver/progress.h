/* The iteration on one window, and the parts that it is made of. All functions are collective. */
#ifndef STBDDC_SOLVER_PROGRESS_H
#define STBDDC_SOLVER_PROGRESS_H

#include "solver/solver.h"

/* setup.residual holds the residual of setup.solution. */
typedef struct {
  stbddc_solver *solver;
  const Window *window;
  bool may_retry;
  StoppingTest test;
  int64_t iterations, nonlinear_iterations;
  double interface_error; /* as the latest Krylov solve has estimated it, if that still holds; else 0 */
} Progress;

/* linear.c */

/* Measures the solution and its residual. */
void progress_measure(Progress *progress);

/* Gives the gauge and the method new weights, from what the gauge knows of the components. */
void progress_weigh(Progress *progress);

/* Brings setup.residual up to date for a linear problem. */
void linear_update_residual(const Progress *progress);

/* The residual that BDDC's first interior solves leave, if the options refer to that; else the residual. */
stbddc_status linear_reference(const Progress *progress, double *reference);

/* correction <- about inv(A) times the residual, leaving `tolerance` of it. Sets the reason. With `on_model`, A is the
 * model's matrix and not the true one. */
stbddc_status linear_correct(Progress *progress, double tolerance, bool on_model, Update update, double *correction);

/* Iterates until the target is met, or the reason says why not. It may be called again with a lower target. */
stbddc_status linear_converge(Progress *progress);

/* Sets the errors in the gauge. `work` is a window vector, and may be setup.residual. */
stbddc_status linear_estimate_error(Progress *progress, double *work);

/* Adds the error that the rounding of K can cause. `work` is as above. */
stbddc_status linear_add_rounding_error(Progress *progress, double *work);

/* nonlinear.c */

/* Asks the host for the matrices that vary, and for a nonlinear problem finds the residual. */
stbddc_status nonlinear_evaluate(const Progress *progress);

/* Brings the matrices and the method up to date for a linear solve. */
stbddc_status nonlinear_linearise(Progress *progress);

/* As linear_converge. The first call expects the matrices to be linearised at the iterate. */
stbddc_status nonlinear_converge(Progress *progress);

#endif
