/* Picard, Anderson and Newton iterations on a whole window. The caller takes them one at a time, so that it can renew
 * the preconditioner in between:
 *
 *     nonlinear_begin(&nonlinear);
 *     while (nonlinear_wants_step(&nonlinear)) {
 *       nonlinear_linearise(&nonlinear), and bring the preconditioner up to date;
 *       nonlinear_step(&nonlinear);
 *     }
 *
 * All functions that return a status are collective. */
#pragma once
#include "linear/solver.h"
#include "nonlinear/anderson.h"
#include "nonlinear/economy.h"

typedef enum { ITERATION_AUTO, ITERATION_PICARD, ITERATION_ANDERSON, ITERATION_NEWTON } Iteration;

/* How the iteration moves. Newton's method tries these in turn, each from the state, until one converges. */
typedef enum {
  /* Whole steps, although the residual may rise for a while. At a kink, or after overshooting a steep term, it must. */
  FULL_STEPS,
  /* Whole steps with a matrix that goes over from K to the Jacobian. Where the Jacobian has lost a coupling, as at a
   * melting point, Newton's steps alone move a front by one node at a time, or cycle. */
  CONTINUATION,
  /* Steps that are halved until the residual is acceptable. Picard's and Anderson's iterations know only this one. */
  LINE_SEARCH
} Strategy;

/* Set `linear`, and leave the rest zero. It keeps its residual and its reason in that solver's test. */
typedef struct {
  LinearSolver *linear;
  Iteration iteration;
  Strategy strategy;
  double picard_share; /* of K in the matrix of a continuation */
  int crawls;          /* whole steps in a row that have lowered the residual, but only a little */
  bool is_accelerated; /* Anderson's iteration has taken over from whole steps, and keeps their Jacobian */
  JacobianEconomy economy;
  Anderson anderson;
  int64_t iterations; /* in the current window */
  double least_residual, last_residual;
  int stalled;              /* the iterations without progress since the least residual */
  bool has_stepped;         /* towards the current target */
  bool has_stronger_method; /* for its linear solves, which the driver turns to if one stalls */
  bool has_met_a_target;    /* in the current window */
} NonlinearSolver;

/* Turns to a new window, and reads the options. */
stbddc_status nonlinear_start_window(NonlinearSolver *nonlinear);
void nonlinear_free(NonlinearSolver *nonlinear);

/* Makes the operator the one that the next correction is solved with. */
stbddc_status nonlinear_linearise(NonlinearSolver *nonlinear);

/* Takes the agreed status of a failure to build a preconditioner. If another strategy is left, it turns to that and
 * returns STBDDC_OK, and the caller linearises again. */
stbddc_status nonlinear_recover(NonlinearSolver *nonlinear, stbddc_status status);

/* For each new target. */
void nonlinear_begin(NonlinearSolver *nonlinear);
bool nonlinear_wants_step(NonlinearSolver *nonlinear);
stbddc_status nonlinear_step(NonlinearSolver *nonlinear);
