/* The exact solve of a coarsest level, which one rank in space holds: forward substitution through all steps, in which
 * the time ranks take turns. */
#pragma once
#include "linalg/local_solver.h"
#include "spacetime/slabs.h"

/* D and B of a step. An unknown that no other equation of its step uses stays out of the factor. */
typedef struct {
  int32_t *order; /* the unknowns in the solver's order, then the others */
  LocalSolver solver;
  Sparse others;  /* their rows of D, by the solver's columns */
  double *pivots; /* and their diagonal */
  Sparse below;   /* B, with its rows in that order */
} DirectStep;

/* Safe in threads. Frees what `step` held. */
stbddc_status direct_step_set(Runtime *rt, const Sparse *diagonal, const Sparse *below, LocalSolverSettings settings,
                              DirectStep *step);

/* x = inv(D) x, in the step's order. */
void direct_step_solve(const DirectStep *step, double *x);

typedef struct {
  Slabs slabs;
  int32_t size, count;
  DirectStep *steps;
  const int32_t *step_of; /* for each step that this rank holds; NULL if there is only one */
  double *work;           /* [2][size] */
} DirectMarch;

/* Once the members that are not allocated here are set. The caller then sets each of the steps. */
stbddc_status direct_march_allocate(DirectMarch *march);
void direct_march_free(DirectMarch *march);

/* Among time ranks. z = inv(A) r for vectors [size][row width]. */
void direct_march_solve(const DirectMarch *march, const double *r, double *z);
