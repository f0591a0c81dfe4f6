/* Linear solves on a window, and the estimate of the error that they leave. */
#include "base/index_map.h"
#include "base/memory.h"
#include "linalg/lanes.h"
#include "operator/norms.h"
#include "solver/progress.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum {
  RESTART_ON_INTERFACE = 60,
  RESTART_ON_WHOLE_WINDOW = 30,
  PATIENCE = 120,     /* the iterations on a model, where a newer one or a shorter window can be tried instead */
  PLAIN_EXPONENT = 40 /* of two: vectors within it are safe, even in single precision */
};

/* Up to this error of the model, rough solves with it alone, each for the true residual that the last has left, are
 * faster than GMRES on whole vectors, and keep none of those. */
static const double SMALL_ERROR = 0.2;
/* From this error of the model on, its preconditioner may understate errors by more than the stopping test allows. */
static const double LARGE_ERROR = 3;
/* Up to this ratio of a row's size to its mass, the mass keeps every mode in sight of any of our preconditioners. */
static const double HARMLESS_STIFFNESS = 1e3;
/* From this ratio on, rounding in its local solves keeps any preconditioner from being one linear map. */
static const double INEXACT_FROM_STIFFNESS = 1e6;
/* From this condition number on, that rounding can hide a mode from any preconditioner. */
static const double UNSAFE_CONDITION = 1e9;
/* The part of one row's worth of the probe that its solve may leave. A hidden mode seldom has less of it. */
static const double PROBE_LEFT = 0.05;
/* About the norm of the inverse of a consistent mass matrix, once it has a unit diagonal. */
static const double INVERSE_MASS = 4;

void progress_measure(Progress *progress)
{
  Setup *setup = &progress->solver->setup;
  gauge_measure_solution(&setup->gauge, &progress->solver->run, setup->initial, setup->solution);
  progress->test.residual = gauge_norm(&setup->gauge, setup->residual);
  progress->test.floor = gauge_floor(&setup->gauge);
}

void progress_weigh(Progress *progress)
{
  Setup *setup = &progress->solver->setup;
  gauge_weigh(&setup->gauge, progress->test.tolerance.is_plain);
  if (setup->method->weigh) setup->method->weigh(setup->preconditioner, setup->gauge.weights);
}

void linear_update_residual(const Progress *progress)
{
  const Setup *setup = &progress->solver->setup;
  window_residual(&setup->a, setup->load, setup->initial, setup->solution, setup->residual);
}

/* The Krylov solvers square the residual, and its image under the inverse of D. Scaled by this, neither is out of
 * range. Components may be much smaller than the norm, so with several the range is never left to chance. */
static double choose_scale(const Progress *progress)
{
  const double scale = scale_to_one(progress->test.residual);
  return fabs(log2(scale)) > PLAIN_EXPONENT || progress->solver->setup.gauge.component_count > 1 ? scale : 1;
}

stbddc_status linear_reference(const Progress *progress, double *reference)
{
  Setup *setup = &progress->solver->setup;
  *reference = progress->test.residual;
  if (!setup->method->reduce || !option_is(&progress->solver->options, OPTION_RTOL_REFERENCE, "interface"))
    return STBDDC_OK;
  const double scale = choose_scale(progress);
  TRY(setup_reserve_correction(setup));
  vector_update(handle_runtime(progress->solver), system_length(&setup->system), scale, setup->residual, 0,
                setup->correction);
  system_scale(&setup->system, setup->system.scaling.rows, setup->correction);
  const ReducedSystem *reduced = setup->method->reduce(setup->preconditioner, setup->correction, 0);
  const KrylovProblem *problem = &reduced->problem;
  const double norm = vector_norm(problem->grid, problem->owned, &problem->norm, reduced->load) / scale;
  if (norm > progress->test.floor) *reference = norm;
  return STBDDC_OK;
}

static void rescale(const Setup *setup, double scale, double *x)
{
  if (scale != 1) vector_update(setup->system.slabs.grid->rt, system_length(&setup->system), 0, x, scale, x);
}

typedef struct {
  const Progress *progress;
  double scale;
} Watcher;

static bool watch(void *user, int64_t count, double residual)
{
  const Watcher *watcher = user;
  const Progress *progress = watcher->progress;
  const stbddc_solver *solver = progress->solver;
  if (!solver->monitor) return false;
  const int cancel =
      solver->monitor(solver->monitor_user, moment_of_step(progress->window, 0).step, progress->iterations + count,
                      residual / watcher->scale / progress->test.reference);
  runtime_clear(handle_runtime(solver));
  return cancel;
}

