#include "operator/averages.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "operator/kinds.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* The mean of a series at one stage, over some held steps. */
typedef struct {
  const WindowOperator *window;
  const Series *series;
  int stage;
  int64_t first, count;
  Subassembled mean;
} Mean;

/* Adds step k of those lanes of a block that are among the steps. */
static void add_block(const Mean *job, int64_t s, int k, int block, const Sparse *mean)
{
  const WindowOperator *window = job->window;
  const int lanes = window_block_lanes(window, block);
  double weights[MAX_WIDTH], sum = 0;
  int first = 0, count = 0;
  for (int lane = 0; lane < lanes; lane++) {
    const int64_t step = (int64_t)(block + lane) * window->system->slabs.length + k;
    first += step < job->first;
    if (step < job->first || step >= job->first + job->count) continue;
    sum += weights[count++] =
        (job->series == &window->mass ? 1 : window_held_step_size(window, step)) / (double)job->count;
  }
  if (!count) return;
  const Runtime *rt = window->system->slabs.grid->rt;
  const double *values = window_values(window, job->series, s, k, job->stage, block);
  if (job->series->varies)
    lanes_multiply_dense(rt, sparse_count(mean), count, values + first, lanes, 1, weights, 1, ADD, mean->values, 1);
  else lanes_combine(rt, 0, sparse_count(mean), 1, &values, &sum, 1, mean->values);
}

static stbddc_status average_subdomain(void *data, int64_t s, int thread)
{
  Mean *job = data;
  const WindowOperator *window = job->window;
  const Sparse mean = shape_matrix(shapes_get(window->system->stages->space, s), job->mean.values + window->start[s]);
  (void)thread;
  memset(mean.values, 0, sparse_count(&mean) * sizeof *mean.values);
  for (int k = 0; k < window->system->slabs.length; k++)
    for (int block = 0; block < window->lanes; block += MAX_WIDTH) add_block(job, s, k, block, &mean);
  if (!sparse_is_symmetric(&mean)) __atomic_store_n(&job->mean.symmetric, false, __ATOMIC_RELAXED);
  return STBDDC_OK;
}

static void average(Mean *job, int64_t first, int64_t count)
{
  const Decomposition *dec = job->window->system->decomposition;
  job->first = first;
  job->count = count;
  job->mean.symmetric = true;
  if (count) parallel_for(dec->grid->rt, dec->subdomain_count, average_subdomain, job);
  job->mean.symmetric = !comm_any(dec->grid->space, !job->mean.symmetric);
}

/* A rank whose levels have run out passes a count of 0, and only keeps the others company. */
static stbddc_status add_level(WindowSystem *system, const WindowOperator *window, int64_t level, int64_t first,
                               int64_t count, double *values, Scaling *scaling)
{
  const Grid *grid = system->slabs.grid;
  const int64_t length = window->start[system->decomposition->subdomain_count];
  Mean mass[MAX_STAGES], stiffness[MAX_STAGES];
  StepTerms terms = {.dt = 1};
  TRY(grid_checkpoint(grid));
  for (int a = 0; a < system->scheme.stages; a++, values += 2 * length) {
    mass[a] = (Mean){window, &window->mass, a, .mean = {.start = window->start, .values = values}};
    stiffness[a] = (Mean){window, &window->stiffness, a, .mean = {.start = window->start, .values = values + length}};
    average(&mass[a], first, count);
    average(&stiffness[a], first, count);
    if (!level && !a) TRY(system_find_scaling(system, &mass[a].mean, &stiffness[a].mean, 1, scaling));
    if (scaling->rows) equilibration_apply(system->stages->space, scaling, &mass[a].mean);
    if (scaling->rows) equilibration_apply(system->stages->space, scaling, &stiffness[a].mean);
    terms.mass[a] = &mass[a].mean;
    terms.stiffness[a] = &stiffness[a].mean;
    if (!comm_any(grid->world, !mass[a].mean.symmetric || !stiffness[a].mean.symmetric)) continue;
    system->symmetric = false;
    TRY(repair_convection(system->stages->space, &stiffness[a].mean));
    TRY(grid_checkpoint(grid));
  }
  return count ? kinds_add_level(system, level, &terms) : STBDDC_OK;
}

