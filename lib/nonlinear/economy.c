#include "nonlinear/economy.h"

enum {
  SAMPLE_SPACING = 3,  /* in steps; a solution that the steps resolve changes little in so many */
  EXACT_WINDOWS = 4,   /* after samples have served badly */
  MOST_KEPT_STEPS = 3, /* that the target may still be away, at the latest rate */
};

/* The part of its residual that an iteration has left: up to the first its Jacobian is worth keeping, and from the
 * second on samples are to blame. */
static const double FAST_GAIN = 0.1, POOR_GAIN = 0.3;

stbddc_status economy_linearise(JacobianEconomy *economy, const LinearSolver *linear, int64_t iterations,
                                double last_residual)
{
  WindowEquations *equations = linear->equations;
  const StoppingTest *test = &linear->test;
  if (!iterations && economy->exact_windows) economy->exact_windows--;
  if (iterations) {
    const double gain = test->residual / last_residual;
    const bool is_near = gain <= FAST_GAIN && test->residual * pow(gain, MOST_KEPT_STEPS) <= test->target;
    if (is_near && window_operator_restore_jacobian(&equations->a)) {
      economy->source = JACOBIAN_KEPT;
      return STBDDC_OK;
    }
    /* The first iteration starts far from the later steps, and gains little with any Jacobian. */
    if (economy->source == JACOBIAN_SAMPLED && !(gain <= (iterations > 1 ? POOR_GAIN : 1)))
      economy->exact_windows = EXACT_WINDOWS;
  }
  /* Samples can lead the iteration astray, so they are for windows that can be tried again. */
  const int64_t steps = equations->a.window.steps;
  const bool samples = linear->can_be_shortened && !economy->exact_windows && steps > SAMPLE_SPACING;
  economy->source = samples ? JACOBIAN_SAMPLED : JACOBIAN_EXACT;
  /* At first all steps hold the state, so their Jacobians differ only by the time. */
  return equations_linearise(equations, 0, !samples ? 1 : iterations ? SAMPLE_SPACING : steps);
}
