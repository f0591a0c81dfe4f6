#include "driver/events.h"
#include <limits.h>

/* "Just after the state", as a part of the first step. */
static const double JUST_AFTER = 1e-9;

void events_free(Events *events)
{
  RELEASE(events->signs, events->values);
}

/* The ranks that share a step stop calling together, since their callbacks may communicate. So this returns whether
 * all of them have succeeded, and leaves the failure for the next agreement. */
static bool evaluate(const Events *events, const stbddc_mesh *mesh, double time, const double *u, double *values)
{
  const Grid *grid = handle_grid(mesh);
  const double start = clock_seconds();
  memset(values, 0, events->count * sizeof *values);
  const int answer = events->function(events->user, time, mesh->entry_count, u, events->count, values);
  count_seconds(grid->rt, PHASE_CALLBACK, start);
  runtime_clear(grid->rt);
  if (answer) runtime_fail(grid->rt, STBDDC_ERROR_CALLBACK, "time %.10g: the event callback returned %d", time, answer);
  for (int i = 0; !answer && i < events->count; i++)
    if (isnan(values[i]))
      runtime_fail(grid->rt, STBDDC_ERROR_NOT_FINITE, "time %.10g: the event callback wrote NaN at entry %d", time,
                   i + mesh->index_base);
  return !comm_any(grid->space, grid->rt->status);
}

/* The first function whose sign has changed, or INT_MAX. Zero counts as a change. */
static int find_change(const Events *events, const double *values)
{
  for (int i = 0; i < events->count; i++)
    if (events->signs[i] != 0 && (values[i] == 0 || (values[i] > 0) != (events->signs[i] > 0))) return i;
  return INT_MAX;
}

static double time_in_step(const Window *window, int64_t step, double part)
{
  const double begin = step ? moment_of_step(window, step - 1).time : window->start;
  return part == 1 ? moment_of_step(window, step).time : begin + part * window_step_size(window, step);
}

/* Each time rank fills the rows of its own steps. Row 0 is for the state. */
static stbddc_status fill_table(const Events *events, const StepBuffers *buffers, const WindowEquations *equations,
                                const Window *window, const double *state, bool first_window, double *table)
{
  const Grid *grid = buffers->layout->grid;
  const stbddc_mesh *mesh = equations->op->mesh;
  SCOPED_BY(polynomial_free) StepPolynomial polynomial = {0};
  if (first_window) {
    TRY(grid_agree(grid, polynomial_create(equations, &polynomial)));
    if (polynomial_fetch(buffers, equations->solution, state, 0, 0, &polynomial))
      polynomial_evaluate(&polynomial, JUST_AFTER);
  } else {
    mesh_write_nodal(mesh, state, buffers->nodal);
  }
  bool goes_on = grid->time_rank || evaluate(events, mesh, time_in_step(window, 0, first_window ? JUST_AFTER : 0),
                                             first_window ? polynomial.value : buffers->nodal, table);
  for (int64_t step = 0; goes_on && step < window->steps; step++) {
    if (!output_fetch(buffers, equations->solution, step, equations->a.scheme.stages - 1,
                      slabs_holder(&buffers->layout->slabs, step), buffers->by_mesh_dof))
      continue;
    mesh_write_nodal(mesh, buffers->by_mesh_dof, buffers->nodal);
    goes_on = evaluate(events, mesh, time_in_step(window, step, 1), buffers->nodal, table + (step + 1) * events->count);
  }
  return grid_agree(grid, grid->rt->status);
}

