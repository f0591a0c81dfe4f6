/* The starting guess of a window, and the residual that its iteration aims for. All functions are collective. */
#pragma once
#include "linear/solver.h"

/* Begins the stopping test for equations that have been evaluated at the state, and a preconditioner that is ready. A
 * linear problem may start from zero instead. `gain` multiplies a nonlinear problem's reference. */
stbddc_status target_begin(LinearSolver *linear, double gain, double *first_residual);

/* For a nonlinear problem, before it is linearised: the gain that the plain norm calls for. */
double target_gain_of_zero(LinearSolver *linear);

/* Local. Whether one application of the preconditioner solves the window. */
bool target_is_direct(const LinearSolver *linear);

/* Makes new weights for several components, and changes the target alike. */
void target_weigh_again(LinearSolver *linear);

/* A step on its own has converged when its residual is below rtol times its own right-hand side, which is D u. Counts
 * the steps before the first that has not, and finds a residual for the window at which all would have. */
stbddc_status target_count_steps(LinearSolver *linear, int64_t *count, double *needed);
