#include "precond/multigrid/waveform.h"
#include "precond/amg/hierarchy.h"
#include "precond/amg/window_level.h"
#include "precond/direct_march.h"
#include "precond/multigrid/waveform_level.h"

enum {
  /* The subdomains only order the rows, and keep the products of the window's operator in the cache. */
  FLAT_SUBDOMAIN_DOFS = 1500,
  SOLID_SUBDOMAIN_DOFS = 1500,
  COARSEST_ROWS = 150, /* they are solved one step after the other, on one thread */
  SMALLER_FOR_TWO_VISITS = 5,
  ROWS_JUDGED_TOGETHER = 64,
  NARROWEST_FLOATS = 8
};

/* Rounding to floats changes a row's sum by about 1e-7 of its size. Up to this ratio of that size to the mass, a solve
 * in floats still gains two digits or more. */
static const double GREATEST_RATIO_FOR_FLOATS = 1e5;
/* One solve in floats is never asked for more than this. */
static const double LEAST_GAIN_IN_FLOATS = 3e-4;

/* A solve that gains less than this has too few vectors for a restart to save any. */
static const double SHORT_SOLVE = 1e-2;

/* The incomplete factors are exact for two values of lambda. One stands for the slowest change that a window of so many
 * steps can show, and the other for the fastest. */
static const double SLOWEST_TIMES_STEPS = 3.2, FASTEST = 2;
/* Up to this ratio of the size of dt K to the mass, over the lower lambda, those factors alone are faster than a cycle.
 * The part of the rows that the cuts between ranks have severed makes the ratio count more. */
static const double GREATEST_MILD_RATIO = 500, COST_OF_SEVERING = 2000;
/* Factors on their own must also get smooth errors right, so they keep more, and most of each row's sum. Coarse levels
 * help little in a fast flow, so its factors keep most. */
static const IncompleteSettings ALONE = {.threshold = 0.007F, .relaxation = 0.8F}, SMOOTHING = {.threshold = 0.01F},
                                SMOOTHING_A_FLOW = {.threshold = 0.003F};

/* Factors of the step size: one that hardly changes what suits it, one that does, and one that floats can still hold.
 */
static const double NEAR = 3, FAR = 30, MOST_RESCALING = 1e8;

typedef struct {
  Hierarchy hierarchy;
  const FrozenMatrices *frozen;
  Scheme scheme;    /* with the step size over the levels' own in its coefficients of K */
  double stiffness; /* as measure_stiffness gives it */
  SpaceLevel *last;
  WaveformShape shape;
  WaveformLevel *finest;
  DirectMarch direct; /* for the last level, unless smoothing solves it */
  double *direct_load, *direct_solution;
  ReducedSystem system;
  double *weights; /* [rows]: of that system's norm */
} Waveform;

static void sweep(const WaveformLevel *level, WaveformPass pass, const double *b, double *x)
{
  waveform_pass(level, pass, b, x, NULL);
  waveform_share(level, x);
}

static void solve_directly(const Waveform *waveform, const WaveformLevel *level, const double *b, double *x)
{
  waveform_write(level, NULL, level->sizes, b, SET, waveform->direct_load);
  direct_march_solve(&waveform->direct, waveform->direct_load, waveform->direct_solution);
  waveform_read(level, NULL, NULL, waveform->direct_solution, x);
}

/* A second visit makes up for what the deeper levels lose, and costs little if the level is much smaller. */
static int visits_to_coarser(const WaveformLevel *level)
{
  const WaveformLevel *coarse = level->coarser;
  return coarse->coarser && coarse->space->rows.total * SMALLER_FOR_TWO_VISITS <= level->space->rows.total ? 2 : 1;
}

static void cycle(const Waveform *waveform, const WaveformLevel *level, bool from_zero, const double *b, double *x);

/* x <- the coarser levels' solution for this residual. */
static void correct_from_coarser(const Waveform *waveform, const WaveformLevel *level, const double *residual,
                                 Update update, double *x)
{
  waveform_restrict(level, residual);
  for (int visit = 0; visit < visits_to_coarser(level); visit++)
    cycle(waveform, level->coarser, !visit, level->coarser->load, level->coarser->solution);
  waveform_prolong(level, update, x);
  waveform_share(level, x);
}

/* Improves x, or makes it from zero, by one W-cycle. It leaves the ghosts and copies of x up to date. */
static void cycle(const Waveform *waveform, const WaveformLevel *level, bool from_zero, const double *b, double *x)
{
  if (!level->matrix.start) {
    solve_directly(waveform, level, b, x);
    return;
  }
  sweep(level, from_zero ? WAVEFORM_FROM_ZERO : WAVEFORM_FORWARD, b, x);
  if (level->coarser) {
    waveform_pass(level, from_zero ? WAVEFORM_LEFT_BY_SWEEP : WAVEFORM_RESIDUAL, b, x, level->residual);
    correct_from_coarser(waveform, level, level->residual, ADD, x);
  }
  sweep(level, WAVEFORM_BACKWARD, b, x);
}

