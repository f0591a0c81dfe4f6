#include "spacetime/variation.h"
#include "base/parallel.h"

typedef struct {
  const WindowOperator *window;
  const Extremes *extremes;
} Measurement;

static void measure_block(const Measurement *job, int64_t s, int k, int block)
{
  const WindowOperator *window = job->window;
  const LocalPattern *pattern = patterns_get(window->layout->stages->space, s);
  const int64_t lanes = window_block_lanes(window, block);
  const int64_t mass_varies = window->mass.varies, stiffness_varies = window->stiffness.varies;
  const double *mass = window_values(window, &window->mass, s, k, 0, block);
  const double *stiffness = window_values(window, &window->stiffness, s, k, 0, block);
  double dt[MAX_WIDTH];
  for (int lane = 0; lane < lanes; lane++)
    dt[lane] = window_held_step_size(window, window_held_step(window, block + lane, k));
  for (int32_t i = 0; i < pattern->graph.rows; i++) {
    const int64_t p = pattern->diagonal[i], at = (window->first_dof[s] + i) * window->lanes + block;
    double *restrict least = job->extremes->least + at, *restrict greatest = job->extremes->greatest + at;
    for (int lane = 0; lane < lanes; lane++) {
      const double size = fabs(mass[mass_varies ? p * lanes + lane : p]) +
                          dt[lane] * fabs(stiffness[stiffness_varies ? p * lanes + lane : p]) + DBL_MIN;
      least[lane] = k ? MIN(least[lane], size) : size;
      greatest[lane] = MAX(greatest[lane], size);
    }
  }
}

static stbddc_status measure_subdomain(void *data, int64_t s, int thread UNUSED)
{
  const Measurement *job = data;
  for (int block = 0; block < job->window->lanes; block += MAX_WIDTH)
    for (int k = 0; k < job->window->layout->slabs.length; k++) measure_block(job, s, k, block);
  return STBDDC_OK;
}

stbddc_status extremes_measure(const WindowOperator *window, Extremes *extremes)
{
  const Decomposition *dec = window->layout->decomposition;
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

/* An average is taken to lie at the geometric middle of its range. */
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
