/* Nonlinear iterations on a whole window. Each finds the residual of the iterate, solves for a correction with K or
 * with the Jacobian, and takes a step along it. */
#include "base/memory.h"
#include "operator/load.h"
#include "operator/norms.h"
#include "solver/progress.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum {
  MOST_HALVINGS = 10, /* of a step */
  STALLED_AFTER = 10  /* iterations without a new least residual */
};

/* A residual this far above the least so far will not come back. */
static const double DIVERGED_FACTOR = 1e6;

/* In the order of the option's choices. */
typedef enum { PICARD = 1, ANDERSON, NEWTON } Iteration;

static Iteration choose_iteration(const stbddc_solver *solver)
{
  const int64_t wished = option_integer(&solver->options, OPTION_NONLINEAR_METHOD);
  if (wished) return (Iteration)wished;
  return term_is_set(&solver->op->jacobian) ? NEWTON : ANDERSON;
}

static Iterate current_iterate(const Setup *setup)
{
  return (Iterate){&setup->system, setup->partition,   setup->solution,
                   setup->before,  setup->step_values, setup->by_mesh_dof};
}

static stbddc_status assemble(stbddc_solver *solver, const Term *stiffness)
{
  const double start = clock_seconds();
  const Iterate iterate = current_iterate(&solver->setup);
  if (solver->setup.varies) TRY(varying_assemble(&solver->setup.varying, solver->op, stiffness, &iterate));
  count_seconds(solver, PHASE_ASSEMBLY, start);
  return STBDDC_OK;
}

/* Fills setup.load, and the matrices, for the current iterate. */
static stbddc_status evaluate_terms(const Progress *progress)
{
  stbddc_solver *solver = progress->solver;
  const Setup *setup = &solver->setup;
  const Iterate iterate = current_iterate(setup);
  const bool loads_depend = operator_loads_depend(solver->op);
  iterate_refresh(&iterate, setup->initial);
  TRY(assemble(solver, &solver->op->stiffness));
  const double start = clock_seconds();
  if (loads_depend) TRY(system_load(&setup->system, solver->op, progress->window, &iterate, setup->load));
  if (setup->forcing)
    vector_update(handle_runtime(solver), system_length(&setup->system), 1, setup->forcing, loads_depend, setup->load);
  count_seconds(solver, PHASE_LOAD, start);
  return STBDDC_OK;
}

static void hold_state(const Setup *setup)
{
  const int64_t row = slabs_row_width(&setup->system.slabs);
  for (int64_t d = 0; d < setup->system.decomposition->free; d++)
    for (int64_t i = 0; i < row; i++) setup->solution[d * row + i] = setup->initial[d];
}

stbddc_status nonlinear_begin(Progress *progress)
{
  stbddc_solver *solver = progress->solver;
  Setup *setup = &solver->setup;
  const Window *window = progress->window;
  REQUIRE(handle_runtime(solver),
          choose_iteration(solver) != NEWTON || term_is_set(&solver->op->jacobian) ||
              !operator_is_nonlinear(solver->op),
          STBDDC_ERROR_OPTION, "nonlinear.method is newton, which needs stbddc_operator_set_jacobian");
  setup->serial++;
  if (setup->varies) varying_start(&setup->varying, window);
  TRY(window_load_given(solver, window, setup->forcing ? setup->forcing : setup->load));
  TRY(setup_reserve_correction(setup));
  hold_state(setup);
  TRY(evaluate_terms(progress));
  window_multiply(setup, PART_KNOWN, setup->solution, SUBTRACT, setup->load);
  window_multiply(setup, PART_UNKNOWN, setup->solution, SET, setup->correction);
  progress->has_solution = progress_choose_guess(progress, setup->correction);
  return STBDDC_OK;
}

/* With no K, only the Jacobian knows how the DOFs are coupled. */
stbddc_status nonlinear_linearise(Progress *progress)
{
  stbddc_solver *solver = progress->solver;
  const stbddc_operator *op = solver->op;
  if (operator_is_nonlinear(op) && term_is_set(&op->jacobian) &&
      (choose_iteration(solver) == NEWTON || !term_is_set(&op->stiffness)))
    TRY(assemble(solver, &op->jacobian));
  return model_update(solver, NULL);
}

/* A residual that is computed anew has the rounding of its largest terms, which cancel. */
static void raise_floor(Progress *progress)
{
  const Setup *setup = &progress->solver->setup;
  const WindowSystem *system = &setup->system;
  const Decomposition *dec = system->decomposition;
  double largest = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const StepMatrices *step = &system->kinds[system_kind(system, s, 0, 0)];
    for (int32_t i = 0; i < dec->subdomains[s].free; i++)
      largest =
          fmax(largest, fabs(step->diagonal[step->shape->diagonal[i]] * setup->initial[dec->subdomains[s].dofs[i]]));
  }
  comm_max(dec->grid->world, 1, &largest);
  const double count = (double)dec->all_free * (double)progress->window->steps;
  progress->floor = fmax(progress->floor, 4 * DBL_EPSILON * largest * sqrt(count));
  progress->target = fmax(progress->target, progress->floor);
}

