#include "operator/norms.h"

#include "base/parallel.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { ROWS_IN_CHUNK = 512 };

/* Between these, no step that matters has lost its squares. */
static const double LEAST_PLAIN_SUM = 1e-100, GREATEST_PLAIN_SUM = 1e300;

typedef struct {
  int64_t rows, width;
  const double *x, *y;
  double scale;
  double *sums;
} Squares;

static stbddc_status sum_squares(void *data, int64_t chunk, int thread)
{
  const Squares *job = data;
  const double scale = job->scale;
  double *restrict sums = job->sums + thread * job->width;
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < MIN(job->rows, (chunk + 1) * ROWS_IN_CHUNK); d++) {
    const double *x = job->x + d * job->width, *y = job->y ? job->y + d * job->width : NULL;
    if (y)
      for (int64_t i = 0; i < job->width; i++) sums[i] += (scale * (x[i] - y[i])) * (scale * (x[i] - y[i]));
    else
      for (int64_t i = 0; i < job->width; i++) sums[i] += (scale * x[i]) * (scale * x[i]);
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
    for (int64_t step = first; step < end; step++) {
      const int64_t at = d * job->width + slabs_place(slabs, step);
      largest = fmax(largest, fabs(job->x[at] - (job->y ? job->y[at] : 0)));
    }
  comm_max(slabs->grid->world, 1, &largest);
  return largest;
}

double scale_to_one(double size)
{
  return size > 0 && isfinite(size) ? ldexp(1, -ilogb(fmin(fmax(size, DBL_MIN), 1 / DBL_MIN))) : 1;
}

double system_norm(const WindowSystem *system, int64_t steps, const double *x, const double *y, double *norms)
{
  const Slabs *slabs = &system->slabs;
  Squares job = {
      system->decomposition->owned, slabs_row_width(slabs), x, y, 1, norms + (int64_t)slabs->count * slabs->length};
  double sum = sum_steps(slabs, steps, &job, norms);
  if (sum < LEAST_PLAIN_SUM || sum > GREATEST_PLAIN_SUM) {
    job.scale = scale_to_one(largest_entry(slabs, steps, &job));
    sum = sum_steps(slabs, steps, &job, norms);
  }
  for (int64_t step = 0; step < steps; step++) norms[step] = sqrt(norms[step]) / job.scale;
  return sqrt(sum) / job.scale;
}
