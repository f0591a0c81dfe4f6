/* Decides how many steps share a model, and for how long it is kept. */
#include "base/memory.h"
#include "comm/room.h"
#include "solver/solver.h"

#include <math.h>

/* The iterations grow as the root of the spread. Up to this one, that costs less than more factors would. */
static const double GOOD_SPREAD = 4;
/* A model is kept until it is this much worse than a new one, by its spread or by its iterations. */
static const double STALE_FACTOR = 1.5;
/* A window is not even tried if its spread calls for this part of its length, or less. */
static const double HOPELESS_LENGTH = 0.5;

enum {
  WINDOW_STEPS = 48,  /* on each time rank: longer ones save set-ups, but hold more than the caches do */
  WINDOW_VECTORS = 40 /* about what a solve holds, Krylov vectors included */
};

bool window_is_chosen(const Options *options)
{
  return option_integer(options, OPTION_WINDOW) != AUTO || option_integer(options, OPTION_SLABS) != AUTO;
}

int64_t model_longest_window(const stbddc_solver *solver)
{
  const Grid *grid = handle_grid(solver);
  const Shapes *shapes = &solver->setup.shapes;
  int64_t values = WINDOW_VECTORS * (shapes->decomposition->total + 1L);
  for (int32_t s = 0; s < shapes->decomposition->subdomain_count; s++)
    values += 2L * sparse_count(&shapes_get(shapes, s)->pattern);
  return MIN(room_for_steps(grid, values * solver->setup.stages.count), WINDOW_STEPS) * grid->time_size;
}

/* A factor for each slab gives up the lanes, so windows are shortened instead unless the host has chosen them. */
static Span choose_span(const stbddc_solver *solver, const Extremes *extremes, double spread)
{
  const int64_t wished = option_integer(&solver->options, OPTION_FACTORS);
  if (wished) return (Span)(wished - 1);
  if (!window_is_chosen(&solver->options) || spread <= GOOD_SPREAD) return SPAN_WINDOW;
  return 2 * extremes_spread(handle_grid(solver), extremes, SPAN_SLAB, NULL) < spread ? SPAN_SLAB : SPAN_WINDOW;
}

/* Returns the spread about the model that there is, or infinity if a new one is due. A new one pays the sooner, the
 * more steps and iterations it serves before the matrices change again. */
static double spread_if_kept(const stbddc_solver *solver, const Extremes *extremes, Span span, double fresh)
{
  const Model *model = &solver->setup.model;
  const Grid *grid = handle_grid(solver);
  if (!solver->setup.method || model->has_expired || span != model->span ||
      !option_is(&solver->options, OPTION_FACTORS, "auto"))
    return INFINITY;
  const int64_t steps =
      operator_is_nonlinear(solver->op) ? 1 : divide_up(solver->setup.a.window.steps, grid->time_size);
  const double kept = extremes_spread(grid, extremes, span, &model->extremes);
  return kept <= (1 + (STALE_FACTOR - 1) / sqrt((double)steps)) * fresh ? kept : INFINITY;
}

stbddc_status model_update(stbddc_solver *solver, bool *is_hopeless)
{
  Setup *setup = &solver->setup;
  Model *model = &setup->model;
  const Slabs *slabs = &setup->system.slabs;
  if (!setup->varies) return STBDDC_OK;
  SCOPED_BY(extremes_free) Extremes extremes = {0};
  TRY(extremes_measure(&setup->a, &extremes));
  TRY(grid_checkpoint(slabs->grid));
  model->spread = extremes_spread(slabs->grid, &extremes, SPAN_WINDOW, NULL);
  if (is_hopeless) *is_hopeless = model_advice(solver) <= HOPELESS_LENGTH;
  if (is_hopeless && *is_hopeless) return STBDDC_OK;
  const Span span = choose_span(solver, &extremes, model->spread);
  const double fresh = span == SPAN_WINDOW ? model->spread : extremes_spread(slabs->grid, &extremes, span, NULL);
  const double kept = spread_if_kept(solver, &extremes, span, fresh);
  model->is_stale = isfinite(kept);
  model->error = sqrt(model->is_stale ? kept : fresh) - 1;
  model->is_exact = !model->is_stale && (span == SPAN_STEP || (span == SPAN_SLAB && slabs->length == 1) ||
                                         setup->a.window.steps <= slabs->grid->time_size);
  if (model->is_stale) return STBDDC_OK;

  setup_free_method(setup);
  SWAP(model->extremes, extremes);
  model->span = span;
  model->has_expired = model->is_misjudged = false;
  model->rate = 0;
  TRY(system_average(&setup->system, &setup->a, span));
  return setup_create_method(solver);
}

void model_judge(Model *model, const KrylovResult *result, double first_residual)
{
  enum { TELLING_ITERATIONS = 4 };
  const double rate = (double)result->iterations / fmax(log(first_residual / result->residual), 0.1);
  if (!model->is_stale) model->rate = rate;
  else
    model->has_expired |= result->reason != STOP_CONVERGED ||
                          (result->iterations >= TELLING_ITERATIONS && rate > STALE_FACTOR * model->rate);
}

double model_advice(const stbddc_solver *solver)
{
  const Setup *setup = &solver->setup;
  const bool spans_window = option_integer(&solver->options, OPTION_FACTORS) <= 1 + SPAN_WINDOW;
  if (!setup->varies || !spans_window || window_is_chosen(&solver->options)) return INFINITY;
  return setup->model.spread > 1 ? log(GOOD_SPREAD) / log(setup->model.spread) : INFINITY;
}
