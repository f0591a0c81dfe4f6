#include "spacetime/norms.h"
#include "base/parallel.h"

/* Between these, no step that matters has lost its squares. */
static const double LEAST_PLAIN_SUM = 1e-100, GREATEST_PLAIN_SUM = 1e300;

typedef struct {
  int64_t rows, width;
  const double *x, *weights;
  double scale;
  double *sums;
} Squares;

static stbddc_status sum_squares(void *data, int64_t chunk, int thread)
{
  const Squares *job = data;
  double *restrict sums = job->sums + thread * job->width;
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < MIN(job->rows, (chunk + 1) * ROWS_IN_CHUNK); d++) {
    const double *x = job->x + d * job->width, weight = job->weights ? job->weights[d] : 1, scale = job->scale;
    for (int64_t i = 0; i < job->width; i++) sums[i] += (scale * (weight * x[i])) * (scale * (weight * x[i]));
  }
  return STBDDC_OK;
}

static double sum_steps(const Slabs *slabs, int64_t steps, Squares *job, double *squares)
{
  Runtime *rt = slabs->grid->rt;
  memset(squares, 0, norms_length(slabs) * sizeof *squares);
  parallel_for(rt, divide_up(job->rows, ROWS_IN_CHUNK), sum_squares, job);
  for (int64_t i = 0; i < rt->threads * job->width; i++)
    squares[slabs_step(slabs, (int)(i % slabs->lanes), (int)(i % job->width / slabs->lanes))] += job->sums[i];
  comm_sum(slabs->grid->world, slabs->count * slabs->length, squares);
  double sum = 0;
  for (int64_t step = 0; step < steps; step++) sum += squares[step];
  return sum;
}

static double largest_entry(const Slabs *slabs, int64_t steps, const Squares *job)
{
  const int64_t first = slabs_step(slabs, 0, 0), end = first + slabs_held_steps(slabs, steps);
  double largest = 0;
  for (int64_t d = 0; d < job->rows; d++)
    for (int64_t step = first; step < end; step++)
      largest =
          fmax(largest, fabs(job->x[d * job->width + slabs_place(slabs, step)]) * (job->weights ? job->weights[d] : 1));
  comm_max(slabs->grid->world, 1, &largest);
  return largest;
}

double scale_to_one(double size)
{
  return size > 0 && isfinite(size) ? ldexp(1, -ilogb(fmin(fmax(size, DBL_MIN), 1 / DBL_MIN))) : 1;
}

double layout_norm(const WindowLayout *layout, int64_t steps, const double *weights, const double *x, double *norms)
{
  const Slabs *slabs = &layout->slabs;
  Squares job = {layout->decomposition->owned,
                 slabs_row_width(slabs),
                 x,
                 weights,
                 1,
                 norms + (int64_t)slabs->count * slabs->length};
  double sum = sum_steps(slabs, steps, &job, norms);
  if (sum < LEAST_PLAIN_SUM || sum > GREATEST_PLAIN_SUM) {
    job.scale = scale_to_one(largest_entry(slabs, steps, &job));
    sum = sum_steps(slabs, steps, &job, norms);
  }
  for (int64_t step = 0; step < steps; step++) norms[step] = sqrt(norms[step]) / job.scale;
  return sqrt(sum) / job.scale;
}

typedef struct {
  const Slabs *slabs;
  int64_t held, rows;
  const double *x;
  double (*ranges)[2];
} Ranges;

static stbddc_status find_ranges(void *data, int64_t chunk, int thread UNUSED)
{
  const Ranges *job = data;
  const int64_t width = slabs_row_width(job->slabs), first = slabs_step(job->slabs, 0, 0);
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < MIN(job->rows, (chunk + 1) * ROWS_IN_CHUNK); d++) {
    const double *x = job->x + d * width;
    double least = INFINITY, greatest = -INFINITY, sum = 0;
    const int64_t unpadded = job->held == width ? width : 0;
#pragma omp simd reduction(min : least) reduction(max : greatest) reduction(+ : sum)
    for (int64_t i = 0; i < unpadded; i++) least = MIN(least, x[i]), greatest = MAX(greatest, x[i]), sum += x[i];
    for (int64_t i = unpadded; i < job->held; i++) {
      const double value = x[slabs_place(job->slabs, first + i)];
      least = MIN(least, value), greatest = MAX(greatest, value), sum += value;
    }
    job->ranges[d][0] = isnan(sum) ? -INFINITY : least;
    job->ranges[d][1] = isnan(sum) ? INFINITY : greatest;
  }
  return STBDDC_OK;
}

