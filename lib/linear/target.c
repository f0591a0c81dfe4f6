#include "linear/target.h"
#include "linear/estimate.h"
#include "spacetime/held_state.h"
#include "spacetime/norms.h"

/* Zero replaces the state as the starting guess only if its residual is this much smaller. So an offset of u, which
 * makes zero worse, changes the iteration only where it matters. */
static const double ZERO_GUESS_GAIN = 10;

/* At an unsafe condition number, a preconditioner that may understate errors can make the operator far from normal.
 * Its eigenvalues then do not bound the understatement, so the solve aims for this part of the usual residual. */
static const double UNSAFE_TARGET = 0.01;

static bool is_nonzero_anywhere(const Grid *grid, int64_t count, const double *values)
{
  bool is_nonzero = false;
  for (int64_t i = 0; !is_nonzero && i < count; i++) is_nonzero = values[i] != 0;
  return comm_any(grid->world, is_nonzero);
}

/* Whether the state and the prescribed values are all zero, so that the load is the residual. */
static bool starts_at_zero(const WindowEquations *equations)
{
  const WindowLayout *layout = &equations->layout;
  const Decomposition *dec = layout->decomposition;
  return !is_nonzero_anywhere(layout->grid, dec->total, equations->initial) &&
         !is_nonzero_anywhere(layout->grid, (dec->total - dec->free) * layout->width,
                              equations->solution + layout->length);
}

/* The state is the better guess for a solution that changes little, such as a temperature in kelvin. Zero is the better
 * one for a rough state and long steps, which only the first window of a run can meet. The tolerance refers to the
 * better of the two. A step that has decayed far below the state would be lost in its rounding, so the state is no
 * guess where each step counts. */
static stbddc_status choose_linear_guess(LinearSolver *linear)
{
  const WindowEquations *equations = linear->equations;
  const WindowLayout *layout = &equations->layout;
  const bool each_step_counts = option_is(linear->options, OPTION_RTOL_SCOPE, "step");
  const bool takes_better = linear->test.tolerance.is_plain || each_step_counts, is_zero = starts_at_zero(equations);
  double of_zero = INFINITY;
  if ((takes_better || !linear->gauge.run->steps) &&
      is_nonzero_anywhere(layout->grid, layout->decomposition->free, equations->initial)) {
    equations_start_from_zero(equations);
    of_zero = gauge_norm(&linear->gauge, equations->residual);
    layout_fill_rows(layout, equations->initial, equations->solution);
  }
  bool is_at_rest = is_zero;
  if (is_zero) layout_update(layout, 1, equations->load, 0, equations->residual);
  else TRY(held_state_residual(equations, &is_at_rest));
  linear_measure_iterate(linear, is_at_rest ? NULL : equations->solution);
  const double of_state = linear->test.residual;
  const bool zero_is_better = (takes_better ? 1 : ZERO_GUESS_GAIN) * of_zero <= of_state;
  if (zero_is_better || (each_step_counts && isfinite(of_zero))) {
    equations_start_from_zero(equations);
    linear_measure(linear);
  }
  linear->test.reference = zero_is_better ? of_zero : of_state;
  return STBDDC_OK;
}

/* With the plain norm, a nonlinear iteration also refers to the residual of zero if that is smaller. It is taken with
 * the matrices and loads of the state. */
double target_gain_of_zero(LinearSolver *linear)
{
  const WindowEquations *equations = linear->equations;
  const int64_t steps = equations->a.window.steps;
  if (!linear->test.tolerance.is_plain) return 1;
  window_multiply(&equations->a, equations->solution, linear->correction);
  layout_update(&equations->layout, 1, equations->residual, 1, linear->correction);
  const double of_zero = layout_norm(&equations->layout, steps, NULL, linear->correction, linear->gauge.step_norms);
  const double of_state = layout_norm(&equations->layout, steps, NULL, equations->residual, linear->gauge.step_norms);
  return of_zero > 0 && of_zero < of_state ? of_zero / of_state : 1;
}