stbddc_status events_scan(Events *events, const StepBuffers *buffers, const WindowEquations *equations,
                          const Window *window, const double *state, bool first_window, int64_t *step)
{
  const Grid *grid = buffers->layout->grid;
  const int64_t count = events->count;
  *step = window->steps;
  if (!count || window->is_steady || window->is_periodic) return STBDDC_OK;
  REQUIRE(grid->rt, (window->steps + 1) * count <= INT_MAX, STBDDC_ERROR_LIMIT,
          "a window has too many steps for %d event functions; set a shorter one", events->count);
  SCOPED double *table = NULL;
  ALLOCATE(grid->rt, table, (window->steps + 1) * count);
  TRY(grid_checkpoint(grid));
  TRY(fill_table(events, buffers, equations, window, state, first_window, table));
  comm_sum(grid->time, (int)((window->steps + 1) * count), table);
  /* The first pass finds the step. The second leaves the signs as they are before it, on all ranks. */
  for (int pass = 0; pass < 2; pass++) {
    memcpy(events->signs, table, count * sizeof *table);
    int64_t k = 0;
    for (; k < *step && find_change(events, table + (k + 1) * count) == INT_MAX; k++)
      memcpy(events->signs, table + (k + 1) * count, count * sizeof *table);
    if (!pass) *step = -comm_max_integer(grid->world, -k);
  }
  return STBDDC_OK;
}

typedef struct {
  const Events *events;
  const Window *window;
  int64_t step;
  StepPolynomial polynomial; /* on the first time rank */
} Search;

static void search_free(Search *search)
{
  polynomial_free(&search->polynomial);
}

/* *function is the first that has changed its sign after this part of the step, on any rank, or INT_MAX. */
static stbddc_status probe(const Search *search, double part, int *function)
{
  const stbddc_mesh *mesh = search->polynomial.mesh;
  const Grid *grid = handle_grid(mesh);
  *function = INT_MAX;
  if (!grid->time_rank) {
    polynomial_evaluate(&search->polynomial, part);
    if (evaluate(search->events, mesh, time_in_step(search->window, search->step, part), search->polynomial.value,
                 search->events->values))
      *function = find_change(search->events, search->events->values);
  }
  TRY(grid_agree(grid, grid->rt->status));
  *function = (int)-comm_max_integer(grid->world, -(int64_t)*function);
  return STBDDC_OK;
}

/* Bisection needs no smooth function, and its fifty values cost less than one solve. */
stbddc_status events_locate(const Events *events, const StepBuffers *buffers, const WindowEquations *equations,
                            const Window *window, const double *state, int64_t step, double reach, Crossing *crossing)
{
  SCOPED_BY(search_free) Search search = {events, window, .step = step};
  TRY(grid_agree(buffers->layout->grid, polynomial_create(equations, &search.polynomial)));
  polynomial_fetch(buffers, equations->solution, state, step, 0, &search.polynomial);
  TRY(probe(&search, 1, &crossing->function));
  crossing->is_within_step = crossing->function != INT_MAX;
  if (!crossing->is_within_step) TRY(probe(&search, reach, &crossing->function));
  crossing->part = crossing->is_within_step ? 1 : crossing->function != INT_MAX ? reach : INFINITY;
  for (double before = !crossing->is_within_step;
       isfinite(crossing->part) && crossing->part - before > 4 * DBL_EPSILON;) {
    const double middle = (before + crossing->part) / 2;
    int function;
    TRY(probe(&search, middle, &function));
    if (function == INT_MAX) before = middle;
    else crossing->part = middle, crossing->function = function;
  }
  return STBDDC_OK;
}

/* The end gets the very values that events_locate has seen, so that the host finds the new sign in the state. */
stbddc_status events_resize_step(const StepBuffers *buffers, const WindowEquations *equations, const double *state,
                                 double part)
{
  const WindowLayout *layout = buffers->layout;
  SCOPED_BY(polynomial_free) StepPolynomial polynomial = {0};
  TRY(grid_agree(layout->grid, polynomial_create(equations, &polynomial)));
  if (!polynomial_fetch(buffers, equations->solution, state, 0, 0, &polynomial)) return STBDDC_OK;
  for (int stage = 0; stage < polynomial.scheme.stages; stage++) {
    polynomial_evaluate(&polynomial, part * polynomial.scheme.node[stage]);
    for (int32_t d = 0; d < layout->space->total; d++)
      equations->solution[stages_rows(layout->stages, stage)[d] * layout->width] =
          polynomial.by_mesh_dof[layout->space->source[d]];
  }
  return STBDDC_OK;
}
