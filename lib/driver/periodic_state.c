#include "driver/periodic_state.h"
#include "driver/controller.h"

/* A sum of this size, relative to its terms, is zero but for rounding. */
static const double CONSERVED = 1e-13;
/* A net load of this part of rtol, relative to its terms, would keep the residual from reaching rtol. */
static const double HARMFUL_LOAD = 0.1;
/* An iterate has run away if rounding its change makes a residual of this part of the one that it started with. */
static const double RUNAWAY_ROUNDING = 1e-7;

typedef struct {
  double net, size;
} Total;

/* The sums of a window vector over the period: for each component, and last for all together. */
static void add_up(const WindowEquations *equations, const double *x, Total *totals)
{
  const WindowLayout *layout = &equations->layout;
  const Decomposition *dec = layout->space;
  const int64_t first = slabs_step(&layout->slabs, 0, 0),
                held = slabs_held_steps(&layout->slabs, equations->a.window.steps);
  for (int stage = 0; stage < layout->stages->count; stage++)
    for (int32_t d = 0; d < dec->owned; d++) {
      const double *row = x + stages_rows(layout->stages, stage)[d] * layout->width;
      Total sum = {0};
      for (int64_t i = 0; i < layout->width; i++) {
        const bool is_step = held == layout->width || slabs_step(&layout->slabs, (int)(i % layout->slabs.lanes),
                                                                 (int)(i / layout->slabs.lanes)) < first + held;
        sum.net += is_step ? row[i] : 0;
        sum.size += is_step ? fabs(row[i]) : 0;
      }
      totals[dec->components[d]].net += sum.net, totals[dec->components[d]].size += sum.size;
      totals[dec->component_count].net += sum.net, totals[dec->component_count].size += sum.size;
    }
  comm_sum(layout->grid->world, 2 * (dec->component_count + 1), &totals->net);
}

/* If the equations of a component add up to zero for a random solution, they do so for all, and nothing leaves the
 * body. The loads must then add up to zero too. */
static stbddc_status require_balance(WindowEquations *equations, const Window *window, const double *state, double rtol)
{
  const WindowLayout *layout = &equations->layout;
  const Decomposition *dec = layout->decomposition;
  const int count = layout->space->component_count;
  if (equations->is_nonlinear || comm_any(layout->grid->world, dec->total > dec->free)) return STBDDC_OK;
  SCOPED Total *losses = NULL, *loads = NULL;
  ALLOCATE(layout->grid->rt, losses, count + 1);
  ALLOCATE(layout->grid->rt, loads, count + 1);
  TRY(grid_checkpoint(layout->grid));
  window_operator_start(&equations->a, window);
  TRY(equations_evaluate(equations));
  for (int32_t d = 0; d < dec->free; d++)
    for (int64_t i = 0; i < layout->width; i++)
      equations->solution[d * layout->width + i] = hash_to_real(hash_integer((uint64_t)dec->labels[d]) + (uint64_t)i);
  window_multiply(&equations->a, equations->solution, equations->residual);
  add_up(equations, equations->residual, losses);
  bool has_loads = false;
  for (int c = 0; c <= count; c++) {
    if (fabs(losses[c].net) > CONSERVED * losses[c].size) continue;
    if (!has_loads) TRY(equations_load(equations, window, state));
    if (!has_loads) add_up(equations, equations->load, loads);
    has_loads = true;
    REQUIRE(layout->grid->rt, fabs(loads[c].net) <= fmax(HARMFUL_LOAD * rtol, CONSERVED) * loads[c].size,
            STBDDC_ERROR_SINGULAR,
            "there is no periodic state: nothing leaves the body, and the load adds %.3g in each period; prescribe "
            "values or add a Robin term, or give a load whose integral over the body and the period is zero",
            loads[c].net);
  }
  return STBDDC_OK;
}

/* Equations with no solution still reach their rounding, since that grows with the iterate. */
static stbddc_status require_bounded(stbddc_solver *solver, const Outcome *outcome)
{
  const LinearSolver *linear = &solver->setup.window->linear;
  const StoppingTest *test = &linear->test;
  if (test->residual <= test->tolerance.rtol * outcome->first_residual) return STBDDC_OK;
  for (int c = 0; c < linear->gauge.component_count; c++) {
    const ComponentAccuracy *component = &linear->gauge.components[c];
    const double start = fmax(outcome->first_residual, test->floor);
    if (test->floor * component->change <= RUNAWAY_ROUNDING * start * component->magnitude) continue;
    solver->statistics.stop_reason = STOP_DIVERGED;
    return FAIL(handle_runtime(solver), STBDDC_NOT_CONVERGED,
                "the iterate has grown by %.2g, until the load was lost in its rounding", component->change);
  }
  return STBDDC_OK;
}

static stbddc_status explain(Runtime *rt)
{
  char cause[MESSAGE_SIZE];
  text_copy(rt->message, cause, sizeof cause);
  runtime_clear(rt);
  return FAIL(rt, STBDDC_NOT_CONVERGED,
              "no periodic state was found, and there is none if some part of the body cannot lose what it gains: %s",
              cause);
}

stbddc_status periodic_state_solve(stbddc_solver *solver, const Request *request)
{
  const Tolerance tolerance = tolerance_from_options(&solver->options);
  WindowController controller;
  Attempt attempt = {0};
  Outcome outcome = {0};
  TRY(require_balance(&solver->setup.window->equations, &request->run, solver->state, tolerance.rtol));
  controller_begin(solver, &controller);
  stbddc_status status = controller_try(solver, &controller, request, 0, tolerance, &attempt, &outcome);
  if (!status) status = require_bounded(solver, &outcome);
  if (status) status = controller_give_up(solver, &attempt, &outcome, status);
  if (status) return status == STBDDC_NOT_CONVERGED ? explain(handle_runtime(solver)) : status;
  const WindowSolver *solved = solver->setup.window;
  output_share_step(&solved->buffers, solved->equations.solution, request->run.steps - 1, solver->state);
  outcome.converged = request->run.steps;
  return controller_accept(solver, &controller, &attempt, &outcome);
}
