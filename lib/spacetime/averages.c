#include "spacetime/averages.h"
#include "base/parallel.h"

/* The mean of a series at one stage, over some held steps. */
typedef struct {
  const WindowOperator *window;
  const Series *series;
  int stage;
  int64_t first, count;
  Subassembled *mean;
} Mean;

/* Adds step k of those lanes of a block that are among the steps. */
static void add_block(const Mean *job, int64_t s, int k, int block, const Sparse *mean)
{
  const WindowOperator *window = job->window;
  const int lanes = window_block_lanes(window, block);
  double weights[MAX_WIDTH], sum = 0;
  int first = 0, count = 0;
  for (int lane = 0; lane < lanes; lane++) {
    const int64_t step = (int64_t)(block + lane) * window->layout->slabs.length + k;
    first += step < job->first;
    if (step < job->first || step >= job->first + job->count) continue;
    sum += weights[count++] =
        (job->series == &window->mass ? 1 : window_held_step_size(window, step)) / (double)job->count;
  }
  if (!count) return;
  const Runtime *rt = window->layout->grid->rt;
  const double *values = window_values(window, job->series, s, k, job->stage, block);
  if (job->series->varies)
    lanes_multiply_dense(rt, sparse_count(mean), count, values + first, lanes, 1, weights, 1, ADD, mean->values, 1);
  else lanes_combine(rt, 0, sparse_count(mean), 1, &values, &sum, 1, mean->values);
}

static stbddc_status average_subdomain(void *data, int64_t s, int thread UNUSED)
{
  const Mean *job = data;
  const WindowOperator *window = job->window;
  const Sparse mean = subassembled_matrix(&window->problem->patterns, job->mean, s);
  for (int k = 0; k < window->layout->slabs.length; k++)
    for (int block = 0; block < window->lanes; block += MAX_WIDTH) add_block(job, s, k, block, &mean);
  if (!sparse_is_symmetric(&mean)) __atomic_store_n(&job->mean->symmetric, false, __ATOMIC_RELAXED);
  return STBDDC_OK;
}

static stbddc_status average(Mean job)
{
  const Decomposition *dec = job.window->layout->space;
  TRY(subassembled_create(&job.window->problem->patterns, job.mean));
  job.mean->symmetric = true;
  return parallel_for(dec->grid->rt, dec->subdomain_count, average_subdomain, &job);
}

stbddc_status frozen_set_averages(const WindowOperator *a, Span span, FrozenMatrices *frozen)
{
  const WindowLayout *layout = a->layout;
  const int64_t steps = span == SPAN_WINDOW ? a->held : span == SPAN_SLAB ? layout->slabs.length : 1;
  TRY(frozen_reserve(layout->grid->rt, (int32_t)divide_up(a->held, steps), &layout->slabs, frozen));
  for (int64_t i = 0; frozen->step_of && i < layout->width; i++)
    frozen->step_of[i] = (int32_t)(MIN(i, a->held - 1) / steps);
  for (int32_t i = 0; i < frozen->count; i++) {
    const int64_t first = i * steps, count = MIN(steps, a->held - first);
    FrozenStep *step = &frozen->steps[i];
    /* The steps may differ in size, so the mean of K includes dt. */
    *step = (FrozenStep){.count = a->scheme.stages, .dt = 1};
    for (int stage = 0; stage < step->count; stage++) {
      TRY(average((Mean){a, &a->mass, stage, first, count, &step->mass[stage]}));
      TRY(average((Mean){a, &a->stiffness, stage, first, count, &step->stiffness[stage]}));
    }
  }
  return frozen_finish(layout->stages, frozen);
}
