#include "linear/estimate.h"
#include "spacetime/norms.h"

/* From this mismatch of P on, the preconditioner may understate errors by more than the stopping test allows. */
static const double LARGE_MISMATCH = 3;
/* Up to this ratio of a row's size to its mass, the mass keeps every mode in sight of any of our preconditioners. */
static const double HARMLESS_RATIO = 1e3;
/* A preconditioner that may understate errors by more than this is always measured. */
static const double MOST_UNMEASURED = 1e3;
/* The part of one row's worth of the probe that its solve may leave. A hidden mode seldom has less of it. */
static const double PROBE_LEFT = 0.05;
/* A preconditioner that is kept for longer steps is measured again once they are this much longer. */
static const double STILL_CALIBRATED = 10;
/* About the norm of the inverse of a consistent mass matrix, once it has a unit diagonal. */
static const double INVERSE_MASS = 4;

/* In the units of u, each row gets a positive number that lasts through the window, and one of either sign for each
 * step. The first shows the mean of a region, and the second a difference between two regions. */
static void fill_probe(const LinearSolver *linear, double *load)
{
  const Decomposition *dec = linear->equations->layout.decomposition;
  const Slabs *slabs = &linear->equations->layout.slabs;
  const int64_t row = slabs_row_width(slabs), first = slabs_step(slabs, 0, 0);
  for (int64_t d = 0; d < dec->free; d++) {
    const double weight = linear->gauge.weights[d], lasting = hash_to_real((uint64_t)dec->labels[d]);
    const uint64_t seed = hash_integer((uint64_t)dec->labels[d]);
    for (int64_t step = first; step < first + row; step++)
      load[d * row + slabs_place(slabs, step)] =
          weight > 0 ? (lasting + 4 * hash_to_real(seed + (uint64_t)step) - 6) / weight : 0;
  }
}

/* By how much the preconditioner may understate errors, as far as no probe has measured that; 0 if none is needed. */
static double unmeasured_understatement(const LinearSolver *linear)
{
  const OperatorPair *pair = linear->pair;
  const Gauge *gauge = &linear->gauge;
  const bool is_known = pair->is_calibrated && gauge->stiffness_ratio <= STILL_CALIBRATED * pair->calibrated_ratio;
  if (is_known || linear->test.tolerance.is_plain || !(linear->test.residual > 0 && linear->test.target > 0)) return 0;
  if (!pair->is_exact && pair->mismatch > LARGE_MISMATCH) return INFINITY;
  if (!pair->preconditioner.facts.may_understate) return gauge->condition > UNSAFE_CONDITION ? INFINITY : 0;
  /* The part of a mode that the mass alone shows falls in proportion to the ratio. */
  return gauge->stiffness_ratio > HARMLESS_RATIO ? gauge->stiffness_ratio / HARMLESS_RATIO : 0;
}

/* A mode that the preconditioner hardly corrects, such as the mean of a good conductor inside an insulator, can hide in
 * a small residual. It cannot hide in a random load that is of one size in all rows. So GMRES solves for such a load,
 * until much less than one row's worth of it is left, and its polynomial shows the least eigenvalue that it met.
 * `spare` is a window vector that it may overwrite, or NULL. */
static stbddc_status calibrate(LinearSolver *linear, double *spare)
{
  const WindowLayout *layout = &linear->equations->layout;
  OperatorPair *pair = linear->pair;
  SCOPED double *own = NULL;
  if (!spare) ALLOCATE(layout->grid->rt, own, layout->length);
  double *load = spare ? spare : own;
  TRY(grid_checkpoint(layout->grid));
  fill_probe(linear, load);
  KrylovResult result;
  TRY(linear_probe(linear, load, PROBE_LEFT / sqrt((double)layout->decomposition->all_free + 1), &result));
  pair->understatement = result.reason == STOP_CONVERGED ? result.inverse_eigenvalue : INFINITY;
  pair->is_calibrated = true;
  pair->calibrated_ratio = linear->gauge.stiffness_ratio;
  return STBDDC_OK;
}