/* The same from zero, on a level with incomplete factors. They smooth so well that once is enough. */
static void cycle_with_factors(const Waveform *waveform, const WaveformLevel *level, const double *b, double *x)
{
  if (level->coarser) {
    correct_from_coarser(waveform, level, b, SET, x);
    waveform_pass(level, WAVEFORM_RESIDUAL, b, x, level->residual);
    waveform_solve_factors(level, level->residual, level->residual, x);
  } else {
    waveform_solve_factors(level, b, x, NULL);
  }
  waveform_share(level, x);
}

static stbddc_status precondition(void *self, const double *r, double *z)
{
  const Waveform *waveform = self;
  if (waveform_has_factors(waveform->finest)) cycle_with_factors(waveform, waveform->finest, r, z);
  else cycle(waveform, waveform->finest, true, r, z);
  return STBDDC_OK;
}

/* x is a combination of results of the cycle, so its ghosts and copies are up to date. */
static stbddc_status multiply(void *self, const double *x, double *y)
{
  const WaveformLevel *finest = ((const Waveform *)self)->finest;
  waveform_pass(finest, WAVEFORM_PRODUCT, NULL, x, y);
  return STBDDC_OK;
}

static void weigh(void *self, const double *weights)
{
  const Waveform *waveform = self;
  const int32_t *unknowns = waveform->hierarchy.rows.unknowns;
  const double *scaling = waveform->frozen->scaling.rows;
  for (int64_t i = 0; i < waveform->finest->rows; i++) {
    const int32_t row = unknowns[i * waveform->shape.scheme->stages];
    waveform->weights[i] = waveform->finest->sizes[i] * weights[row] / (scaling ? scaling[row] : 1);
  }
}

static const ReducedSystem *reduce(void *self, const double *load, double error UNUSED)
{
  const Waveform *waveform = self;
  waveform_read(waveform->finest, waveform->hierarchy.rows.unknowns, waveform->finest->inverse_sizes, load,
                waveform->system.load);
  return &waveform->system;
}

/* The owners' results go to the other ranks' copies by a sum with zeros. */
static void extend(void *self, const double *load UNUSED, Update update, double *solution)
{
  const Waveform *waveform = self;
  waveform_write(waveform->finest, waveform->hierarchy.rows.unknowns, NULL, waveform->system.solution, update,
                 solution);
  hierarchy_share(&waveform->hierarchy, solution);
}

static stbddc_status waveform_apply(void *self, const double *r, double *z)
{
  const Waveform *waveform = self;
  reduce(self, r, 0);
  precondition(self, waveform->system.load, waveform->system.solution);
  extend(self, r, SET, z);
  return STBDDC_OK;
}

/* The greatest ratio of the size of dt K to the mass. Runs of rows are judged together, since their neighbours hold a
 * few tiny cells in place. */
static double measure_stiffness(const SpaceLevel *space)
{
  const Sparse *mass = &space->mass.local;
  double greatest = 0;
  for (int32_t i = 0; i < mass->rows;) {
    double size = 0, hold = 0;
    for (const int32_t end = MIN(mass->rows, i + ROWS_JUDGED_TOGETHER); i < end; i++)
      for (int32_t p = mass->start[i]; p < mass->start[i + 1]; p++) {
        size += fabs(space->mass.second[p]);
        hold += mass->index[p] == i ? mass->values[p] : 0;
      }
    greatest = fmax(greatest, hold > 0 ? size / hold : INFINITY);
  }
  comm_max(space->rows.grid->world, 1, &greatest);
  return greatest;
}

static stbddc_status choose_shape(Waveform *waveform, const Options *options)
{
  const Slabs *slabs = &waveform->hierarchy.layout->slabs;
  const Scheme *scheme = &waveform->scheme;
  WaveformShape *shape = &waveform->shape;
  const bool fills_floats =
      2 * (int64_t)slabs->count * slabs->length > (int64_t)NARROWEST_FLOATS * slabs->grid->time_size;
  waveform->stiffness = measure_stiffness(waveform->hierarchy.finest);
  *shape = (WaveformShape){scheme, slabs, .steps = (int)slabs_row_width(slabs)};
  shape->in_floats =
      fills_floats && waveform->stiffness <= GREATEST_RATIO_FOR_FLOATS && option_is(options, OPTION_PRECISION, "mixed");
  const int width = lanes_width(MAX(shape->steps, shape->in_floats ? NARROWEST_FLOATS : 1));
  shape->kernels = waveform_kernels_for(slabs->grid->rt->isa, shape->in_floats, width);
  shape->chunks = (int)divide_up(shape->steps, width);
  shape->lanes = shape->chunks * width;
  shape->width = (int64_t)scheme->stages * shape->lanes / (shape->in_floats ? 2 : 1);
  if (slabs->length == 1 || slabs->lanes == 1) return STBDDC_OK;
  ALLOCATE(slabs->grid->rt, shape->places, shape->steps);
  for (int k = 0; k < shape->steps; k++) shape->places[k] = (int32_t)slabs_place(slabs, slabs_step(slabs, 0, 0) + k);
  return STBDDC_OK;
}

