/* From the load to the solution: a direct solve where there is one, and GMRES on whatever residual is left, until the
 * library's stopping test is met. */
#include "kits/iga/measures.h"
#include "kits/iga/problem.h"
#include "linalg/krylov/stopping.h"

typedef struct {
  stbddc_iga *iga;
  const Grid *grid;
  int64_t length;
  const double *load;
  double *initial;         /* one layer */
  double *weights;         /* turn the rows of a residual into the units of u */
  double *residual, *step; /* both in units of `scale`, so that their squares neither overflow nor vanish */
  double scale;
  double understatement; /* of errors by the preconditioner */
  StoppingTest test;
  ComponentAccuracy accuracy;
  KrylovWork work;
} Solve;

static void solve_free(Solve *s)
{
  memory_free(s->initial);
  memory_free(s->weights);
  memory_free(s->residual);
  memory_free(s->step);
  krylov_work_free(&s->work);
}

static Norm weighted_norm(const Solve *s)
{
  return (Norm){.runs = {{s->length, 1, s->weights}}};
}

/* The starting guess holds the initial state, so an offset of u does not change the iteration. */
static void hold_initial_state(Solve *s)
{
  const Discretisation *problem = &s->iga->problem;
  const Layers *layers = &problem->layers;
  double *const *own = layers_own(layers, s->iga->u);
  if (own[0]) add_scaled(layers->size, 1, own[0], s->initial);
  comm_sum(s->grid->world, (int)layers->size, s->initial);
  for (int32_t j = layers->first; j < layers->end; j++)
    for (int64_t i = 0; i < layers->size; i++)
      if (!problem->is_fixed[i]) own[j][i] = s->initial[i];
}

static void update_residual(Solve *s)
{
  const Layers *layers = &s->iga->problem.layers;
  const Norm norm = weighted_norm(s);
  iga_system_apply(&s->iga->system, s->iga->u, s->residual);
  for (int64_t i = 0; i < s->length; i++) s->residual[i] = (s->load[i] - s->residual[i]) / s->scale;
  s->test.residual = vector_norm(s->grid, s->length, &norm, s->residual);
  const double unknowns = (double)s->iga->problem.free_count * (layers->count - 1);
  s->test.floor = DBL_EPSILON * sqrt(unknowns) * (largest_entry(layers, NULL, s->iga->u) / s->scale);
}

static bool ask_monitor(void *user, int64_t iteration, double residual)
{
  const Solve *s = user;
  return s->iga->monitor(s->iga->monitor_user, 1, s->iga->outcome.iterations + iteration, residual / s->test.reference);
}

static void take_step(Solve *s)
{
  vector_update(s->grid->rt, s->length, s->scale, s->step, 1, s->iga->u);
  update_residual(s);
}

/* Only the true residual counts. While GMRES believes that it has reached the target and has not, it starts again. */
static stbddc_status reach_target(Solve *s)
{
  stbddc_iga *iga = s->iga;
  StoppingTest *test = &s->test;
  const int restart = (int)option_integer(&iga->options, OPTION_RESTART);
  const KrylovProblem problem = {.grid = s->grid,
                                 .length = s->length,
                                 .owned = s->length,
                                 .self = &iga->system,
                                 .apply = iga_system_apply,
                                 .precondition = iga_system_precondition,
                                 .norm = weighted_norm(s)};
  for (bool goes_on = test->residual > test->target; goes_on;) {
    const double before = test->residual;
    const KrylovSettings settings = {.tolerance = test->target,
                                     .max_iterations =
                                         option_integer(&iga->options, OPTION_MAX_ITERATIONS) - iga->outcome.iterations,
                                     .restart = restart == AUTO ? DEFAULT_RESTART : restart,
                                     .monitor = iga->monitor ? ask_monitor : NULL,
                                     .user = s};
    KrylovResult result;
    TRY(krylov_solve(&problem, &settings, &s->work, s->residual, s->step, &result));
    iga->outcome.iterations += result.iterations;
    test->reason = result.reason;
    if (result.reason == STOP_CONVERGED) s->understatement = fmax(s->understatement, result.inverse_eigenvalue);
    take_step(s);
    goes_on = test->reason == STOP_CONVERGED && !stopping_reached_target(test) && test->residual <= before / 2;
  }
  return STBDDC_OK;
}

static stbddc_status estimate_error(Solve *s)
{
  const Discretisation *problem = &s->iga->problem;
  ComponentAccuracy *accuracy = &s->accuracy;
  iga_system_precondition(&s->iga->system, s->residual, s->step);
  TRY(largest_value(problem, s->step, &accuracy->error));
  accuracy->error *= s->understatement * s->scale;
  for (int64_t at = 0; at < s->length; at += problem->layers.size)
    for (int64_t i = 0; i < problem->layers.size; i++) s->step[at + i] = s->iga->u[at + i] - s->initial[i];
  TRY(largest_value(problem, s->step, &accuracy->change));
  double least = INFINITY, greatest = -INFINITY;
  for (int64_t i = 0; i < problem->layers.size; i++)
    least = MIN(least, s->initial[i]), greatest = MAX(greatest, s->initial[i]);
  accuracy->spread = greatest - least + accuracy->change;
  accuracy->magnitude = fmax(greatest, -least) + accuracy->change;
  return STBDDC_OK;
}

static stbddc_status iterate(Solve *s)
{
  update_residual(s);
  stopping_aim(&s->test, s->test.residual);
  if (!domain_is_mapped(s->iga->problem.domain)) {
    iga_system_precondition(&s->iga->system, s->residual, s->step);
    take_step(s);
  }
  do {
    REQUIRE(s->grid->rt, isfinite(s->test.floor), STBDDC_ERROR_NOT_FINITE,
            "the solution overflows; scale the data or the domain down");
    TRY(reach_target(s));
    TRY(estimate_error(s));
  } while (stopping_wants_more(&s->test, 1, &s->accuracy));
  if (s->test.reason == STOP_CONVERGED && accuracy_is_lost_in_rounding(&s->test.tolerance, &s->accuracy, false))
    s->test.reason = STOP_ROUNDING;
  return STBDDC_OK;
}

stbddc_status iteration_run(stbddc_iga *iga, const double *load)
{
  const Grid *grid = handle_grid(iga);
  const Layers *layers = &iga->problem.layers;
  const Options options = iga_effective_options(iga);
  SCOPED_BY(solve_free)
  Solve s = {.iga = iga,
             .grid = grid,
             .length = layers->length,
             .load = load,
             .scale = 1,
             .understatement = 1,
             .test.tolerance = tolerance_from_options(&options)};
  ALLOCATE(grid->rt, s.initial, layers->size);
  ALLOCATE(grid->rt, s.weights, s.length);
  ALLOCATE(grid->rt, s.residual, s.length);
  ALLOCATE(grid->rt, s.step, s.length);
  TRY(find_row_weights(&iga->system, s.test.tolerance.is_plain, s.step, s.weights));
  hold_initial_state(&s);
  update_residual(&s);
  s.scale = largest_entry(layers, s.weights, s.residual);
  REQUIRE(grid->rt, isfinite(s.scale), STBDDC_ERROR_NOT_FINITE,
          "the load overflows; scale the data or the domain down");
  if (s.scale > 0) TRY(iterate(&s));
  iga->outcome.reason = s.test.reason;
  iga->outcome.residual = stopping_relative_residual(&s.test);
  iga->outcome.error_estimate = accuracy_relative_error(1, &s.accuracy);
  return STBDDC_OK;
}