void layout_row_ranges(const WindowLayout *layout, int64_t steps, int32_t rows, const double *x, double (*ranges)[2])
{
  Ranges job = {&layout->slabs, slabs_held_steps(&layout->slabs, steps), rows, x, ranges};
  parallel_for(layout->grid->rt, divide_up(rows, ROWS_IN_CHUNK), find_ranges, &job);
}

/* Adds the magnitudes of subdomain s's entries, in a block of lanes with these weights. */
static void add_block_sizes(const WindowOperator *a, const Series *series, int32_t s, const double *values, int lanes,
                            const double *weights, double *sizes)
{
  const Decomposition *dec = a->layout->space;
  const Subdomain *sub = &dec->subdomains[s];
  const Sparse *graph = &patterns_get(a->layout->stages->space, s)->graph;
  for (int32_t i = 0; i < sub->free; i++) {
    double *row = sizes + sub->dofs[i] * row_sizes_width(dec), own_sum = 0, own_size = 0;
    const int32_t own = dec->components[sub->dofs[i]];
    for (int64_t p = graph->start[i]; p < graph->start[i + 1]; p++) {
      const int32_t j = graph->index[p], component = dec->component_count > 1 ? dec->components[sub->dofs[j]] : 0;
      double sum = 0, size = 0;
      for (int lane = 0; lane < lanes; lane++) {
        sum += weights[lane] * values[p * lanes + lane];
        size += weights[lane] * fabs(values[p * lanes + lane]);
      }
      row[ROW_BY_COMPONENT + component] += size;
      if (series == &a->mass ? j == i : component == own) own_sum += sum, own_size += size;
    }
    row[ROW_HOLD] += own_sum;
    if (series == &a->stiffness && fabs(own_sum) > ROW_SUM_ROUNDING * own_size) row[ROW_INEXACT] += own_size;
  }
}

static void add_series_sizes(const WindowOperator *a, const Series *series, double *sizes)
{
  const int length = a->layout->slabs.length;
  const int32_t subdomains = a->layout->decomposition->subdomain_count;
  double weights[MAX_WIDTH], sum_of_weights = 0;
  for (int k = 0; k < length; k++)
    for (int block = 0; block < a->lanes; block += MAX_WIDTH) {
      const int lanes = window_block_lanes(a, block);
      for (int lane = 0; lane < lanes; lane++) {
        const double dt = window_held_step_size(a, window_held_step(a, block + lane, k));
        sum_of_weights += weights[lane] = (series == &a->mass ? 1 : dt) / length / a->lanes;
      }
      for (int32_t s = 0; series->varies && s < subdomains; s++)
        add_block_sizes(a, series, s, window_values(a, series, s, k, 0, block), lanes, weights, sizes);
    }
  for (int32_t s = 0; !series->varies && s < subdomains; s++)
    add_block_sizes(a, series, s, window_values(a, series, s, 0, 0, 0), 1, &sum_of_weights, sizes);
}

stbddc_status window_row_sizes(const WindowOperator *a, double *sizes)
{
  const Decomposition *dec = a->layout->space;
  const int64_t width = row_sizes_width(dec);
  memset(sizes, 0, dec->free * width * sizeof *sizes);
  if (!a->window.is_steady) add_series_sizes(a, &a->mass, sizes);
  add_series_sizes(a, &a->stiffness, sizes);
  return exchange_combine_once(&dec->interface_plan, COMBINE_SUM, width, sizes + dec->interior * width);
}