static stbddc_status create_direct_solver(Waveform *waveform)
{
  const WindowLevel level = window_level_start(waveform->last, waveform->scheme, *waveform->shape.slabs);
  direct_march_free(&waveform->direct);
  if (waveform->hierarchy.ends_early) return STBDDC_OK;
  if (!waveform->direct_load) ALLOCATE(level_runtime(&level), waveform->direct_load, level.rows * level.width);
  if (!waveform->direct_solution) ALLOCATE(level_runtime(&level), waveform->direct_solution, level.rows * level.width);
  return window_level_create_march(&level, exact_solver_kind(waveform->hierarchy.symmetric),
                                   "the matrix of the coarsest level", &waveform->direct);
}

static stbddc_status create_system(Waveform *waveform)
{
  const Grid *grid = waveform->hierarchy.layout->grid;
  const WaveformLevel *finest = waveform->finest;
  const int64_t width = waveform->shape.width;
  ReducedSystem *system = &waveform->system;
  ALLOCATE(grid->rt, waveform->weights, finest->rows);
  ALLOCATE(grid->rt, system->load, finest->room * width);
  ALLOCATE(grid->rt, system->solution, finest->room * width);
  system->problem = (KrylovProblem){grid,
                                    finest->room * width,
                                    finest->rows * width,
                                    waveform,
                                    multiply,
                                    precondition,
                                    .norm = {{{finest->rows, width, waveform->weights}}, waveform->shape.in_floats}};
  /* A cycle is costly and a solve takes few, so keeping their results is cheaper than one more at the end. */
  system->problem.flexible = finest->coarser && waveform_has_factors(finest);
  system->problem.restarts_halfway_below = system->problem.flexible ? SHORT_SOLVE : 0;
  system->least_gain = waveform->shape.in_floats ? LEAST_GAIN_IN_FLOATS : 0;
  return STBDDC_OK;
}

static double slowest_lambda(const Waveform *waveform)
{
  const Slabs *slabs = waveform->shape.slabs;
  return fmin(1, SLOWEST_TIMES_STEPS * slabs->grid->time_size / ((double)slabs->count * slabs->length));
}

static bool is_mild(const Waveform *waveform, double stiffness)
{
  return stiffness <= GREATEST_MILD_RATIO * slowest_lambda(waveform);
}

/* Only the coarsest level couples the time ranks. Longer windows, and schemes other than Euler's, have a wider range of
 * lambda than the factors can fit. */
static bool factors_can_fit(const Waveform *waveform)
{
  const WindowLayout *layout = waveform->hierarchy.layout;
  return waveform->scheme.stages == 1 && waveform->scheme.theta == 1 && layout->grid->time_size == 1 &&
         layout->width <= MAX_WIDTH;
}

/* Factors the finest level, and adds coarser ones unless the factors do without. */
static stbddc_status create_levels(Waveform *waveform, MethodFacts *facts)
{
  Hierarchy *hierarchy = &waveform->hierarchy;
  const WindowLayout *layout = hierarchy->layout;
  const bool mild = is_mild(waveform, waveform->stiffness);
  const bool may_stand_alone = mild && factors_can_fit(waveform) && !layout->space->prolongations;
  IncompleteSettings settings = may_stand_alone                       ? ALONE
                                : mild || waveform->frozen->symmetric ? SMOOTHING
                                                                      : SMOOTHING_A_FLOW;
  settings.lambdas[0] = slowest_lambda(waveform), settings.lambdas[1] = FASTEST;
  /* The sum of a row over several fields has no meaning. */
  if (layout->space->component_count > 1) settings.relaxation = 0;
  TRY(waveform_level_begin(&waveform->shape, hierarchy->finest, &waveform->finest));
  TRY(waveform_level_factor(waveform->finest, settings));
  const double start = clock_seconds(), severed = waveform->finest->factors.severed;
  hierarchy->ends_early = may_stand_alone && waveform_has_factors(waveform->finest) &&
                          is_mild(waveform, waveform->stiffness * (1 + COST_OF_SEVERING * severed));
  runtime_log(layout->grid->rt, "%s",
              hierarchy->ends_early                    ? "incomplete factors solve the window without coarser levels"
              : waveform_has_factors(waveform->finest) ? "incomplete factors smooth the finest level"
                                                       : "the incomplete factors broke down, so Gauss-Seidel smooths");
  if (!hierarchy->ends_early) TRY(hierarchy_coarsen(hierarchy, (LevelLimits){COARSEST_ROWS, AUTO, 1}));
  for (waveform->last = hierarchy->finest; waveform->last->coarser;) waveform->last = waveform->last->coarser;
  facts->coarse_seconds = clock_seconds() - start;
  return waveform_levels_complete(waveform->finest, hierarchy->ends_early);
}