stbddc_status system_average(WindowSystem *system, const WindowOperator *window, Span span)
{
  const Grid *grid = system->slabs.grid;
  const int length = system->slabs.length;
  const int groups = span == SPAN_WINDOW ? 1 : MAX(1, system->slabs.lanes);
  const int64_t levels = span == SPAN_STEP ? (int64_t)groups * length : groups;
  const int64_t steps = span == SPAN_WINDOW ? window->held : span == SPAN_SLAB ? length : 1;
  SCOPED double *values = NULL;
  SCOPED_BY(scaling_free) Scaling scaling = {0};
  ALLOCATE(grid->rt, values, 2L * system->scheme.stages * window->start[system->decomposition->subdomain_count]);
  TRY(kinds_reserve(system, levels));
  RELEASE(system->groups);
  ALLOCATE(grid->rt, system->groups, groups);
  for (int g = 0; g < groups; g++) system->groups[g] = (LaneRange){g, groups > 1 ? 1 : system->slabs.lanes};
  system->group_count = groups;
  system->steps_differ = span == SPAN_STEP;
  system->symmetric = system->scheme.stages == 1;

  TRY(grid_checkpoint(grid));
  const int64_t most_levels = comm_max_integer(grid->world, levels);
  for (int64_t level = 0; level < most_levels; level++) {
    const int64_t first = MIN(level * steps, window->held - 1);
    TRY(add_level(system, window, level, first, level < levels ? MIN(steps, window->held - first) : 0, values,
                  &scaling));
  }
  return STBDDC_OK;
}

typedef struct {
  const WindowOperator *window;
  const Extremes *extremes;
} Measurement;

static void measure_block(const Measurement *job, int64_t s, int k, int block)
{
  const WindowOperator *window = job->window;
  const Shape *shape = shapes_get(window->system->stages->space, s);
  const int64_t lanes = window_block_lanes(window, block);
  const int64_t mass_varies = window->mass.varies, stiffness_varies = window->stiffness.varies;
  const double *mass = window_values(window, &window->mass, s, k, 0, block);
  const double *stiffness = window_values(window, &window->stiffness, s, k, 0, block);
  double dt[MAX_WIDTH];
  for (int lane = 0; lane < lanes; lane++)
    dt[lane] = window_held_step_size(window, window_held_step(window, block + lane, k));
  for (int32_t i = 0; i < shape->pattern.rows; i++) {
    const int64_t p = shape->diagonal[i], at = (window->first_dof[s] + i) * window->lanes + block;
    double *restrict least = job->extremes->least + at, *restrict greatest = job->extremes->greatest + at;
    for (int lane = 0; lane < lanes; lane++) {
      const double size = fabs(mass[mass_varies ? p * lanes + lane : p]) +
                          dt[lane] * fabs(stiffness[stiffness_varies ? p * lanes + lane : p]) + DBL_MIN;
      least[lane] = k ? MIN(least[lane], size) : size;
      greatest[lane] = MAX(greatest[lane], size);
    }
  }
}

static stbddc_status measure_subdomain(void *data, int64_t s, int thread)
{
  const Measurement *job = data;
  (void)thread;
  for (int block = 0; block < job->window->lanes; block += MAX_WIDTH)
    for (int k = 0; k < job->window->system->slabs.length; k++) measure_block(job, s, k, block);
  return STBDDC_OK;
}

stbddc_status extremes_measure(const WindowOperator *window, Extremes *extremes)
{
  const Decomposition *dec = window->system->decomposition;
  extremes->lanes = window->lanes;
  extremes->length = window->first_dof[dec->subdomain_count];
  ALLOCATE(dec->grid->rt, extremes->least, 2 * extremes->length * extremes->lanes);
  extremes->greatest = extremes->least + extremes->length * extremes->lanes;
  return parallel_for(dec->grid->rt, dec->subdomain_count, measure_subdomain, &(Measurement){window, extremes});
}

void extremes_free(Extremes *extremes)
{
  RELEASE(extremes->least);
  *extremes = (Extremes){0};
}

typedef struct {
  double least, greatest;
} Range;

static Range range_of(const Extremes *extremes, int first, int lanes, int64_t dof)
{
  Range range = {INFINITY, 0};
  for (int64_t at = dof * extremes->lanes + first; lanes--; at++) {
    range.least = MIN(range.least, extremes->least[at]);
    range.greatest = MAX(range.greatest, extremes->greatest[at]);
  }
  return range;
}

/* A mean is taken to lie at the geometric middle of its range. The spread is the square of how far a step is from it.
 */
double extremes_spread(const Grid *grid, const Extremes *extremes, Span span, const Extremes *earlier)
{
  const int lanes = span == SPAN_WINDOW ? extremes->lanes : 1;
  double spread = 1;
  for (int64_t dof = 0; dof < extremes->length; dof++)
    for (int first = 0; first < extremes->lanes; first += lanes) {
      const Range now = range_of(extremes, first, lanes, dof);
      const Range then = earlier ? range_of(earlier, first, lanes, dof) : now;
      spread = MAX(spread, now.greatest / then.greatest * (now.greatest / then.least));
      spread = MAX(spread, then.greatest / now.least * (then.least / now.least));
    }
  comm_max(grid->world, 1, &spread);
  return spread;
}
