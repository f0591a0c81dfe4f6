/* Saves evaluations of the Jacobian, each of which costs the host several residuals. While Newton's method converges
 * fast, it asks for the Jacobian at only some steps of a window, or keeps the last one. The answer is the same. */
#pragma once
#include "linear/solver.h"

typedef enum { JACOBIAN_EXACT, JACOBIAN_SAMPLED, JACOBIAN_KEPT } JacobianSource;

/* All zero is a valid start. */
typedef struct {
  JacobianSource source; /* of the latest one */
  int exact_windows;     /* that are still to be solved without samples, since those have served badly */
} JacobianEconomy;

/* Collective. Puts a Jacobian into the operator after so many iterations on the window, of which the latest began with
 * `last_residual`. */
stbddc_status economy_linearise(JacobianEconomy *economy, const LinearSolver *linear, int64_t iterations,
                                double last_residual);
