/* Solves one window: for the difference from a guess, until the true residual is small enough. */
#include "base/memory.h"
#include "operator/load.h"
#include "operator/product.h"
#include "solver/solver.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { RESTART_ON_INTERFACE = 60, RESTART_ON_WHOLE_WINDOW = 30 };

typedef struct {
  stbddc_solver *solver;
  const Window *window;
  double reference; /* the residual that rtol refers to */
  double floor;     /* below this, a residual is the rounding of the load */
  double residual;
  int64_t iterations;
  StopReason reason;
} Iteration;

stbddc_status window_load(stbddc_solver *solver, const Window *window)
{
  Setup *setup = &solver->setup;
  const Decomposition *dec = setup->shapes.decomposition;
  const double start = clock_seconds();
  for (int stage = 0; stage < setup->stages.count; stage++)
    for (int32_t d = 0; d < dec->total; d++)
      setup->initial[stages_rows(&setup->stages, stage)[d]] = solver->state[dec->source[d]];
  TRY(system_load(&setup->system, solver->op, window, setup->initial, setup->solution, setup->load));
  count_seconds(solver, PHASE_LOAD, start);
  return STBDDC_OK;
}

/* The norm of load - product over the window's own steps; `product` may be NULL. */
static double residual_norm(const Setup *setup, const Window *window, const double *product)
{
  const Slabs *slabs = &setup->system.slabs;
  system_step_squares(&setup->system, setup->load, product, setup->squares + (int64_t)slabs->count * slabs->length,
                      setup->squares);
  double sum = 0;
  for (int64_t step = 0; step < window->steps; step++) sum += setup->squares[step];
  return sqrt(sum);
}

/* The state, held through the window, is the better guess for a solution that changes little, such as a temperature
 * in kelvin. Zero is the better one for a rough state and long steps. The tolerance refers to the better of the two. */
static void choose_guess(Iteration *iteration, Attempt *attempt)
{
  const Setup *setup = &iteration->solver->setup;
  const WindowSystem *system = &setup->system;
  iteration->residual = residual_norm(setup, iteration->window, NULL);
  iteration->floor = 8 * DBL_EPSILON * iteration->residual;
  bool is_zero = true;
  for (int32_t d = 0; d < system->decomposition->free; d++) is_zero &= setup->initial[d] == 0;
  if (!comm_any(system->slabs.grid->world, !is_zero)) return;

  system_multiply_constant(system, setup->initial, setup->solution);
  const double residual = residual_norm(setup, iteration->window, setup->solution);
  if (!(residual < iteration->residual)) return;
  vector_update(system->slabs.grid->rt, system_length(system), -1, setup->solution, 1, setup->load);
  system_clear_padding(system, iteration->window->steps, setup->load);
  iteration->residual = residual;
  attempt->guess = setup->initial;
}

static double tolerance(const Iteration *iteration)
{
  return fmax(option_real(&iteration->solver->options, OPTION_RTOL) * iteration->reference, iteration->floor);
}

static bool watch(void *user, int64_t count, double residual)
{
  const Iteration *iteration = user;
  const stbddc_solver *solver = iteration->solver;
  if (!solver->monitor) return false;
  const int cancel = solver->monitor(solver->monitor_user, moment_of_step(iteration->window, 0).step,
                                     iteration->iterations + count, residual / iteration->reference);
  runtime_clear(handle_runtime(solver));
  return cancel;
}

static stbddc_status apply_window(void *self, const double *x, double *y)
{
  system_multiply(&((const Setup *)self)->system, x, SET, y);
  return STBDDC_OK;
}

static stbddc_status precondition_window(void *self, const double *r, double *z)
{
  const Setup *setup = self;
  return setup->method->apply(setup->preconditioner, r, z);
}

