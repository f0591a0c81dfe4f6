/* A box whose coefficients may vary in time and with u, solved by the library and by plain Runge-Kutta stepping. */
#ifndef STBDDC_TESTS_RUN_H
#define STBDDC_TESTS_RUN_H

#include "box.h"

/* All members but `box` may be zero. */
typedef struct {
  const Box *box;
  const char *scheme; /* euler, cn, dg1 or dg2 */
  double dt;
  int64_t steps;
  const double *step_sizes; /* in place of dt */

  Field capacity;                   /* scales each element's mass, taken at its centre */
  double (*storage)(double u);      /* the same, for the mean of its u */
  double (*conductivity)(double u); /* likewise its stiffness */
  double (*reaction)(double u);     /* adds to the source at each node */
  bool has_jacobian;
  bool as_residual; /* the library gets K u - f as one term */
} Run;

/* Applies the run's coefficients to an element with these values, and turns its load into that of the source. */
void run_modify(const Run *run, double t, const double *u, BoxElement *element);

/* The reference. Returns u[1 + steps][nodes], to be freed. */
double *tableau_solve(const Run *run);

typedef struct {
  Run run;
  BoxHost box;
} RunHost;

/* The rest are collective. The host must stay where it is; close its box. */
void run_open(const Run *run, const char *options, RunHost *host);
stbddc_status run_solve(const Run *run, const BoxHost *host);

/* Checks that the context's message contains these words. */
bool run_message_has(const RunHost *host, const char *words);

/* Solves, and returns the largest difference of any step from `expected`, relative to its largest value. It is infinite
 * if the solve fails, or does not hand over each step once. */
double run_difference(const Run *run, BoxHost *host, const double *expected);

/* Checks the run against the reference with each set of options, up to a NULL, on every grid of ranks. */
void run_check(Run run, const char *const *options);
void run_check_schemes(Run run, const char *const *options);

#endif
