#include "linalg/rows.h"
#include "base/parallel.h"

/* Longer runs than one chunk let the processor fetch ahead. */
enum { CHUNKS_IN_TASK = 16 };

typedef struct {
  const Runtime *rt;
  int64_t rows, width, share;
  const double *x;
  double *y;
  const Sparse *a;
  Update update;
  const int32_t *from, *to;
  const Sweep *sweep;
} Job;

static void run_on_rows(Runtime *rt, Task task, Job *job)
{
  job->share = CHUNKS_IN_TASK * rows_in_chunk(job->width);
  if (job->width) parallel_for(rt, divide_up(job->rows, job->share), task, job);
}

static stbddc_status multiply_share(void *data, int64_t item, int thread UNUSED)
{
  const Job *job = data;
  const int64_t first = item * job->share;
  const Sparse rows = sparse_rows(job->a, (int32_t)first, (int32_t)MIN(job->share, job->rows - first));
  lanes_multiply(job->rt, &rows, job->width, job->x, job->width, job->update, job->y + first * job->width, job->width);
  return STBDDC_OK;
}

void rows_multiply(Runtime *rt, const Sparse *a, int64_t width, const double *x, Update update, double *y)
{
  run_on_rows(rt, multiply_share, &(Job){rt, a->rows, width, .x = x, .y = y, .a = a, .update = update});
}

static stbddc_status move_share(void *data, int64_t item, int thread UNUSED)
{
  const Job *job = data;
  const int64_t first = item * job->share, width = job->width;
  const int32_t count = (int32_t)MIN(job->share, job->rows - first);
  if (job->from)
    lanes_move(job->rt, count, width, job->x, width, job->from + first, SET, job->y + first * width, width, NULL);
  else lanes_move(job->rt, count, width, job->x + first * width, width, NULL, SET, job->y, width, job->to + first);
  return STBDDC_OK;
}

void rows_move(Runtime *rt, int32_t count, int64_t width, const double *x, const int32_t *from, double *y,
               const int32_t *to)
{
  run_on_rows(rt, move_share, &(Job){rt, count, width, .x = x, .y = y, .from = from, .to = to});
}

static stbddc_status sweep_share(void *data, int64_t item, int thread UNUSED)
{
  const Job *job = data;
  const int64_t first = item * job->share;
  sweep_apply(job->rt, job->sweep, MIN(job->share, job->width - first), job->width, job->x + first, job->y + first);
  return STBDDC_OK;
}

void rows_sweep(Runtime *rt, const Sweep *sweep, int64_t width, const double *b, double *x)
{
  enum { LANES_IN_CACHE_LINE = 8 };
  if (!width) return;
  Job job = {rt, .width = width, .x = b, .y = x, .sweep = sweep};
  job.share = LANES_IN_CACHE_LINE * divide_up(width, (int64_t)LANES_IN_CACHE_LINE * rt->threads);
  parallel_for(rt, divide_up(width, job.share), sweep_share, &job);
}
