/* What the methods need from a solver for a matrix on one rank. All functions are safe in threads.
 *
 * A solver has its own order of the unknowns. A march keeps its vectors in that order from step to step, and calls
 * local_solver_solve. Any other caller uses local_solver_apply, and never sees the order. */
#pragma once
#include "linalg/sparse.h"

/* The first three are for symmetric matrices, and differ in what they do with one that is not positive definite. */
typedef enum {
  SOLVER_CHOLESKY,             /* refuses it */
  SOLVER_CHOLESKY_IF_DEFINITE, /* leaves the solver's `factors` NULL */
  SOLVER_CHOLESKY_OR_LU,       /* pivots, unless its diagonal shows a wrong sign or a saddle point */
  SOLVER_LU,
  SOLVER_ILU
} LocalSolverKind;

static inline LocalSolverKind exact_solver_kind(bool symmetric)
{
  return symmetric ? SOLVER_CHOLESKY : SOLVER_LU;
}

/* The kind that also takes the indefinite matrix of a negative reaction. */
static inline LocalSolverKind pivoting_solver_kind(bool symmetric)
{
  return symmetric ? SOLVER_CHOLESKY_OR_LU : SOLVER_LU;
}

typedef struct {
  LocalSolverKind kind;
  const char *name; /* begins the message if the matrix is singular */
  double solves;    /* about how many right-hand sides it will see, which decides what an ordering may cost */
  bool is_ordered;  /* the rows are listed in a good order already, as one that several subdomains share */
} LocalSolverSettings;

typedef struct {
  const struct LocalSolverType *type;
  Runtime *rt;
  int32_t size;
  int32_t *order; /* the row of the matrix at each place */
  void *factors;
} LocalSolver;

/* Sets up for the block of `a` with these rows and the same columns; NULL stands for the first `count`. The solver
 * starts zeroed, and is to be freed after a failure too. */
stbddc_status local_solver_create(Runtime *rt, const Sparse *a, int32_t count, const int32_t *rows,
                                  LocalSolverSettings settings, LocalSolver *solver);
void local_solver_free(LocalSolver *solver);

/* x = inv(A) x, or inv(A') x, for a packed x[size][width] in the solver's order. */
void local_solver_solve(const LocalSolver *solver, int width, double *x);
void local_solver_solve_transposed(const LocalSolver *solver, int width, double *x);

/* x = inv(A) b, for any number of columns of vectors [row of the matrix][columns]. x may be b. `packed` is work space
 * for [size][MAX_WIDTH]. */
void local_solver_apply(const LocalSolver *solver, int64_t columns, const double *b, double *packed, double *x);

/* The factor of accuracy that a solve loses; infinite for a solver that cannot tell. */
double local_solver_condition(const LocalSolver *solver);

/* For a solver with a finite condition: prepares solves in single precision, and does one on x[size][width]. */
stbddc_status local_solver_add_floats(const LocalSolver *solver);
void local_solver_solve_floats(const LocalSolver *solver, int width, float *x);

/* Allows solves to err by about this fraction, if that saves much of their work. */
stbddc_status local_solver_loosen(const LocalSolver *solver, double error);
