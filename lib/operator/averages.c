#include "operator/averages.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "operator/kinds.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* The mean of a series at one stage, over some held steps. */
typedef struct {
  const Varying *varying;
  const Series *series;
  int stage;
  int64_t first, count;
  Subassembled mean;
} Mean;

/* Adds step k of those lanes of a block that are among the steps. */
static void add_block(const Mean *job, int64_t s, int k, int block, const Sparse *mean)
{
  const Varying *varying = job->varying;
  const int lanes = varying_block_lanes(varying, block);
  double weights[MAX_WIDTH], sum = 0;
  int first = 0, count = 0;
  for (int lane = 0; lane < lanes; lane++) {
    const int64_t step = (int64_t)(block + lane) * varying->system->slabs.length + k;
    first += step < job->first;
    if (step < job->first || step >= job->first + job->count) continue;
    sum += weights[count++] =
        (job->series == &varying->mass ? 1 : varying_step_size(varying, step)) / (double)job->count;
  }
  if (!count) return;
  const Runtime *rt = varying->system->slabs.grid->rt;
  const double *values = varying_values(varying, job->series, s, k, job->stage, block);
  if (job->series->varies)
    lanes_multiply_dense(rt, sparse_count(mean), count, values + first, lanes, 1, weights, 1, ADD, mean->values, 1);
  else lanes_combine(rt, 0, sparse_count(mean), 1, &values, &sum, 1, mean->values);
}

static stbddc_status average_subdomain(void *data, int64_t s, int thread)
{
  Mean *job = data;
  const Varying *varying = job->varying;
  const Sparse mean = shape_matrix(shapes_get(varying->system->stages->space, s), job->mean.values + varying->start[s]);
  (void)thread;
  memset(mean.values, 0, sparse_count(&mean) * sizeof *mean.values);
  for (int k = 0; k < varying->system->slabs.length; k++)
    for (int block = 0; block < varying->lanes; block += MAX_WIDTH) add_block(job, s, k, block, &mean);
  if (!sparse_is_symmetric(&mean)) __atomic_store_n(&job->mean.symmetric, false, __ATOMIC_RELAXED);
  return STBDDC_OK;
}

static void average(Mean *job, int64_t first, int64_t count)
{
  const Decomposition *dec = job->varying->system->decomposition;
  job->first = first;
  job->count = count;
  job->mean.symmetric = true;
  if (count) parallel_for(dec->grid->rt, dec->subdomain_count, average_subdomain, job);
  job->mean.symmetric = !comm_any(dec->grid->space, !job->mean.symmetric);
}

/* A rank whose levels have run out passes a count of 0, and only keeps the others company. */
static stbddc_status add_level(WindowSystem *system, const Varying *varying, int64_t level, int64_t first,
                               int64_t count, double *values)
{
  const Grid *grid = system->slabs.grid;
  const int64_t length = varying->start[system->decomposition->subdomain_count];
  Mean mass[MAX_STAGES], stiffness[MAX_STAGES];
  StepTerms terms = {.dt = 1};
  TRY(grid_checkpoint(grid));
  for (int a = 0; a < system->scheme.stages; a++, values += 2 * length) {
    mass[a] = (Mean){varying, &varying->mass, a, .mean = {.start = varying->start, .values = values}};
    stiffness[a] =
        (Mean){varying, &varying->stiffness, a, .mean = {.start = varying->start, .values = values + length}};
    average(&mass[a], first, count);
    average(&stiffness[a], first, count);
    terms.mass[a] = &mass[a].mean;
    terms.stiffness[a] = &stiffness[a].mean;
    if (!comm_any(grid->world, !mass[a].mean.symmetric || !stiffness[a].mean.symmetric)) continue;
    system->symmetric = false;
    TRY(repair_convection(system->stages->space, &stiffness[a].mean));
    TRY(grid_checkpoint(grid));
  }
  return count ? kinds_add_level(system, level, &terms) : STBDDC_OK;
}

stbddc_status system_average(WindowSystem *system, const Varying *varying, Span span)
{
  const Grid *grid = system->slabs.grid;
  const int length = system->slabs.length;
  const int groups = span == SPAN_WINDOW ? 1 : MAX(1, system->slabs.lanes);
  const int64_t levels = span == SPAN_STEP ? (int64_t)groups * length : groups;
  const int64_t steps = span == SPAN_WINDOW ? varying->held : span == SPAN_SLAB ? length : 1;
  SCOPED double *values = NULL;
  ALLOCATE(grid->rt, values, 2L * system->scheme.stages * varying->start[system->decomposition->subdomain_count]);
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
    const int64_t first = MIN(level * steps, varying->held - 1);
    TRY(add_level(system, varying, level, first, level < levels ? MIN(steps, varying->held - first) : 0, values));
  }
  return STBDDC_OK;
}

typedef struct {
  const Varying *varying;
  const Extremes *extremes;
} Measurement;

static void measure_block(const Measurement *job, int64_t s, int k, int block)
{
  const Varying *varying = job->varying;
  const Shape *shape = shapes_get(varying->system->stages->space, s);
  const int64_t lanes = varying_block_lanes(varying, block);
  const int64_t mass_varies = varying->mass.varies, stiffness_varies = varying->stiffness.varies;
  const double *mass = varying_values(varying, &varying->mass, s, k, 0, block);
  const double *stiffness = varying_values(varying, &varying->stiffness, s, k, 0, block);
  double dt[MAX_WIDTH];
  for (int lane = 0; lane < lanes; lane++)
    dt[lane] = varying_step_size(varying, varying_step(varying, block + lane, k));
  for (int32_t i = 0; i < shape->pattern.rows; i++) {
    const int64_t p = shape->diagonal[i], at = (varying->first_dof[s] + i) * varying->lanes + block;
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
  for (int block = 0; block < job->varying->lanes; block += MAX_WIDTH)
    for (int k = 0; k < job->varying->system->slabs.length; k++) measure_block(job, s, k, block);
  return STBDDC_OK;
}

stbddc_status extremes_measure(const Varying *varying, Extremes *extremes)
{
  const Decomposition *dec = varying->system->decomposition;
  extremes->lanes = varying->lanes;
  extremes->length = varying->first_dof[dec->subdomain_count];
  ALLOCATE(dec->grid->rt, extremes->least, 2 * extremes->length * extremes->lanes);
  extremes->greatest = extremes->least + extremes->length * extremes->lanes;
  return parallel_for(dec->grid->rt, dec->subdomain_count, measure_subdomain, &(Measurement){varying, extremes});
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
