#include "linear/solver.h"
#include "spacetime/norms.h"

enum {
  /* Interface vectors are much shorter than window vectors, so more of them can be kept. */
  RESTART_ON_INTERFACE = 60,
  RESTART_ON_WHOLE_WINDOW = 30,
  PATIENCE = 120, /* the iterations with an inexact P, where a newer one or a shorter window can be tried instead */
  TELLING_ITERATIONS = 4, /* fewer say too little about the rate of convergence */
  PLAIN_EXPONENT = 40     /* of two: vectors within it are safe, even in single precision */
};

/* If the diagonals of P are within this of the true ones, rough solves with P alone, each for the true residual that
 * the last has left, are faster than GMRES on whole vectors, and keep none of those. */
static const double SMALL_MISMATCH = 0.2;
/* Such a solve goes no further than the mismatch allows, or than this; and a little below the target. */
static const double GREATEST_ROUGH_GAIN = 0.01, BELOW_TARGET = 0.7;
/* A stale P has expired once it needs this many times the iterations that it needed when it was new. */
static const double EXPIRED_RATE = 1.5;
/* A solve that reports success, but leaves more than this part of the true residual, has reached rounding. */
static const double NO_PROGRESS = 0.9;
/* A solve that may leave more than this part of its load is short, so its directions are cheap to keep. */
static const double SHORT_SOLVE = 1e-3;
/* From this stiffness ratio on, rounding in its local solves keeps any preconditioner from being one linear map. */
static const double INEXACT_FROM_RATIO = 1e6;

stbddc_status linear_create(WindowEquations *equations, OperatorPair *pair, const Options *options, const Run *run,
                            LinearSolver *linear)
{
  *linear = (LinearSolver){.equations = equations, .pair = pair, .options = options};
  return gauge_create(&equations->a, run, &linear->gauge);
}

void linear_free(LinearSolver *linear)
{
  gauge_free(&linear->gauge);
  krylov_work_free(&linear->krylov);
  RELEASE(linear->correction);
}

stbddc_status linear_reserve_correction(LinearSolver *linear)
{
  const WindowLayout *layout = &linear->equations->layout;
  if (!linear->correction) ALLOCATE(layout->grid->rt, linear->correction, layout->length);
  return grid_checkpoint(layout->grid);
}

void linear_measure_iterate(LinearSolver *linear, const double *u)
{
  gauge_measure_solution(&linear->gauge, linear->equations->initial, u);
  linear->test.residual = gauge_norm(&linear->gauge, linear->equations->residual);
  linear->test.floor = gauge_floor(&linear->gauge);
}

void linear_weigh(LinearSolver *linear)
{
  gauge_weigh(&linear->gauge, linear->test.tolerance.is_plain);
  preconditioner_weigh(&linear->pair->preconditioner, linear->gauge.weights);
}

/* Components may be much smaller than the norm, so with several the range is never left to chance. */
double linear_choose_scale(const LinearSolver *linear)
{
  const double scale = scale_to_one(linear->test.residual);
  return fabs(log2(scale)) > PLAIN_EXPONENT || linear->gauge.component_count > 1 ? scale : 1;
}

stbddc_status linear_reference(LinearSolver *linear, double *reference)
{
  const Preconditioner *preconditioner = &linear->pair->preconditioner;
  *reference = linear->test.residual;
  if (!method_eliminates_interiors(preconditioner->method) ||
      !option_is(linear->options, OPTION_RTOL_REFERENCE, "interface"))
    return STBDDC_OK;
  const double scale = linear_choose_scale(linear);
  TRY(linear_reserve_correction(linear));
  layout_update(&linear->equations->layout, scale, linear->equations->residual, 0, linear->correction);
  const ReducedSystem reduced = preconditioner_reduce(preconditioner, linear->correction, 0);
  const double norm =
      vector_norm(reduced.problem.grid, reduced.problem.owned, &reduced.problem.norm, reduced.load) / scale;
  if (norm > linear->test.floor) *reference = norm;
  return STBDDC_OK;
}

static stbddc_status apply_window(void *self, const double *x, double *y)
{
  window_multiply(&((const LinearSolver *)self)->equations->a, x, y);
  return STBDDC_OK;
}

static stbddc_status precondition_window(void *self, const double *r, double *z)
{
  return preconditioner_apply(&((const LinearSolver *)self)->pair->preconditioner, false, r, z);
}

static stbddc_status precondition_window_roughly(void *self, const double *r, double *z)
{
  return preconditioner_apply(&((const LinearSolver *)self)->pair->preconditioner, true, r, z);
}

/* A method's smaller system is that of P, so it serves only where P may stand for A. */
static bool can_reduce(const OperatorPair *pair, bool solves_with_p)
{
  return pair->preconditioner.method->reduce && (solves_with_p || pair->is_exact);
}

