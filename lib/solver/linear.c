/* Linear solves on a window, until the true residual is small enough. */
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

void progress_measure(Progress *progress)
{
  const Setup *setup = &progress->solver->setup;
  system_clear_padding(&setup->system, progress->window->steps, setup->load);
  progress->residual = system_norm(&setup->system, progress->window->steps, setup->load, NULL, setup->norms);
}

/* The state is the better guess for a solution that changes little, such as a temperature in kelvin. Zero is the better
 * one for a rough state and long steps. The tolerance refers to the better of the two. A step that has decayed far
 * below the state would be lost in its rounding, so it is no guess where each step counts. A nonlinear iteration needs
 * it, and computes each residual anew. */
bool progress_choose_guess(Progress *progress, const double *product)
{
  const stbddc_solver *solver = progress->solver;
  const Setup *setup = &solver->setup;
  const WindowSystem *system = &setup->system;
  progress_measure(progress);
  progress->reference = progress->residual;
  progress->floor = 8 * DBL_EPSILON * progress->residual;
  if (!product) return false;

  const double residual = system_norm(system, progress->window->steps, setup->load, product, setup->step_norms);
  const bool is_better = residual < progress->residual, is_nonlinear = operator_is_nonlinear(solver->op);
  if (is_better || (is_nonlinear && progress->residual == 0)) progress->reference = residual;
  if (!is_nonlinear && (!is_better || option_is(&solver->options, OPTION_RTOL_SCOPE, "step"))) return false;
  vector_update(system->slabs.grid->rt, system_length(system), -1, product, 1, setup->load);
  system_clear_padding(system, progress->window->steps, setup->load);
  memcpy(setup->norms, setup->step_norms, progress->window->steps * sizeof *setup->norms);
  progress->residual = residual;
  return true;
}

void progress_aim(Progress *progress)
{
  progress->target = fmax(option_real(&progress->solver->options, OPTION_RTOL) * progress->reference, progress->floor);
}

/* The Krylov solvers square the load, and its image under the inverse of D. Scaled by this, neither is out of range. */
static double choose_scale(const Progress *progress)
{
  const WindowSystem *system = &progress->solver->setup.system;
  double size = 0;
  for (int32_t s = 0; s < system->decomposition->subdomain_count; s++) {
    const StepMatrices *step = &system->kinds[system_kind(system, s, 0, 0)];
    if (step->shape->pattern.rows) size = fmax(size, fabs(step->diagonal[step->shape->diagonal[0]]));
  }
  comm_max(system->slabs.grid->world, 1, &size);
  const double scale = scale_to_one(progress->residual / (size > 0 ? sqrt(size) : 1));
  return fabs(log2(scale)) > PLAIN_EXPONENT ? scale : 1;
}

static void rescale(const Setup *setup, double scale, double *x)
{
  const int64_t length = scale == 1 ? 0 : system_length(&setup->system);
  for (int64_t i = 0; i < length; i++) x[i] *= scale;
}

double linear_reference(const Progress *progress)
{
  const Setup *setup = &progress->solver->setup;
  if (!setup->method->reduce || !option_is(&progress->solver->options, OPTION_RTOL_REFERENCE, "interface"))
    return progress->residual;
  const double scale = choose_scale(progress);
  rescale(setup, scale, setup->load);
  const ReducedSystem *reduced = setup->method->reduce(setup->preconditioner, setup->load, 0);
  const double square = vector_dot(reduced->problem.grid, reduced->problem.owned, reduced->load, reduced->load);
  rescale(setup, 1 / scale, setup->load);
  return sqrt(square) / scale > progress->floor ? sqrt(square) / scale : progress->residual;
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
  const int cancel = solver->monitor(solver->monitor_user, moment_of_step(progress->window, 0).step,
                                     progress->iterations + count, residual / watcher->scale / progress->reference);
  runtime_clear(handle_runtime(solver));
  return cancel;
}

static stbddc_status apply_window(void *self, const double *x, double *y)
{
  window_multiply(self, PART_UNKNOWN, x, SET, y);
  return STBDDC_OK;
}

static stbddc_status precondition_window(void *self, const double *r, double *z)
{
  const Setup *setup = self;
  return setup->method->apply(setup->preconditioner, r, z);
}