/* A correction is worth little more accuracy than the last one bought, as S. Eisenstat and H. Walker argue. */
static double linear_tolerance(const Progress *progress, Iteration iteration, double gain)
{
  const double wished = option_real(&progress->solver->options, OPTION_NONLINEAR_LINEAR_RTOL);
  if (wished != AUTO) return wished * fmin(progress->residual, linear_reference(progress));
  if (iteration == PICARD) return 1e-6 * linear_reference(progress);
  const double factor = iteration == NEWTON ? fmin(gain * gain, 0.03) : fmin(0.5 * gain, 0.1);
  return fmin(fmax(factor * progress->residual, 0.3 * progress->target), 0.5 * progress->residual);
}

/* Uses up setup.load, but keeps its norms. */
static stbddc_status find_direction(Progress *progress, Iteration iteration, double last_residual)
{
  Setup *setup = &progress->solver->setup;
  const double residual = progress->residual;
  const size_t norms_size = progress->window->steps * sizeof *setup->norms;
  memcpy(setup->step_norms, setup->norms, norms_size);
  if (iteration == ANDERSON) {
    TRY(grid_agree(setup->anderson.grid, anderson_mix(&setup->anderson, scale_to_one(residual), setup->load)));
    progress_measure(progress);
  }
  const double tolerance = linear_tolerance(progress, iteration, residual / last_residual);
  TRY(linear_correct(progress, tolerance, false, setup->correction));
  progress->residual = residual;
  memcpy(setup->norms, setup->step_norms, norms_size);
  return STBDDC_OK;
}

/* Newton's residual must fall. Anderson's may rise on its way, and Picard's is left as the paper has it. */
static bool is_acceptable(Iteration iteration, double length, double before, double after)
{
  return iteration == PICARD || after <= (iteration == NEWTON ? 1 - 1e-4 * length : 2) * before;
}

/* Moves along setup.correction. The step is halved while it is not acceptable, or out of a callback's range. */
static stbddc_status search_line(Progress *progress, Iteration iteration, double length)
{
  Setup *setup = &progress->solver->setup;
  const Grid *grid = setup->system.slabs.grid;
  const double before = progress->residual;
  for (int halvings = 0; halvings <= MOST_HALVINGS; halvings++, length /= 2) {
    vector_update(grid->rt, system_length(&setup->system), halvings ? -length : length, setup->correction, 1,
                  setup->solution);
    if (halvings && iteration == ANDERSON) anderson_halve_step(&setup->anderson);
    const stbddc_status status = grid_agree(grid, evaluate_terms(progress));
    if (status && (status != STBDDC_ERROR_NOT_FINITE || halvings == MOST_HALVINGS)) return status;
    runtime_clear(grid->rt);
    if (status) continue;
    window_multiply(setup, PART_ALL, setup->solution, SUBTRACT, setup->load);
    progress_measure(progress);
    if (is_acceptable(iteration, length, before, progress->residual)) return STBDDC_OK;
  }
  progress->reason = STOP_STAGNATION;
  return STBDDC_OK;
}

static stbddc_status take_step(Progress *progress, Iteration iteration, double last_residual)
{
  Setup *setup = &progress->solver->setup;
  const double wished = option_real(&progress->solver->options, OPTION_NONLINEAR_RELAXATION);
  const double relaxation = wished != AUTO ? wished : iteration == PICARD ? 0.75 : 1;
  progress->nonlinear_iterations++;
  TRY(find_direction(progress, iteration, last_residual));
  /* The next iteration has a new model, and the true residual decides in any case. */
  if (progress->reason == STOP_STAGNATION || (progress->reason != STOP_CANCELLED && setup->model.has_expired))
    progress->reason = STOP_CONVERGED;
  if (progress->reason != STOP_CONVERGED) return STBDDC_OK;
  if (iteration == ANDERSON) anderson_step(&setup->anderson, relaxation, setup->correction);
  return search_line(progress, iteration, iteration == ANDERSON ? 1 : relaxation);
}

static void start_anderson(const Options *options, Setup *setup)
{
  setup->anderson.grid = setup->system.slabs.grid;
  setup->anderson.length = system_length(&setup->system);
  setup->anderson.owned = system_owned_length(&setup->system);
  setup->anderson.depth = (int)option_integer(options, OPTION_NONLINEAR_DEPTH);
  setup->anderson.count = 0;
}

stbddc_status nonlinear_converge(Progress *progress)
{
  stbddc_solver *solver = progress->solver;
  const Iteration iteration = choose_iteration(solver);
  const int64_t most = option_integer(&solver->options, OPTION_NONLINEAR_MAX_ITERATIONS);
  double least = progress->residual, last = progress->residual;
  start_anderson(&solver->options, &solver->setup);
  progress->reason = STOP_CONVERGED;
  for (int stalled = 0; !(progress->residual <= progress->target); stalled++) {
    if (progress->residual < least) least = progress->residual, stalled = 0;
    if (!isfinite(progress->residual) || progress->residual > DIVERGED_FACTOR * least) progress->reason = STOP_DIVERGED;
    else if (stalled >= STALLED_AFTER)
      progress->reason = progress->residual > 10 * least ? STOP_DIVERGED : STOP_STAGNATION;
    else if (progress->nonlinear_iterations >= most) progress->reason = STOP_ITERATION_LIMIT;
    if (progress->reason != STOP_CONVERGED) break;

    TRY(nonlinear_linearise(progress));
    if (!progress->nonlinear_iterations) raise_floor(progress);
    if (progress->residual <= progress->target) break;
    const double residual = progress->residual;
    TRY(take_step(progress, iteration, last));
    last = residual;
    if (progress->reason != STOP_CONVERGED) break;
  }
  return STBDDC_OK;
}
