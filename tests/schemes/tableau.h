/* Plain Runge-Kutta stepping with dense matrices and published Butcher tableaux: the reference for the schemes. */
#ifndef STBDDC_TESTS_TABLEAU_H
#define STBDDC_TESTS_TABLEAU_H

#include "box.h"

/* A run of a box. All pointers but `box` and `scheme` may be NULL. */
typedef struct {
  const Box *box;
  const char *scheme; /* euler, cn, dg1 or dg2 */
  double dt;
  int64_t steps;
  const double *step_sizes; /* in place of dt */
  Field capacity;           /* scales each element's mass, taken at its centre */
} Run;

/* Returns u[1 + steps][nodes], to be freed. */
double *tableau_solve(const Run *run);

/* Collective. Solves with the library, and returns the largest difference of any step from `expected`, relative to its
 * largest value. It is infinite if the solve fails, or does not hand over each step once. */
double run_difference(const Run *run, BoxHost *host, const double *expected);

#endif