/* correction = about inv(A) load. */
static stbddc_status correct(Iteration *iteration, bool is_first, double *correction)
{
  const Options *options = &iteration->solver->options;
  Setup *setup = &iteration->solver->setup;
  const Grid *grid = setup->system.slabs.grid;
  const ReducedSystem whole = {{grid, system_length(&setup->system), system_owned_length(&setup->system), setup,
                                apply_window, precondition_window, false, false},
                               setup->load,
                               correction};
  const ReducedSystem *system =
      setup->method->reduce ? setup->method->reduce(setup->preconditioner, setup->load) : &whole;
  if (is_first && option_is(options, OPTION_RTOL_REFERENCE, "interface")) {
    const double left = sqrt(vector_dot(grid, system->problem.owned, system->load, system->load));
    if (left > iteration->floor) iteration->reference = left;
  }

  const int usual_restart = system == &whole ? RESTART_ON_WHOLE_WINDOW : RESTART_ON_INTERFACE;
  const int64_t restart = option_integer(options, OPTION_RESTART);
  const KrylovSettings settings = {tolerance(iteration),
                                   option_integer(options, OPTION_MAX_ITERATIONS) - iteration->iterations,
                                   restart == AUTO ? usual_restart : (int)restart, watch, iteration};
  KrylovResult result;
  const bool stationary = option_is(options, OPTION_ITERATION, "stationary");
  TRY((stationary ? stationary_solve : krylov_solve)(&system->problem, &settings, &setup->krylov, system->load,
                                                     system->solution, &result));
  iteration->iterations += result.iterations;
  iteration->reason = result.reason;
  if (system != &whole) setup->method->extend(setup->preconditioner, setup->load, correction);
  return STBDDC_OK;
}

/* Rounding can leave the true residual above the one that the Krylov solver reports. It then starts again from there.
 */
static stbddc_status iterate(Iteration *iteration)
{
  Setup *setup = &iteration->solver->setup;
  const WindowSystem *system = &setup->system;
  const Grid *grid = system->slabs.grid;
  if (!isfinite(iteration->residual) || iteration->residual <= tolerance(iteration))
    memset(setup->solution, 0, system_length(system) * sizeof *setup->solution);
  for (bool is_first = true;; is_first = false) {
    if (!isfinite(iteration->residual)) iteration->reason = STOP_NOT_FINITE;
    else if (iteration->residual <= tolerance(iteration) && iteration->reason != STOP_CANCELLED) {
      iteration->reason = STOP_CONVERGED;
      return STBDDC_OK;
    }
    if (iteration->reason != STOP_CONVERGED) return STBDDC_OK;

    if (!is_first && !setup->correction) ALLOCATE(grid->rt, setup->correction, system_length(system));
    if (!is_first) TRY(grid_checkpoint(grid));
    double *correction = is_first ? setup->solution : setup->correction;
    TRY(correct(iteration, is_first, correction));
    if (!is_first) vector_update(grid->rt, system_length(system), 1, correction, 1, setup->solution);
    system_multiply(system, correction, SUBTRACT, setup->load);
    system_clear_padding(system, iteration->window->steps, setup->load);
    const double before = iteration->residual;
    iteration->residual = residual_norm(setup, iteration->window, NULL);
    if (iteration->reason == STOP_CONVERGED && iteration->residual > 0.9 * before) iteration->reason = STOP_STAGNATION;
  }
}

static stbddc_status report(const Iteration *iteration)
{
  Statistics *statistics = &iteration->solver->statistics;
  Runtime *rt = handle_runtime(iteration->solver);
  const double relative = iteration->residual == 0 ? 0 : iteration->residual / iteration->reference;
  const long long first = moment_of_step(iteration->window, 0).step, count = iteration->iterations;
  statistics->windows++;
  statistics->iterations += count;
  statistics->max_iterations = MAX(statistics->max_iterations, count);
  if (!(relative <= statistics->residual)) statistics->residual = relative;
  statistics->stop_reason = iteration->reason;
  if (iteration->reason == STOP_CONVERGED) return STBDDC_OK;
  if (iteration->reason == STOP_CANCELLED)
    return FAIL(rt, STBDDC_CANCELLED, "the monitor cancelled the window from step %lld after %lld iterations", first,
                count);
  return FAIL(rt, STBDDC_NOT_CONVERGED,
              "the window from step %lld did not converge (%s): after %lld iterations the relative residual is %.3g, "
              "and rtol is %g",
              first, stop_reason_name(iteration->reason), count, relative,
              option_real(&iteration->solver->options, OPTION_RTOL));
}

stbddc_status window_solve(stbddc_solver *solver, Attempt *attempt)
{
  TRY(window_load(solver, &attempt->window));
  const double start = clock_seconds();
  Iteration iteration = {.solver = solver, .window = &attempt->window, .reason = STOP_CONVERGED};
  choose_guess(&iteration, attempt);
  iteration.reference = iteration.residual;
  TRY(iterate(&iteration));
  count_seconds(solver, PHASE_ITERATE, start);
  return grid_agree(handle_grid(solver), report(&iteration));
}
