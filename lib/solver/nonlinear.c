/* Nonlinear iterations on a whole window. Each finds the residual of the iterate, solves for a correction with K or
 * with the Jacobian, and takes a step along it. */
#include "base/memory.h"
#include "operator/load.h"
#include "operator/norms.h"
#include "solver/progress.h"

#include <math.h>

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
  if (solver->setup.varies) TRY(window_operator_assemble(&solver->setup.a, solver->op, stiffness, &iterate));
  count_seconds(solver, PHASE_ASSEMBLY, start);
  return STBDDC_OK;
}

stbddc_status nonlinear_evaluate(const Progress *progress)
{
  stbddc_solver *solver = progress->solver;
  const Setup *setup = &solver->setup;
  const Iterate iterate = current_iterate(setup);
  if (!operator_is_nonlinear(solver->op)) return assemble(solver, &solver->op->stiffness);
  REQUIRE(handle_runtime(solver), choose_iteration(solver) != NEWTON || term_is_set(&solver->op->jacobian),
          STBDDC_ERROR_OPTION, "nonlinear.method is newton, which needs stbddc_operator_set_jacobian");
  iterate_refresh(&iterate, setup->initial);
  TRY(assemble(solver, &solver->op->stiffness));
  const double start = clock_seconds(), *load = setup->load;
  if (operator_loads_depend(solver->op)) {
    TRY(system_load(&setup->system, solver->op, progress->window, &iterate, setup->residual));
    vector_update(handle_runtime(solver), system_length(&setup->system), 1, setup->load, 1, setup->residual);
    load = setup->residual;
  }
  count_seconds(solver, PHASE_LOAD, start);
  window_residual(&setup->a, load, setup->initial, setup->solution, setup->residual);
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

/* A correction is worth little more accuracy than the last one bought, as S. Eisenstat and H. Walker argue. */
static double linear_tolerance(const Progress *progress, Iteration iteration, double reference, double gain)
{
  const double wished = option_real(&progress->solver->options, OPTION_NONLINEAR_LINEAR_RTOL);
  /* An error that hides below the rounding of the residual needs a solve that goes all the way to the target. */
  if (progress->test.residual <= progress->test.floor)
    return fmin(progress->test.target, 0.5 * progress->test.residual);
  if (wished != AUTO) return wished * fmin(progress->test.residual, reference);
  if (iteration == PICARD) return 1e-6 * reference;
  const double factor = iteration == NEWTON ? fmin(gain * gain, 0.03) : fmin(0.5 * gain, 0.1);
  return fmin(fmax(factor * progress->test.residual, 0.3 * progress->test.target), 0.5 * progress->test.residual);
}

/* Uses up setup.residual. */
static stbddc_status find_direction(Progress *progress, Iteration iteration, double last_residual)
{
  Setup *setup = &progress->solver->setup;
  const double residual = progress->test.residual;
  if (iteration == ANDERSON) {
    TRY(grid_agree(setup->anderson.grid, anderson_mix(&setup->anderson, scale_to_one(residual), setup->residual)));
    progress->test.residual = gauge_norm(&setup->gauge, setup->residual);
  }
  double reference;
  TRY(linear_reference(progress, &reference));
  const double tolerance = linear_tolerance(progress, iteration, reference, residual / last_residual);
  TRY(linear_correct(progress, tolerance, false, SET, setup->correction));
  progress->test.residual = residual;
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
  const double before = progress->test.residual;
  for (int halvings = 0; halvings <= MOST_HALVINGS; halvings++, length /= 2) {
    vector_update(grid->rt, system_length(&setup->system), halvings ? -length : length, setup->correction, 1,
                  setup->solution);
    if (halvings && iteration == ANDERSON) anderson_halve_step(&setup->anderson);
    const stbddc_status status = grid_agree(grid, nonlinear_evaluate(progress));
    if (status && (status != STBDDC_ERROR_NOT_FINITE || halvings == MOST_HALVINGS)) return status;
    runtime_clear(grid->rt);
    if (status) continue;
    progress_measure(progress);
    if (stopping_reached_target(&progress->test) || is_acceptable(iteration, length, before, progress->test.residual))
      return STBDDC_OK;
  }
  progress->test.reason = STOP_STAGNATION;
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
  if (progress->test.reason == STOP_STAGNATION || (progress->test.reason != STOP_CANCELLED && setup->model.has_expired))
    progress->test.reason = STOP_CONVERGED;
  if (progress->test.reason != STOP_CONVERGED) return nonlinear_evaluate(progress);
  if (iteration == ANDERSON) anderson_step(&setup->anderson, relaxation, setup->correction);
  return search_line(progress, iteration, iteration == ANDERSON ? 1 : relaxation);
}

static void start_anderson(const Options *options, Setup *setup)
{
  setup->anderson.grid = setup->system.slabs.grid;
  setup->anderson.length = system_length(&setup->system);
  setup->anderson.owned = system_owned_length(&setup->system);
  setup->anderson.depth = (int)option_integer(options, OPTION_NONLINEAR_DEPTH);
  setup->anderson.norm = setup_norm(setup);
  setup->anderson.count = 0;
}

stbddc_status nonlinear_converge(Progress *progress)
{
  stbddc_solver *solver = progress->solver;
  StoppingTest *test = &progress->test;
  const Iteration iteration = choose_iteration(solver);
  const int64_t most = option_integer(&solver->options, OPTION_NONLINEAR_MAX_ITERATIONS);
  double least = test->residual, last = test->residual;
  start_anderson(&solver->options, &solver->setup);
  test->reason = STOP_CONVERGED;
  if (test->residual <= test->target) return STBDDC_OK;
  int stalled = 0;
  do {
    if (test->residual < least) least = test->residual, stalled = 0;
    if (!isfinite(test->residual) || test->residual > DIVERGED_FACTOR * least) test->reason = STOP_DIVERGED;
    else if (stalled++ >= STALLED_AFTER) test->reason = test->residual > 10 * least ? STOP_DIVERGED : STOP_STAGNATION;
    else if (progress->nonlinear_iterations >= most) test->reason = STOP_ITERATION_LIMIT;
    if (test->reason != STOP_CONVERGED) break;

    if (progress->nonlinear_iterations) TRY(nonlinear_linearise(progress));
    const double residual = test->residual;
    TRY(take_step(progress, iteration, last));
    last = residual;
  } while (test->reason == STOP_CONVERGED && !stopping_reached_target(test));
  return STBDDC_OK;
}