/* The system that the Krylov solver works on: the method's smaller one, or the window's with its solution in
 * linear->correction. `gain` is the part of the load that may be left. */
static ReducedSystem prepare_system(LinearSolver *linear, bool reduces, double *load, double gain)
{
  const WindowLayout *layout = &linear->equations->layout;
  const Preconditioner *preconditioner = &linear->pair->preconditioner;
  const bool is_inexact = linear->gauge.stiffness_ratio > INEXACT_FROM_RATIO;
  if (reduces) {
    ReducedSystem reduced = preconditioner_reduce(preconditioner, load, gain / 2);
    reduced.problem.flexible |= is_inexact;
    return reduced;
  }
  const bool is_flexible = preconditioner->facts.is_costly || gain > SHORT_SOLVE || is_inexact;
  return (ReducedSystem){{layout->grid, layout->length, layout->owned, linear, apply_window,
                          is_flexible ? precondition_window_roughly : precondition_window, .flexible = is_flexible,
                          .norm = gauge_vector_norm(&linear->gauge)},
                         load,
                         .solution = linear->correction};
}

static int choose_restart(const LinearSolver *linear, bool reduces)
{
  const bool is_short = reduces && method_eliminates_interiors(linear->pair->preconditioner.method);
  const int64_t restart = option_integer(linear->options, OPTION_RESTART);
  return restart != AUTO ? (int)restart : is_short ? RESTART_ON_INTERFACE : RESTART_ON_WHOLE_WINDOW;
}

/* Where a stronger method can take over, a solve that gains too slowly ends early. */
static int64_t limit_by_patience(const LinearSolver *linear, double gain, int64_t iterations)
{
  const double digits = fmin(-log10(gain), DBL_DIG);
  return linear->patience && linear->pair->is_exact
             ? MIN(iterations, (int64_t)(linear->patience * (1 + fmax(digits, 0))))
             : iterations;
}

static int64_t iterations_left(const LinearSolver *linear, double gain)
{
  const int64_t left = option_integer(linear->options, OPTION_MAX_ITERATIONS) -
                       (linear->equations->is_nonlinear ? 0 : linear->iterations);
  const bool can_renew = linear->pair->is_stale || (linear->can_be_shortened && !linear->pair->is_exact);
  return limit_by_patience(linear, gain, can_renew ? MIN(left, PATIENCE) : left);
}

typedef struct {
  const LinearSolver *linear;
  double scale;
} Watcher;

static bool watch(void *user, int64_t count, double residual)
{
  const Watcher *watcher = user;
  const LinearSolver *linear = watcher->linear;
  return linear->monitor.function(linear->monitor.user, linear->iterations + count,
                                  residual / watcher->scale / linear->test.reference);
}

static void judge_preconditioner(OperatorPair *pair, const KrylovResult *result, double first_residual)
{
  const double least_gain = 0.1,
               rate = (double)result->iterations / fmax(log(first_residual / result->residual), least_gain);
  if (!pair->is_stale) pair->rate = rate;
  else
    pair->has_expired |= result->reason != STOP_CONVERGED ||
                         (result->iterations >= TELLING_ITERATIONS && rate > EXPIRED_RATE * pair->rate);
}

/* A solve in floats cannot gain much, so the way to the tolerance is cut into equal parts for several solves. */
static double reachable_tolerance(const ReducedSystem *system, double residual, double tolerance)
{
  const double gain = fmax(tolerance / residual, DBL_EPSILON);
  if (gain >= system->least_gain) return tolerance;
  return residual * pow(gain, 1 / ceil(log(gain) / log(system->least_gain)));
}

