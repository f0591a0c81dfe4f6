/* Plain time stepping with dense matrices: the reference for the library's answers. */
#ifndef STBDDC_TESTS_STEPPING_H
#define STBDDC_TESTS_STEPPING_H

#include "box.h"

/* Backward Euler from the box's initial values. Returns u[1 + steps][nodes], to be freed. */
double *stepping_solve(const Box *box, double dt, int64_t steps);

/* Collective. Solves with the library, and returns the largest difference of any step from stepping_solve, relative to
 * the largest value. It is infinite if the solve fails, or does not hand over each step once. */
double stepping_difference(BoxHost *host, double dt, int64_t steps);

/* The same, for a box and options as box_set_options takes them. *iterations may be NULL. */
double stepping_compare(const Box *box, const char *options, double dt, int64_t steps, int64_t *iterations);

#endif