static stbddc_status waveform_create(const WindowLayout *layout, const FrozenMatrices *frozen, const Options *options,
                                     MethodFacts *facts, void **self)
{
  const double start = clock_seconds();
  Waveform *waveform;
  ALLOCATE(layout->grid->rt, waveform, 1);
  *self = waveform;
  waveform->frozen = frozen;
  waveform->scheme = frozen->scheme;
  Hierarchy *hierarchy = &waveform->hierarchy;
  TRY(hierarchy_begin(layout, frozen, ROWS_BY_DISTANCE, hierarchy));
  TRY(choose_shape(waveform, options));
  TRY(create_levels(waveform, facts));
  TRY(waveform_levels_take_scheme(waveform->finest));
  hierarchy_forget_matrices(hierarchy, hierarchy->ends_early ? NULL : waveform->last);
  TRY(create_direct_solver(waveform));
  TRY(create_system(waveform));
  if (waveform->shape.in_floats)
    runtime_log(layout->grid->rt, "the preconditioner runs in single precision; the result still meets rtol");
  facts->may_understate = true;
  facts->level_count = waveform->last->depth + 1;
  facts->coarse_unknowns = waveform->last->depth ? waveform->last->rows.total * frozen->scheme.stages : 0;
  facts->factor_seconds = clock_seconds() - start - facts->coarse_seconds;
  return grid_checkpoint(layout->grid);
}

/* The levels keep M and K apart, so a new step size only changes the coefficients that combine them. The depth of the
 * levels, the incomplete factors, the precision and the added diffusion were chosen for the first size, and do not suit
 * every other. */
static stbddc_status waveform_rescale(void *self, double factor, bool *is_done)
{
  Waveform *waveform = self;
  const double stiffness = factor * waveform->stiffness;
  const bool keeps_precision = waveform->shape.in_floats
                                   ? stiffness <= GREATEST_RATIO_FOR_FLOATS
                                   : FAR * stiffness >= fmin(waveform->stiffness, GREATEST_RATIO_FOR_FLOATS);
  const double longest = waveform->hierarchy.ends_early ? NEAR : !waveform->frozen->symmetric ? NEAR : MOST_RESCALING;
  const bool keeps_factors = !waveform_has_factors(waveform->finest) || (factor <= NEAR && NEAR * factor >= 1) ||
                             !is_mild(waveform, fmin(stiffness, waveform->stiffness));
  *is_done = keeps_precision && keeps_factors && factor <= longest &&
             factor * (waveform->frozen->symmetric ? MOST_RESCALING : NEAR) >= 1;
  if (!*is_done) return STBDDC_OK;
  waveform->scheme = waveform->frozen->scheme;
  for (int s = 0; s < waveform->scheme.stages; s++)
    for (int t = 0; t < waveform->scheme.stages; t++) {
      waveform->scheme.diagonal.stiffness.at[s][t] *= factor;
      waveform->scheme.below.stiffness.at[s][t] *= factor;
    }
  TRY(waveform_levels_take_scheme(waveform->finest));
  return create_direct_solver(waveform);
}

static void waveform_destroy(void *self)
{
  Waveform *waveform = self;
  waveform_levels_destroy(&waveform->finest);
  direct_march_free(&waveform->direct);
  hierarchy_free(&waveform->hierarchy);
  RELEASE(waveform->shape.places, waveform->direct_load, waveform->direct_solution, waveform->system.load,
          waveform->system.solution, waveform->weights, waveform);
}

const Method waveform_method = {.name = "multigrid",
                                .form = FORM_UNDIVIDED,
                                .flat_dofs = FLAT_SUBDOMAIN_DOFS,
                                .solid_dofs = SOLID_SUBDOMAIN_DOFS,
                                .choose_window = hierarchy_choose_window,
                                .choose_slabs = hierarchy_step_by_lane,
                                .create = waveform_create,
                                .rescale = waveform_rescale,
                                .destroy = waveform_destroy,
                                .apply = waveform_apply,
                                .reduces_precision = true,
                                .weigh = weigh,
                                .reduce = reduce,
                                .extend = extend};