/* Since K only dissipates, each step's residual adds at most inv(M) times itself to the error. That bound needs no
 * solve, and is small enough after a direct one. */
stbddc_status linear_estimate_error(LinearSolver *linear, double *work)
{
  Gauge *gauge = &linear->gauge;
  const bool has_bound = gauge->component_count == 1 && !linear->equations->is_nonlinear &&
                         !linear->equations->a.window.is_periodic && !linear->test.tolerance.is_plain;
  const double bound = has_bound ? INVERSE_MASS * gauge->stiffness_ratio *
                                       sqrt((double)linear->equations->a.window.steps) * linear->test.residual
                                 : INFINITY;
  if (bound <= stopping_allowed_error(&linear->test, gauge->components)) {
    gauge->components->error = bound;
    return STBDDC_OK;
  }
  double unmeasured = unmeasured_understatement(linear), *spare = work == linear->equations->residual ? work : NULL;
  if (unmeasured > MOST_UNMEASURED) {
    TRY(calibrate(linear, spare));
    if (spare) equations_update_residual(linear->equations);
    unmeasured = 0;
  }
  const double of_interface = fmax(fmax(1, unmeasured), linear->pair->understatement) * linear->interface_error +
                              DBL_EPSILON * gauge->stiffness_ratio * gauge->components->magnitude;
  const bool has_estimate = linear->interface_error > 0;
  linear->interface_error = 0;
  if (has_estimate && of_interface <= stopping_allowed_error(&linear->test, gauge->components)) {
    gauge->components->error = of_interface;
    return STBDDC_OK;
  }
  const double scale = linear_choose_scale(linear);
  if (scale != 1 || work != linear->equations->residual)
    layout_update(&linear->equations->layout, scale, linear->equations->residual, 0, work);
  TRY(preconditioner_apply(&linear->pair->preconditioner, gauge->component_count == 1, work, work));
  for (int c = 0; c < gauge->component_count; c++) gauge->components[c].error = 0;
  gauge_add_error(gauge, 1 / scale, work);
  /* The probe costs a solve, so it is left out if the estimate passes with the assumed understatement. */
  double factor = fmax(fmax(1, unmeasured), linear->pair->understatement);
  bool passes = true;
  for (const ComponentAccuracy *c = gauge->components; c < gauge->components + gauge->component_count; c++)
    passes &= factor * c->error <= stopping_allowed_error(&linear->test, c);
  if (unmeasured > 0 && !passes) {
    TRY(calibrate(linear, spare));
    factor = fmax(1, linear->pair->understatement);
  }
  for (ComponentAccuracy *c = gauge->components; c < gauge->components + gauge->component_count; c++)
    if (c->error > 0) c->error *= factor;
  gauge->components->error = fmin(gauge->components->error, bound);
  return STBDDC_OK;
}

/* A Robin or reaction term on a good conductor is a small sum of large entries. Their rounding, times a large offset of
 * u, is a false load that no iteration removes. */
stbddc_status linear_add_rounding_error(LinearSolver *linear, double *work)
{
  Gauge *gauge = &linear->gauge;
  double largest = 0;
  bool may_matter = false;
  for (const ComponentAccuracy *c = gauge->components; c < gauge->components + gauge->component_count; c++) {
    const double bound = DBL_EPSILON * gauge->inexactness * c->magnitude * (double)linear->equations->a.window.steps;
    may_matter |= gauge->inexactness > HARMLESS_RATIO && bound > stopping_allowed_error(&linear->test, c);
    largest = fmax(largest, c->magnitude);
  }
  if (!may_matter || linear->test.tolerance.is_plain) return STBDDC_OK;
  const double scale = scale_to_one(DBL_EPSILON * largest);
  gauge_fill_rounding(gauge, scale, work);
  TRY(preconditioner_apply(&linear->pair->preconditioner, false, work, work));
  gauge_add_error(gauge, 1 / scale, work);
  return STBDDC_OK;
}
