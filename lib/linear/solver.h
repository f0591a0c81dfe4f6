/* Linear solves on a window, with a pair of operators: A, which defines the residual, and a preconditioner that was
 * built from matrices P. It reports how well P serves, and never builds a new one. All functions are collective, except
 * linear_free. */
#pragma once
#include "linear/gauge.h"
#include "precond/preconditioner.h"
#include "spacetime/equations.h"

/* A preconditioner, how its matrices P relate to those of A, and what the solves have shown of it. */
typedef struct {
  Preconditioner preconditioner;
  bool is_exact;   /* P has the matrices of A */
  bool is_stale;   /* P was averaged from earlier matrices than those of A */
  double mismatch; /* about how far the diagonals of P and A differ, relatively */

  bool is_misjudged;       /* the solves have shown a larger mismatch */
  bool has_expired;        /* it is stale, and has served badly */
  double rate;             /* the iterations for each factor of e in the residual, when it was new */
  double understatement;   /* of errors by the preconditioner, as far as it is known; 0 for none */
  bool is_calibrated;      /* that has been measured */
  double calibrated_ratio; /* the stiffness ratio at which it was */
} OperatorPair;

/* Called after each Krylov iteration, with the relative residual. True cancels. */
typedef struct {
  bool (*function)(const void *user, int64_t iteration, double residual);
  const void *user;
} Monitor;

typedef struct {
  WindowEquations *equations;
  OperatorPair *pair;
  const Options *options;
  Gauge gauge;
  KrylovWork krylov;
  double *correction; /* a window vector; NULL until it is needed */

  /* Of the current window */
  Monitor monitor;
  bool can_be_shortened; /* so that it is better to give up early on a poor P */
  int patience;          /* as in Choice */
  bool has_stalled;      /* the latest linear solve has failed for want of a better method */
  StoppingTest test;
  int64_t iterations;
  double interface_error; /* as the latest Krylov solve has estimated it, if that still holds; else 0 */
} LinearSolver;

stbddc_status linear_create(WindowEquations *equations, OperatorPair *pair, const Options *options, const Run *run,
                            LinearSolver *linear);
void linear_free(LinearSolver *linear);
stbddc_status linear_reserve_correction(LinearSolver *linear);

/* Measures the iterate u and its residual. NULL stands for an iterate that holds the state in all its rows. */
void linear_measure_iterate(LinearSolver *linear, const double *u);

static inline void linear_measure(LinearSolver *linear)
{
  linear_measure_iterate(linear, linear->equations->solution);
}

/* Gives the gauge and the preconditioner new weights, from what the gauge knows of the components. */
void linear_weigh(LinearSolver *linear);

/* A factor for the residual that keeps its squares, and those of its image under the preconditioner, in range. */
double linear_choose_scale(const LinearSolver *linear);

/* The residual that BDDC's first interior solves leave, if the options refer to that; else the residual. */
stbddc_status linear_reference(LinearSolver *linear, double *reference);

/* linear->correction = about inv(A) times the residual, leaving `tolerance` of it. Uses up the residual, and sets the
 * reason of the test. */
stbddc_status linear_solve_correction(LinearSolver *linear, double tolerance);

/* Iterates until the target is met, or the reason says why not. It may be called again with a lower target. If it sets
 * *needs_preconditioner, it has stopped for want of a new one. */
stbddc_status linear_converge(LinearSolver *linear, bool *needs_preconditioner);

/* Solves for `load`, which it uses up, until `gain` of it is left, only to see how GMRES fares. */
stbddc_status linear_probe(LinearSolver *linear, double *load, double gain, KrylovResult *result);
