#include "spacetime/equations.h"
#include "spacetime/adjoint.h"
#include "spacetime/load.h"

stbddc_status equations_create(const Problem *problem, WindowLayout layout, const Scheme *scheme,
                               WindowEquations *equations)
{
  Runtime *rt = layout.grid->rt;
  *equations =
      (WindowEquations){.op = problem->op, .is_nonlinear = operator_is_nonlinear(problem->op), .layout = layout};
  TRY(window_operator_create(problem, &equations->layout, scheme, &equations->a));
  ALLOCATE(rt, equations->initial, layout.decomposition->total);
  ALLOCATE(rt, equations->load, layout.length);
  ALLOCATE(rt, equations->solution, layout.decomposition->total * layout.width);
  ALLOCATE(rt, equations->residual, layout.length);
  equations->iterate =
      (Iterate){&equations->layout, &equations->a.scheme, problem->partition, .values = equations->solution};
  if (equations->is_nonlinear) TRY(iterate_allocate(&equations->iterate));
  return grid_checkpoint(layout.grid);
}

void equations_free(WindowEquations *equations)
{
  window_operator_free(&equations->a);
  RELEASE(equations->initial, equations->load, equations->solution, equations->residual);
  iterate_free(&equations->iterate);
  load_shapes_free(&equations->shapes);
}

static stbddc_status ask_for_load(WindowEquations *equations)
{
  if (equations->a.window.adjoint) return adjoint_load(&equations->a, equations->load);
  TRY(window_load(&equations->a, NULL, equations->residual, equations->load));
  return window_add_shapes(&equations->a, &equations->shapes, equations->load);
}

stbddc_status equations_load(WindowEquations *equations, const Window *window, const double *state)
{
  const WindowLayout *layout = &equations->layout;
  const double start = clock_seconds();
  window_operator_start(&equations->a, window);
  for (int stage = 0; stage < layout->stages->count; stage++)
    for (int32_t d = 0; d < layout->space->total; d++)
      equations->initial[stages_rows(layout->stages, stage)[d]] = state[layout->space->source[d]];
  TRY(ask_for_load(equations));
  TRY(window_prescribe(&equations->a, equations->solution));
  layout_fill_rows(layout, equations->initial, equations->solution);
  count_seconds(layout->grid->rt, PHASE_LOAD, start);
  return STBDDC_OK;
}

static stbddc_status assemble(WindowEquations *equations, const Term *stiffness)
{
  const double start = clock_seconds();
  TRY(window_operator_assemble(&equations->a, stiffness, &equations->iterate));
  count_seconds(equations->layout.grid->rt, PHASE_ASSEMBLY, start);
  return STBDDC_OK;
}

stbddc_status equations_evaluate(WindowEquations *equations)
{
  if (equations->is_nonlinear) iterate_refresh(&equations->iterate, &equations->a.window, equations->initial);
  TRY(assemble(equations, &equations->op->stiffness));
  if (!equations->is_nonlinear) return STBDDC_OK;
  const double start = clock_seconds(), *load = equations->load;
  if (operator_loads_depend(equations->op)) {
    TRY(window_load(&equations->a, &equations->iterate, NULL, equations->residual));
    layout_update(&equations->layout, 1, equations->load, 1, equations->residual);
    load = equations->residual;
  }
  count_seconds(equations->layout.grid->rt, PHASE_LOAD, start);
  window_residual(&equations->a, load, equations->initial, equations->solution, equations->residual);
  return STBDDC_OK;
}

stbddc_status equations_linearise(WindowEquations *equations, double share, int64_t spacing)
{
  if (share == 0 && spacing == 1) return assemble(equations, &equations->op->jacobian);
  const double start = clock_seconds();
  TRY(share == 0 ? window_operator_sample_jacobian(&equations->a, &equations->iterate, spacing)
                 : window_operator_blend(&equations->a, &equations->iterate, share));
  count_seconds(equations->layout.grid->rt, PHASE_ASSEMBLY, start);
  return STBDDC_OK;
}

stbddc_status equations_find_defect(WindowEquations *equations, bool at_end)
{
  WindowOperator *a = &equations->a;
  const Scheme scheme = a->scheme;
  const Window window = a->window;
  /* The defect's data are no part of the steps, so their digests are thrown away. */
  SCOPED uint64_t *digests = NULL;
  if (window.digests) ALLOCATE(equations->layout.grid->rt, digests, window.steps);
  a->scheme = scheme_for_defect(&scheme, at_end);
  window_operator_start(a, &window);
  a->window.digests = digests;
  stbddc_status status = ask_for_load(equations);
  if (!status) status = equations_evaluate(equations);
  if (!status && !equations->is_nonlinear) equations_update_residual(equations);
  a->scheme = scheme;
  window_operator_start(a, &window);
  return status;
}

void equations_update_residual(const WindowEquations *equations)
{
  window_residual(&equations->a, equations->load, equations->initial, equations->solution, equations->residual);
}

void equations_start_from_zero(const WindowEquations *equations)
{
  memset(equations->solution, 0, equations->layout.length * sizeof *equations->solution);
  equations_update_residual(equations);
}
