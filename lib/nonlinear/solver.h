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

typedef enum { ITERATION_AUTO, ITERATION_PICARD, ITERATION_ANDERSON, ITERATION_NEWTON } Iteration;

/* Set `linear`, and leave the rest zero. It keeps its residual and its reason in that solver's test. */
typedef struct {
  LinearSolver *linear;
  Iteration iteration;
  Anderson anderson;
  int64_t iterations; /* in the current window */
  double least_residual, last_residual;
  int stalled;      /* the iterations since the least residual */
  bool has_stepped; /* towards the current target */
} NonlinearSolver;

/* Turns to a new window, and reads the options. */
stbddc_status nonlinear_start_window(NonlinearSolver *nonlinear);
void nonlinear_free(NonlinearSolver *nonlinear);

/* Makes the operator the one that the next correction is solved with. */
stbddc_status nonlinear_linearise(const NonlinearSolver *nonlinear);

/* For each new target. */
void nonlinear_begin(NonlinearSolver *nonlinear);
bool nonlinear_wants_step(NonlinearSolver *nonlinear);
stbddc_status nonlinear_step(NonlinearSolver *nonlinear);