static stbddc_status apply_window(void *self, const double *x, double *y)
{
  window_multiply(&((const Setup *)self)->a, x, y);
  return STBDDC_OK;
}

static stbddc_status precondition_window(void *self, const double *r, double *z)
{
  return setup_precondition(self, false, r, z);
}

static stbddc_status precondition_window_roughly(void *self, const double *r, double *z)
{
  return setup_precondition(self, true, r, z);
}

static int64_t iterations_left(const Progress *progress)
{
  const stbddc_solver *solver = progress->solver;
  const Model *model = &solver->setup.model;
  const bool can_shorten = progress->may_retry && !window_is_chosen(&solver->options);
  const bool has_choice = solver->setup.varies && (model->is_stale || (can_shorten && !model->is_exact));
  const int64_t left = option_integer(&solver->options, OPTION_MAX_ITERATIONS) -
                       (operator_is_nonlinear(solver->op) ? 0 : progress->iterations);
  return has_choice ? MIN(left, PATIENCE) : left;
}

/* A method's smaller system has the residual of the method's own matrices. */
static bool can_reduce(const Setup *setup, bool on_model)
{
  return setup->method->reduce && (on_model || !setup->varies || setup->model.is_exact);
}

/* The system that the Krylov solver works on: the method's smaller one, or the window's with its solution in
 * setup.correction. `gain` is the part of the load that may be left. */
static ReducedSystem prepare_system(Setup *setup, bool reduces, double *load, double gain)
{
  const bool is_inexact = setup->gauge.stiffness > INEXACT_FROM_STIFFNESS;
  if (reduces) {
    system_scale(&setup->system, setup->system.scaling.rows, load);
    ReducedSystem reduced = *setup->method->reduce(setup->preconditioner, load, 0.5 * gain);
    reduced.problem.flexible |= is_inexact;
    return reduced;
  }
  /* Keeping the directions saves a last use of the method. That is worth their memory in the short solves of a
   * nonlinear iteration, and for multigrid's costly cycle if the window is short. */
  const Slabs *slabs = &setup->system.slabs;
  const bool is_costly = !strcmp(setup->plan.method, "multigrid") &&
                         (int64_t)slabs->count * slabs->length <= (int64_t)MAX_WIDTH * slabs->grid->time_size;
  const bool is_flexible = is_costly || gain > 1e-3 || is_inexact;
  return (ReducedSystem){{.grid = slabs->grid,
                          .length = system_length(&setup->system),
                          .owned = system_owned_length(&setup->system),
                          .self = setup,
                          .apply = apply_window,
                          .precondition = is_flexible ? precondition_window_roughly : precondition_window,
                          .flexible = is_flexible,
                          .norm = setup_norm(setup)},
                         load,
                         setup->correction};
}

static int choose_restart(const Options *options, bool reduces)
{
  const int64_t restart = option_integer(options, OPTION_RESTART);
  return restart != AUTO ? (int)restart : reduces ? RESTART_ON_INTERFACE : RESTART_ON_WHOLE_WINDOW;
}

/* Exact interior solves pass the error of the interface on to the interior, and add little but their rounding. */
static bool interface_shows_error(const Progress *progress)
{
  return progress->solver->setup.gauge.stiffness <= INEXACT_FROM_STIFFNESS && !progress->test.tolerance.is_plain;
}

