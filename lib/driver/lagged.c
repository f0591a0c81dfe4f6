#include "driver/lagged.h"
#include "precond/choice.h"

/* The iterations grow as the root of the spread. Up to this one, that costs less than more factors would. */
static const double GOOD_SPREAD = 4;
/* A preconditioner for one step is kept until its spread is this much worse than a new one's. */
static const double STALE_SPREAD = 1.5;
/* For one rough solve, this spread costs less than a new preconditioner. */
static const double PASSING_SPREAD = 10;
/* A window is not even tried if its spread calls for this part of its length, or less. */
static const double TOO_LONG = 0.5;

stbddc_status lagged_build(LaggedPreconditioner *lagged, const WindowOperator *a)
{
  ++*lagged->builds;
  Preconditioner *preconditioner = &lagged->pair.preconditioner;
  TRY(preconditioner_create(lagged->method, a->layout, lagged->frozen, lagged->options, preconditioner));
  return lagged->period.steps ? preconditioner_make_periodic(a, lagged->period, lagged->options, preconditioner)
                              : STBDDC_OK;
}

void lagged_free(LaggedPreconditioner *lagged)
{
  preconditioner_free(&lagged->pair.preconditioner);
  extremes_free(&lagged->extremes);
}

/* A factor for each slab gives up the lanes, so windows are shortened instead unless the host has chosen them. */
static Span choose_span(const LaggedPreconditioner *lagged, const Grid *grid, const Extremes *extremes)
{
  static const char *const words[] = {[SPAN_WINDOW] = "window", [SPAN_SLAB] = "slab", [SPAN_STEP] = "step"};
  if (!option_is(lagged->options, OPTION_FACTORS, "auto"))
    return (Span)option_select(lagged->options, OPTION_FACTORS, words);
  if (!lagged->method->takes_several_averages || !options_fix_window(lagged->options) || lagged->spread <= GOOD_SPREAD)
    return SPAN_WINDOW;
  return 2 * extremes_spread(grid, extremes, SPAN_SLAB, NULL) < lagged->spread ? SPAN_SLAB : SPAN_WINDOW;
}

/* Returns the spread about the P that there is, or infinity if a new one is due. A new one pays the sooner, the more
 * steps and iterations it serves before the matrices change again. */
static double spread_if_kept(const LaggedPreconditioner *lagged, const LinearSolver *linear, const Extremes *extremes,
                             Span span, double fresh)
{
  const WindowEquations *equations = linear->equations;
  const Grid *grid = equations->layout.grid;
  if (!lagged->pair.preconditioner.method || lagged->pair.has_expired || span != lagged->span ||
      !option_is(lagged->options, OPTION_FACTORS, "auto"))
    return INFINITY;
  const int64_t steps = equations->is_nonlinear ? 1 : divide_up(equations->a.window.steps, grid->time_size);
  const double kept = extremes_spread(grid, extremes, span, &lagged->extremes);
  /* The first solve on a nonlinear window is rough, and its matrices are those of the state, which will not last. */
  if (equations->is_nonlinear && !linear->iterations && equations->a.window.steps > 1 && kept <= PASSING_SPREAD)
    return kept;
  return kept <= (1 + (STALE_SPREAD - 1) / sqrt((double)steps)) * fresh ? kept : INFINITY;
}

stbddc_status lagged_update(LaggedPreconditioner *lagged, const LinearSolver *linear, bool *varies_too_much)
{
  const WindowOperator *a = &linear->equations->a;
  const Grid *grid = a->layout->grid;
  OperatorPair *pair = &lagged->pair;
  if (!lagged->matrices_vary) return STBDDC_OK;
  SCOPED_BY(extremes_free) Extremes extremes = {0};
  TRY(extremes_measure(a, &extremes));
  TRY(grid_checkpoint(grid));
  lagged->spread = extremes_spread(grid, &extremes, SPAN_WINDOW, NULL);
  if (varies_too_much && (*varies_too_much = lagged_advise_length(lagged) <= TOO_LONG)) return STBDDC_OK;
  const Span span = choose_span(lagged, grid, &extremes);
  const double fresh = span == SPAN_WINDOW ? lagged->spread : extremes_spread(grid, &extremes, span, NULL);
  const double kept = spread_if_kept(lagged, linear, &extremes, span, fresh);
  if (isfinite(kept)) {
    pair->is_stale = true;
    pair->is_exact = false;
    pair->mismatch = sqrt(kept) - 1;
    return STBDDC_OK;
  }

  preconditioner_free(&pair->preconditioner);
  const bool has_each_step =
      span == SPAN_STEP || (span == SPAN_SLAB && a->layout->slabs.length == 1) || a->window.steps <= grid->time_size;
  /* The transposed equations take the stages, and the matrices that join two steps, in another way than P does. */
  const bool is_like_forward =
      !a->window.adjoint ||
      (a->scheme.stages == 1 && (a->window.steps == 1 || (a->scheme.theta == 1 && !a->mass.varies)));
  *pair = (OperatorPair){.is_exact = has_each_step && is_like_forward, .mismatch = sqrt(fresh) - 1};
  SWAP(lagged->extremes, extremes);
  lagged->span = span;
  const stbddc_status status = grid_agree(grid, frozen_set_averages(a, span, lagged->frozen));
  if (status) frozen_free(lagged->frozen);
  TRY(status);
  TRY(lagged_build(lagged, a));
  if (linear->gauge.has_weights) preconditioner_weigh(&pair->preconditioner, linear->gauge.weights);
  return STBDDC_OK;
}

double lagged_advise_length(const LaggedPreconditioner *lagged)
{
  const bool spans_window =
      option_is(lagged->options, OPTION_FACTORS, "auto") || option_is(lagged->options, OPTION_FACTORS, "window");
  return spans_window && !options_fix_window(lagged->options) && lagged->spread > 1
             ? log(GOOD_SPREAD) / log(lagged->spread)
             : INFINITY;
}