static stbddc_status precondition_window_roughly(void *self, const double *r, double *z)
{
  const Setup *setup = self;
  return setup->method->apply_roughly(setup->preconditioner, r, z);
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
stbddc_status linear_correct(Progress *progress, double tolerance, bool on_model, double *correction)
{
  Setup *setup = &progress->solver->setup;
  const bool reduces = setup->method->reduce && (on_model || !setup->varies || setup->model.is_exact);
  Watcher watcher = {progress, choose_scale(progress)};
  rescale(setup, watcher.scale, setup->load);
  /* Keeping the directions saves a last use of the method. That is worth their memory in the short solves of a
   * nonlinear iteration, and for multigrid's costly cycle if the window is short. */
  const Slabs *slabs = &setup->system.slabs;
  const bool is_costly = !strcmp(setup->plan.method, "multigrid") &&
                         (int64_t)slabs->count * slabs->length <= (int64_t)MAX_WIDTH * slabs->grid->time_size;
  const bool is_flexible = is_costly || tolerance > 1e-3 * progress->residual;
  const ReducedSystem whole = {
      {.grid = setup->system.slabs.grid,
       .length = system_length(&setup->system),
       .owned = system_owned_length(&setup->system),
       .self = setup,
       .apply = apply_window,
       .precondition = is_flexible && setup->method->apply_roughly ? precondition_window_roughly : precondition_window,
       .flexible = is_flexible},
      setup->load,
      correction};
  const ReducedSystem *system =
      reduces ? setup->method->reduce(setup->preconditioner, setup->load, 0.5 * tolerance / progress->residual)
              : &whole;
  const int usual_restart = reduces ? RESTART_ON_INTERFACE : RESTART_ON_WHOLE_WINDOW;
  const int64_t restart = option_integer(&progress->solver->options, OPTION_RESTART);
  const KrylovSettings settings = {watcher.scale * tolerance, iterations_left(progress),
                                   restart == AUTO ? usual_restart : (int)restart, watch, &watcher};
  KrylovResult result;
  const bool stationary = option_is(&progress->solver->options, OPTION_ITERATION, "stationary");
  TRY((stationary ? stationary_solve : krylov_solve)(&system->problem, &settings, &setup->krylov, system->load,
                                                     system->solution, &result));
  progress->iterations += result.iterations;
  progress->reason = result.reason;
  if (!on_model) model_judge(&setup->model, &result, watcher.scale * progress->residual);
  if (reduces) setup->method->extend(setup->preconditioner, setup->load, correction);
  rescale(setup, 1 / watcher.scale, setup->load);
  rescale(setup, 1 / watcher.scale, correction);
  return STBDDC_OK;
}

static stbddc_status improve(Progress *progress)
{
  Setup *setup = &progress->solver->setup;
  const WindowSystem *system = &setup->system;
  Model *model = &setup->model;
  const bool on_model =
      setup->varies && setup->method->reduce && !model->is_exact && !model->is_misjudged && model->error <= SMALL_ERROR;
  const double rough = fmax(0.7 * progress->target, fmax(model->error, 0.01) * progress->residual);
  if (progress->has_solution) TRY(setup_reserve_correction(setup));
  double *correction = progress->has_solution ? setup->correction : setup->solution;
  TRY(linear_correct(progress, on_model ? rough : progress->target, on_model, correction));
  if (progress->has_solution)
    vector_update(system->slabs.grid->rt, system_length(system), 1, correction, 1, setup->solution);
  progress->has_solution = true;
  window_multiply(setup, PART_UNKNOWN, correction, SUBTRACT, setup->load);
  const double before = progress->residual;
  progress_measure(progress);
  if (progress->residual <= progress->target || progress->reason == STOP_CANCELLED) return STBDDC_OK;
  /* The diagonals, by which the error is judged, do not show a flow that turns. */
  if (on_model && progress->residual > 2 * SMALL_ERROR * before) {
    model->is_misjudged = true;
    model->has_expired = model->is_stale;
  } else if (progress->reason == STOP_CONVERGED && progress->residual > 0.9 * before) {
    progress->reason = STOP_STAGNATION;
  }
  if (!model->has_expired) return STBDDC_OK;
  progress->reason = STOP_CONVERGED;
  return model_update(progress->solver, NULL);
}

/* Rounding can leave the true residual above the one that the Krylov solver reports. It then starts again from there.
 */
stbddc_status linear_converge(Progress *progress)
{
  const Setup *setup = &progress->solver->setup;
  progress->reason = STOP_CONVERGED;
  while (progress->reason == STOP_CONVERGED && progress->residual > progress->target) TRY(improve(progress));
  if (!isfinite(progress->residual)) progress->reason = STOP_NOT_FINITE;
  else if (progress->residual <= progress->target && progress->reason != STOP_CANCELLED)
    progress->reason = STOP_CONVERGED;
  if (!progress->has_solution) memset(setup->solution, 0, system_length(&setup->system) * sizeof *setup->solution);
  progress->has_solution = true;
  return STBDDC_OK;
}