stbddc_status linear_correct(Progress *progress, double tolerance, bool on_model, Update update, double *correction)
{
  const Options *options = &progress->solver->options;
  Setup *setup = &progress->solver->setup;
  Watcher watcher = {progress, choose_scale(progress)};
  const bool reduces = can_reduce(setup, on_model),
             is_in_place = reduces && watcher.scale == 1 && !setup->system.scaling.rows;
  if (!is_in_place) TRY(setup_reserve_correction(setup));
  rescale(setup, watcher.scale, setup->residual);
  const ReducedSystem system = prepare_system(setup, reduces, setup->residual, tolerance / progress->test.residual);
  const KrylovSettings settings = {watcher.scale * tolerance,
                                   iterations_left(progress),
                                   choose_restart(options, reduces),
                                   watch,
                                   &watcher,
                                   is_in_place && update == ADD && !on_model && interface_shows_error(progress)};
  KrylovResult result;
  TRY((option_is(options, OPTION_ITERATION, "stationary") ? stationary_solve : krylov_solve)(
      &system.problem, &settings, &setup->krylov, system.load, system.solution, &result));
  progress->iterations += result.iterations;
  progress->test.reason = result.reason;
  progress->interface_error = isfinite(result.error) ? result.error : 0;
  if (!on_model) model_judge(&setup->model, &result, watcher.scale * progress->test.residual);
  if ((setup->facts.may_understate || setup->is_calibrated) && result.reason == STOP_CONVERGED)
    setup->understatement = fmax(setup->understatement, result.inverse_eigenvalue);
  if (reduces)
    setup->method->extend(setup->preconditioner, setup->residual, is_in_place ? update : SET,
                          is_in_place ? correction : setup->correction);
  if (reduces) system_scale(&setup->system, setup->system.scaling.columns, setup->correction);
  if (!is_in_place && correction == setup->correction) rescale(setup, 1 / watcher.scale, correction);
  else if (!is_in_place)
    vector_update(handle_runtime(progress->solver), system_length(&setup->system), 1 / watcher.scale, setup->correction,
                  update == ADD, correction);
  return STBDDC_OK;
}

static stbddc_status improve(Progress *progress)
{
  Setup *setup = &progress->solver->setup;
  StoppingTest *test = &progress->test;
  Model *model = &setup->model;
  const bool on_model =
      setup->varies && setup->method->reduce && !model->is_exact && !model->is_misjudged && model->error <= SMALL_ERROR;
  const double before = test->residual, rough = fmax(0.7 * test->target, fmax(model->error, 0.01) * before);
  TRY(linear_correct(progress, on_model ? rough : test->target, on_model, ADD, setup->solution));
  linear_update_residual(progress);
  progress_measure(progress);
  if (test->residual > test->target) progress->interface_error = 0;
  if (stopping_reached_target(test) || test->reason == STOP_CANCELLED) return STBDDC_OK;
  /* The diagonals, by which the error is judged, do not show a flow that turns. */
  if (on_model && test->residual > 2 * SMALL_ERROR * before) {
    model->is_misjudged = true;
    model->has_expired = model->is_stale;
  } else if (test->reason == STOP_CONVERGED && !(test->residual <= 0.9 * before)) {
    test->reason = STOP_STAGNATION;
  }
  if (!model->has_expired) return STBDDC_OK;
  test->reason = STOP_CONVERGED;
  return model_update(progress->solver, NULL);
}

/* Rounding can leave the true residual above the one that the Krylov solver reports. It then starts again from there.
 */
stbddc_status linear_converge(Progress *progress)
{
  StoppingTest *test = &progress->test;
  test->reason = STOP_CONVERGED;
  if (test->residual <= test->target || !isfinite(test->residual)) return STBDDC_OK;
  do TRY(improve(progress));
  while (test->reason == STOP_CONVERGED && !stopping_reached_target(test));
  if (stopping_reached_target(test) && test->reason != STOP_CANCELLED && test->reason != STOP_ITERATION_LIMIT)
    test->reason = STOP_CONVERGED;
  return STBDDC_OK;
}

/* In the units of u, each row gets a positive number that lasts through the window, and one of either sign for each
 * step. The first shows the mean of a region, and the second a difference between two regions. */
static void fill_probe(const Setup *setup, double *load)
{
  const Decomposition *dec = setup->system.decomposition;
  const Slabs *slabs = &setup->system.slabs;
  const int64_t row = slabs_row_width(slabs), first = slabs_step(slabs, 0, 0);
  for (int64_t d = 0; d < dec->free; d++) {
    const double weight = setup->gauge.weights[d], lasting = hash_to_real((uint64_t)dec->labels[d]);
    const uint64_t seed = hash_integer((uint64_t)dec->labels[d]);
    for (int64_t step = first; weight > 0 && step < first + row; step++)
      load[d * row + slabs_place(slabs, step)] = (lasting + 4 * hash_to_real(seed + (uint64_t)step) - 6) / weight;
  }
}

/* A mode that the preconditioner hardly corrects, such as the mean of a good conductor inside an insulator, can hide in
 * a small residual. It cannot hide in a random load that is of one size in all rows. So GMRES solves for such a load,
 * until much less than one row's worth of it is left, and its polynomial shows the least eigenvalue that it met. */