/* target <- about inv(A) times the residual, or with `solves_with_p` inv(P) times it. */
static stbddc_status correct(LinearSolver *linear, double tolerance, bool solves_with_p, Update update, double *target)
{
  const WindowLayout *layout = &linear->equations->layout;
  OperatorPair *pair = linear->pair;
  double *residual = linear->equations->residual;
  Watcher watcher = {linear, linear_choose_scale(linear)};
  const bool reduces = can_reduce(pair, solves_with_p);
  const bool is_in_place = reduces && watcher.scale == 1 && !pair->preconditioner.scaling->rows;
  /* Exact interior solves pass the error of the interface on to the interior, and add little but their rounding. */
  const bool interface_shows_error =
      is_in_place && method_eliminates_interiors(pair->preconditioner.method) && update == ADD && !solves_with_p &&
      linear->gauge.stiffness_ratio <= INEXACT_FROM_RATIO && !linear->test.tolerance.is_plain;
  if (!is_in_place) TRY(linear_reserve_correction(linear));
  if (watcher.scale != 1) layout_update(layout, 0, residual, watcher.scale, residual);

  const ReducedSystem system = prepare_system(linear, reduces, residual, tolerance / linear->test.residual);
  tolerance = reachable_tolerance(&system, linear->test.residual, tolerance);
  const KrylovSettings settings = {watcher.scale * tolerance,
                                   iterations_left(linear, tolerance / linear->test.residual),
                                   choose_restart(linear, reduces),
                                   watch,
                                   &watcher,
                                   interface_shows_error};
  KrylovResult result;
  TRY((option_is(linear->options, OPTION_ITERATION, "stationary") ? stationary_solve : krylov_solve)(
      &system.problem, &settings, &linear->krylov, system.load, system.solution, &result));
  linear->iterations += result.iterations;
  linear->test.reason = result.reason;
  linear->has_stalled = result.reason != STOP_CONVERGED && result.reason != STOP_CANCELLED &&
                        (result.reason != STOP_ITERATION_LIMIT || !linear->options->is_set[OPTION_MAX_ITERATIONS]);
  linear->interface_error = isfinite(result.error) ? result.error : 0;
  if (!solves_with_p) judge_preconditioner(pair, &result, watcher.scale * linear->test.residual);
  if ((pair->preconditioner.facts.may_understate || pair->is_calibrated) && result.reason == STOP_CONVERGED)
    pair->understatement = fmax(pair->understatement, result.inverse_eigenvalue);

  if (reduces)
    preconditioner_extend(&pair->preconditioner, residual, is_in_place ? update : SET,
                          is_in_place ? target : linear->correction);
  if (!is_in_place && target != linear->correction)
    layout_update(layout, 1 / watcher.scale, linear->correction, update == ADD, target);
  else if (watcher.scale != 1) layout_update(layout, 0, target, 1 / watcher.scale, target);
  return STBDDC_OK;
}

stbddc_status linear_solve_correction(LinearSolver *linear, double tolerance)
{
  return correct(linear, tolerance, false, SET, linear->correction);
}

static stbddc_status improve(LinearSolver *linear, bool *needs_preconditioner)
{
  StoppingTest *test = &linear->test;
  OperatorPair *pair = linear->pair;
  const bool solves_with_p =
      can_reduce(pair, true) && !pair->is_exact && !pair->is_misjudged && pair->mismatch <= SMALL_MISMATCH;
  const double before = test->residual,
               rough = fmax(BELOW_TARGET * test->target, fmax(pair->mismatch, GREATEST_ROUGH_GAIN) * before);
  TRY(correct(linear, solves_with_p ? rough : test->target, solves_with_p, ADD, linear->equations->solution));
  equations_update_residual(linear->equations);
  linear_measure(linear);
  if (test->residual > test->target) linear->interface_error = 0;
  if (stopping_reached_target(test) || test->reason == STOP_CANCELLED) return STBDDC_OK;
  /* The mismatch is judged by diagonals, so it misses a change in the direction of the flow. If the residual falls too
   * little, GMRES on the true operator takes over. */
  if (solves_with_p && test->residual > 2 * SMALL_MISMATCH * before) {
    pair->is_misjudged = true;
    pair->has_expired = pair->is_stale;
  } else if (test->reason == STOP_CONVERGED && !(test->residual <= NO_PROGRESS * before)) {
    test->reason = STOP_STAGNATION;
    linear->has_stalled = true;
  }
  *needs_preconditioner = pair->has_expired;
  return STBDDC_OK;
}

/* Rounding can leave the true residual above the one that the Krylov solver reports, which then starts again. */
stbddc_status linear_converge(LinearSolver *linear, bool *needs_preconditioner)
{
  StoppingTest *test = &linear->test;
  test->reason = STOP_CONVERGED;
  *needs_preconditioner = false;
  if (test->residual <= test->target || !isfinite(test->residual)) return STBDDC_OK;
  do TRY(improve(linear, needs_preconditioner));
  while (test->reason == STOP_CONVERGED && !stopping_reached_target(test) && !*needs_preconditioner);
  if (stopping_reached_target(test) && test->reason != STOP_CANCELLED && test->reason != STOP_ITERATION_LIMIT)
    test->reason = STOP_CONVERGED;
  return STBDDC_OK;
}

stbddc_status linear_probe(LinearSolver *linear, double *load, double gain, KrylovResult *result)
{
  const double tolerance = gain * gauge_norm(&linear->gauge, load);
  const bool reduces = can_reduce(linear->pair, false);
  if (!reduces) TRY(linear_reserve_correction(linear));
  ReducedSystem system = prepare_system(linear, reduces, load, 0);
  system.problem.symmetric = false;
  const KrylovSettings settings = {
      tolerance, limit_by_patience(linear, gain, option_integer(linear->options, OPTION_MAX_ITERATIONS)),
      .restart = choose_restart(linear, reduces)};
  return krylov_solve(&system.problem, &settings, &linear->krylov, system.load, system.solution, result);
}
