/* Estimates the error that an iterate still has, for each component, and puts it in the gauge. All functions are
 * collective. `work` is a window vector, and may be the residual. */
#pragma once
#include "linear/solver.h"

/* From this condition number on, rounding in its local solves can hide a mode from any preconditioner. */
static const double UNSAFE_CONDITION = 1e9;

stbddc_status linear_estimate_error(LinearSolver *linear, double *work);

/* Adds the error that the rounding of K can cause. */
stbddc_status linear_add_rounding_error(LinearSolver *linear, double *work);
