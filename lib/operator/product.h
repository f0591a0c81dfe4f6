/* Products with the matrix A of a window, and norms. They communicate, but cannot fail. */
#ifndef STBDDC_OPERATOR_PRODUCT_H
#define STBDDC_OPERATOR_PRODUCT_H

#include "operator/march.h"

/* y <- A x, on the free rows of both. */
void system_multiply(const WindowSystem *system, const double *x, Update update, double *y);

/* Moves what is known to the right-hand side: the fixed rows of x, and the values initial[total] before the window. */
void system_subtract_known(const WindowSystem *system, const double *x, const double *initial, double *y);

/* y = A x for the x that has the free values of constant[total] at every step. */
void system_multiply_constant(const WindowSystem *system, const double *constant, double *y);

/* squares[step] = the sum of the squares of x - y over the free rows, for each step of the slabs, padding included.
 * y may be NULL. `work` has a row for each thread. */
void system_step_squares(const WindowSystem *system, const double *x, const double *y, double *work, double *squares);

/* Sets the steps from `steps` on to zero in the free rows. */
void system_clear_padding(const WindowSystem *system, int64_t steps, double *x);

#endif