void target_weigh_again(LinearSolver *linear)
{
  StoppingTest *test = &linear->test;
  const double before = test->residual;
  if (linear->gauge.component_count == 1) return;
  linear_weigh(linear);
  linear_measure(linear);
  if (!(before > 0 && test->residual > 0)) return;
  test->reference *= test->residual / before;
  test->target *= test->residual / before;
}

bool target_is_direct(const LinearSolver *linear)
{
  const WindowLayout *layout = &linear->equations->layout;
  if (linear->pair->preconditioner.facts.is_direct) return true;
  return method_eliminates_interiors(linear->pair->preconditioner.method) && !layout->decomposition->all_interface &&
         layout->slabs.count == 1;
}

/* Before a run's first window, only the preconditioner can tell how far each component is going to move. That gives
 * the components their units, and shows how much of the residual an absolute tolerance lets stand. */
static stbddc_status predict_change(LinearSolver *linear)
{
  StoppingTest *test = &linear->test;
  TRY(linear_reserve_correction(linear));
  TRY(linear_estimate_error(linear, linear->correction));
  target_weigh_again(linear);
  double slack = INFINITY;
  for (const ComponentAccuracy *c = linear->gauge.components;
       c < linear->gauge.components + linear->gauge.component_count; c++)
    if (c->error > 0) slack = fmin(slack, tolerance_scale(&test->tolerance, &(ComponentAccuracy){0}) / c->error);
  if (isfinite(slack) && !target_is_direct(linear)) test->reference = fmax(test->reference, slack * test->residual);
  return STBDDC_OK;
}

stbddc_status target_begin(LinearSolver *linear, double gain, double *first_residual)
{
  StoppingTest *test = &linear->test;
  Gauge *gauge = &linear->gauge;
  const Run *run = gauge->run;
  const bool is_nonlinear = linear->equations->is_nonlinear, is_plain = test->tolerance.is_plain;
  for (int c = 0; c < gauge->component_count; c++)
    gauge->components[c] = (ComponentAccuracy){.change = run->total[c].change};
  if (!gauge->has_weights || gauge->component_count > 1) linear_weigh(linear);
  if (is_nonlinear) {
    linear_measure(linear);
    test->reference = gain * test->residual;
  } else {
    TRY(choose_linear_guess(linear));
  }
  *first_residual = test->residual;
  if (!is_nonlinear && option_is(linear->options, OPTION_RTOL_REFERENCE, "interface"))
    TRY(linear_reference(linear, &test->reference));
  if (!is_plain && !run->steps && (gauge->component_count > 1 || test->tolerance.atol > 0)) TRY(predict_change(linear));
  if (!is_plain && !target_is_direct(linear) && !option_is(linear->options, OPTION_RTOL_SCOPE, "step"))
    test->reference = fmax(test->reference, run->settled_reference);
  stopping_aim(test, test->reference);
  if (!is_plain && linear->pair->preconditioner.facts.may_understate && gauge->condition > UNSAFE_CONDITION)
    test->target = fmax(UNSAFE_TARGET * test->target, test->floor);
  return STBDDC_OK;
}

stbddc_status target_count_steps(LinearSolver *linear, int64_t *count, double *needed)
{
  const WindowEquations *equations = linear->equations;
  const WindowLayout *layout = &equations->layout;
  const double rtol = linear->test.tolerance.rtol, *residuals = linear->gauge.step_norms;
  const int64_t steps = *count = equations->a.window.steps;
  SCOPED double *loads = NULL;
  ALLOCATE(layout->grid->rt, loads, norms_length(&layout->slabs));
  TRY(linear_reserve_correction(linear));
  gauge_norm(&linear->gauge, equations->residual);
  window_multiply_diagonal(&equations->a, equations->solution, linear->correction);
  layout_norm(layout, steps, linear->gauge.weights, linear->correction, loads);
  *needed = linear->test.residual;
  for (int64_t step = steps - 1; step >= 0; step--) {
    if (residuals[step] <= rtol * loads[step]) continue;
    *needed = fmin(*needed, rtol * loads[step]);
    *count = step;
  }
  return STBDDC_OK;
}
