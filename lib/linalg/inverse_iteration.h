/* Finds the softest mode of a matrix from solves with it. */
#pragma once
#include "base/runtime.h"

/* Applies `solve` so many times to an irregular vector of this size. Returns the factor by which the last solve made it
 * grow, which is about the inverse of the least eigenvalue. x gets the mode, with a root mean square of 1. */
double inverse_iteration(int32_t size, int steps, void (*solve)(const void *data, double *x), const void *data,
                         double *x);
