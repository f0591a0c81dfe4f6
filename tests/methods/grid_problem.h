/* The kit's Q1 elements on the unit square or cube, as the two papers' examples use them. Every rank holds the whole
 * mesh, and a call that fails fails the test. */
#ifndef STBDDC_TESTS_GRID_PROBLEM_H
#define STBDDC_TESTS_GRID_PROBLEM_H

#include <stbddc_fem.h>
#include <stdbool.h>

typedef double (*PointValue)(const double x[3], double t);

typedef struct {
  int dimension, cells;
  int blocks;                   /* in each direction; 0 leaves them to the solver */
  bool nested;                  /* else the levels come from aggregation */
  double speed;                 /* in each direction */
  PointValue initial, boundary; /* may be NULL */

  /* May be NULL. The load is M times its nodal values. With a source, the first step's load also takes over the inner
   * initial values: the solver would otherwise start from them, where the reference starts from zero. */
  PointValue source;

  stbddc_context *context;
  stbddc_solver *solver;
  stbddc_operator *op;
  int64_t length;
  double (*points)[3];
  char coarsening[64]; /* multigrid's sequence, from the log */
} GridProblem;

/* Fills in the members from `context` on. The problem must stay where it is. */
void grid_problem_open(GridProblem *problem);
void grid_problem_close(GridProblem *problem);

/* Sets options from text such as "rtol=1e-8 slabs=4". */
void set_options(stbddc_solver *solver, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The iterations for one window from the solver's state. */
int window_iterations(stbddc_solver *solver, double dt, int steps);

/* The largest difference between the solver's state and `exact`, and the value at the centre. */
double grid_problem_error(const GridProblem *problem, PointValue exact, double *centre);

/* How much of a table's row is computed: all of it under bench/methods/tables, and else the cheap beginning. */
int cells_to_run(int quick, int all);

/* Prints a row of counts as a comment, and checks that each is within `slack` of the reference. */
void check_counts(const char *row, int count, const int *ours, const int *reference, int slack);

#endif
