#include "linalg/krylov/stopping.h"

/* A run's error stays below this many times rtol, relative to its change. */
static const double PROMISED_ERROR = 100;
/* One solve may use this part of the promise, which leaves room for an estimate that is ten times too small. */
static const double MOST_FOR_ONE_SOLVE = 0.1;
/* All solves of a run together may use this part. Their errors seldom add up in full. */
static const double MOST_FOR_ALL_SOLVES = 0.3;
/* A stricter rtol than the default is met as far as rounding allows, so rounding fails a run only from here on. */
static const double HARMFUL_ROUNDING = 1e-4;
/* A bound on the rounding that a direct solve of an ordinary problem leaves, relative to the spread of the values. */
static const double ROUNDING_OF_SPREAD = 1e-9;
/* An error of this size, relative to the values, is a trace of rounding. */
static const double ROUNDING_OF_MAGNITUDE = 1e-11;
/* A change of at most so many times the error cannot be told from none. */
static const double UNSEEN_CHANGE = 16;
/* A residual within this factor of its floor may be all rounding, since a host's callbacks add their own. */
static const double NEAR_FLOOR = 100;
/* A new target aims this much below what the estimate calls for, so that one more solve is usually enough. */
static const double SAFETY = 0.3;
/* An error that has not followed its residual is in a mode that the Krylov solver needs many iterations to find. */
static const double SAFETY_AFTER_NO_GAIN = 1e-3;
/* So many lower targets in a row that do not halve any error end the iteration. */
enum { MOST_FRUITLESS_ESTIMATES = 2 };

Tolerance tolerance_from_options(const Options *options)
{
  return (Tolerance){option_real(options, OPTION_RTOL), option_real(options, OPTION_ATOL),
                     option_is(options, OPTION_RTOL_NORM, "plain"), 1};
}

static double promised_error(const Tolerance *tolerance, const ComponentAccuracy *component)
{
  return fmax(PROMISED_ERROR * tolerance->rtol * component->change, tolerance->atol);
}

double tolerance_scale(const Tolerance *tolerance, const ComponentAccuracy *component)
{
  return tolerance->share * promised_error(tolerance, component) / (PROMISED_ERROR * tolerance->rtol);
}

void stopping_aim(StoppingTest *test, double reference)
{
  test->reference = reference;
  test->target = fmax(test->tolerance.rtol * reference, test->floor);
}

double stopping_allowed_error(const StoppingTest *test, const ComponentAccuracy *component)
{
  const double part = fmin(MOST_FOR_ONE_SOLVE, MOST_FOR_ALL_SOLVES * test->tolerance.share);
  const double allowed =
      fmax(part * promised_error(&test->tolerance, component), 2 * DBL_EPSILON * component->magnitude);
  return test->residual <= test->floor ? fmax(allowed, part * ROUNDING_OF_SPREAD * component->spread) : allowed;
}

/* Once the iteration can gain no more, the margins may be used up. */
static bool is_tolerable(const StoppingTest *test, const ComponentAccuracy *component)
{
  const double part = MOST_FOR_ALL_SOLVES * sqrt(test->tolerance.share);
  const double rounding = fmax(ROUNDING_OF_SPREAD * component->spread, ROUNDING_OF_MAGNITUDE * component->magnitude);
  const double harmless = fmax(rounding, part * HARMFUL_ROUNDING * component->change);
  return component->error <= part * promised_error(&test->tolerance, component) ||
         (test->residual <= NEAR_FLOOR * test->floor && component->error <= harmless);
}

bool stopping_wants_more(StoppingTest *test, int count, ComponentAccuracy *components)
{
  if (!isfinite(test->residual) && test->reason != STOP_DIVERGED) test->reason = STOP_NOT_FINITE;
  const double small = fmax(test->tolerance.rtol * test->reference, NEAR_FLOOR * test->floor);
  if (test->reason == STOP_CANCELLED || !(test->residual <= small)) {
    if (test->reason == STOP_CONVERGED) test->reason = STOP_STAGNATION;
    return false;
  }
  double excess = 0;
  bool has_gained = !test->estimates++, all_are_tolerable = true;
  for (ComponentAccuracy *c = components; !test->tolerance.is_plain && c < components + count; c++) {
    const double allowed = stopping_allowed_error(test, c);
    if (!(c->error <= allowed)) {
      excess = fmax(excess, isfinite(c->error / allowed) ? c->error / allowed : 1 / DBL_EPSILON);
      has_gained |= c->error < c->previous_error / 2;
      all_are_tolerable &= is_tolerable(test, c);
    }
    c->previous_error = c->error;
  }
  test->fruitless_estimates = has_gained ? 0 : test->fruitless_estimates + 1;
  if (excess > 0 && test->residual > 0 && test->reason != STOP_ITERATION_LIMIT &&
      test->fruitless_estimates < MOST_FRUITLESS_ESTIMATES) {
    const double safety = test->fruitless_estimates ? SAFETY_AFTER_NO_GAIN : SAFETY;
    test->target =
        fmax(safety / excess * fmin(test->residual, test->target), NEAR_FLOOR * DBL_EPSILON * test->residual);
    test->reason = STOP_CONVERGED;
    return true;
  }
  if (all_are_tolerable) test->reason = STOP_CONVERGED;
  else if (test->reason != STOP_ITERATION_LIMIT)
    test->reason = test->residual <= NEAR_FLOOR * test->floor ? STOP_ROUNDING : STOP_STAGNATION;
  return false;
}

double stopping_relative_residual(const StoppingTest *test)
{
  return test->residual == 0 ? 0 : test->residual / fmax(test->reference, test->floor / test->tolerance.rtol);
}

static double relative_error(const ComponentAccuracy *component)
{
  if (component->error == 0) return 0;
  const bool is_at_rest = component->change <= UNSEEN_CHANGE * component->error &&
                          component->error <= ROUNDING_OF_MAGNITUDE * component->magnitude;
  const double least_change = ROUNDING_OF_SPREAD / HARMFUL_ROUNDING * component->spread;
  return component->error / (is_at_rest ? component->magnitude : fmax(component->change, least_change));
}

double accuracy_relative_error(int count, const ComponentAccuracy *components)
{
  double largest = 0;
  for (int c = 0; c < count; c++)
    largest = isfinite(components[c].error) ? fmax(largest, relative_error(&components[c])) : INFINITY;
  return largest;
}

bool accuracy_is_lost_in_rounding(const Tolerance *tolerance, const ComponentAccuracy *component, bool continues)
{
  if (tolerance->is_plain || component->error <= promised_error(tolerance, component)) return false;
  if (continues && component->error <= ROUNDING_OF_MAGNITUDE * component->magnitude) return false;
  return relative_error(component) > HARMFUL_ROUNDING;
}

stbddc_status accuracy_refuse(Runtime *rt, int number, const ComponentAccuracy *component)
{
  return FAIL(rt, STBDDC_NOT_CONVERGED,
              "the solve is complete, but not accurate (rounding): component %d changes by only %.2g, and with values "
              "of %.2g its error is about %.2g; solve for the difference from a constant, or accept this with atol",
              number, component->change, component->magnitude, component->error);
}