static stbddc_status calibrate(Progress *progress)
{
  Setup *setup = &progress->solver->setup;
  const Decomposition *dec = setup->system.decomposition;
  const bool is_suspect = (setup->facts.may_understate ? setup->gauge.stiffness > HARMLESS_STIFFNESS
                                                       : setup->gauge.condition > UNSAFE_CONDITION) ||
                          (setup->varies && !setup->model.is_exact && setup->model.error > LARGE_ERROR);
  if (setup->is_calibrated || !is_suspect || progress->test.tolerance.is_plain) return STBDDC_OK;
  const bool reduces = can_reduce(setup, false);
  SCOPED double *load = NULL;
  ALLOCATE(dec->grid->rt, load, system_length(&setup->system));
  TRY(reduces ? grid_checkpoint(dec->grid) : setup_reserve_correction(setup));
  fill_probe(setup, load);
  const double tolerance = PROBE_LEFT / sqrt((double)dec->all_free + 1) * gauge_norm(&setup->gauge, load);
  ReducedSystem system = prepare_system(setup, reduces, load, 0);
  system.problem.symmetric = false;
  const KrylovSettings settings = {.tolerance = tolerance,
                                   .max_iterations = option_integer(&progress->solver->options, OPTION_MAX_ITERATIONS),
                                   .restart = choose_restart(&progress->solver->options, reduces)};
  KrylovResult result;
  TRY(krylov_solve(&system.problem, &settings, &setup->krylov, system.load, system.solution, &result));
  setup->understatement = result.reason == STOP_CONVERGED ? result.inverse_eigenvalue : INFINITY;
  setup->is_calibrated = true;
  return STBDDC_OK;
}

/* Since K only dissipates, each step's residual adds at most inv(M) times itself to the error. That bound needs no
 * solve, and is small enough after a direct one. */
stbddc_status linear_estimate_error(Progress *progress, double *work)
{
  Setup *setup = &progress->solver->setup;
  Gauge *gauge = &setup->gauge;
  const bool has_bound =
      gauge->component_count == 1 && !operator_is_nonlinear(progress->solver->op) && !progress->test.tolerance.is_plain;
  const double bound =
      has_bound ? INVERSE_MASS * gauge->stiffness * sqrt((double)progress->window->steps) * progress->test.residual
                : INFINITY;
  if (bound <= stopping_allowed_error(&progress->test, gauge->components)) {
    gauge->components->error = bound;
    return STBDDC_OK;
  }
  if (progress->test.residual > 0 && progress->test.target > 0) TRY(calibrate(progress));
  const double of_interface = fmax(1, setup->understatement) * progress->interface_error +
                              DBL_EPSILON * gauge->stiffness * gauge->components->magnitude;
  const bool has_estimate = progress->interface_error > 0;
  progress->interface_error = 0;
  if (has_estimate && of_interface <= stopping_allowed_error(&progress->test, gauge->components)) {
    gauge->components->error = of_interface;
    return STBDDC_OK;
  }
  const double scale = choose_scale(progress);
  if (scale != 1 || work != setup->residual)
    vector_update(handle_runtime(progress->solver), system_length(&setup->system), scale, setup->residual, 0, work);
  TRY(setup_precondition(setup, gauge->component_count == 1, work, work));
  for (int c = 0; c < gauge->component_count; c++) gauge->components[c].error = 0;
  gauge_add_error(gauge, fmax(1, setup->understatement) / scale, work);
  gauge->components->error = fmin(gauge->components->error, bound);
  return STBDDC_OK;
}

/* A Robin or reaction term on a good conductor is a small sum of large entries. Their rounding, times a large offset of
 * u, is a false load that no iteration removes. */
stbddc_status linear_add_rounding_error(Progress *progress, double *work)
{
  Setup *setup = &progress->solver->setup;
  Gauge *gauge = &setup->gauge;
  double largest = 0;
  bool may_matter = false;
  for (const ComponentAccuracy *c = gauge->components; c < gauge->components + gauge->component_count; c++) {
    const double bound = DBL_EPSILON * gauge->inexactness * c->magnitude * (double)progress->window->steps;
    may_matter |= gauge->inexactness > HARMLESS_STIFFNESS && bound > stopping_allowed_error(&progress->test, c);
    largest = fmax(largest, c->magnitude);
  }
  if (!may_matter || progress->test.tolerance.is_plain) return STBDDC_OK;
  const double scale = scale_to_one(DBL_EPSILON * largest);
  gauge_fill_rounding(gauge, scale, work);
  TRY(setup_precondition(setup, false, work, work));
  gauge_add_error(gauge, 1 / scale, work);
  return STBDDC_OK;
}
