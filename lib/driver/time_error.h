/* Estimates the error that the time scheme has made in each step of a solved window. doc/internals/time.md has the
 * method. */
#pragma once
#include "driver/window.h"

typedef struct {
  double rtol, atol;
} TimeTolerance;

/* The tolerance for the window's iteration that keeps its error out of the estimate. The host's own is kept if it is
 * set and stricter. */
Tolerance time_error_solver_tolerance(TimeTolerance wish, const Scheme *scheme, const Options *options);

/* The factor by which the estimate exceeds the error where the solution is smooth. */
double time_error_overstatement(TimeTolerance wish, const Scheme *scheme);

/* Collective. ratios[step] is the step's error over what the tolerance allows, and grows as the step size to the power
 * stages + 1. The tolerance refers to changes[component]. It uses up the window's load, residual and matrices. Fails
 * if the tolerance is below the rounding of the solution. */
stbddc_status time_error_estimate(WindowSolver *solver, TimeTolerance wish, const double *changes, double *ratios);
