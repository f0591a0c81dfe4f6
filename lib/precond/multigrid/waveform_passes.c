/* Runs the waveform kernels on a level's threads and ranks. */
#include "base/parallel.h"
#include "linalg/row_builder.h"
#include "precond/multigrid/waveform_level.h"

/* Restriction has long rows, and a small level should still reach all threads. */
enum { RESTRICTED_ROWS = 128 };

typedef struct {
  const WaveformLevel *level;
  int32_t rows, share;
  WaveformPass pass;
  WaveformMatrix matrix;
  const WaveformTransfer *transfer;
  WaveformMap map;
  Update update;
  WaveformOperands operands;
} Job;

static void run_on_rows(Task task, Job *job)
{
  if (job->level->shape->steps)
    parallel_for(space_runtime(job->level->space), divide_up(job->rows, job->share), task, job);
}

static int32_t first_row(const Job *job, int64_t item)
{
  return (int32_t)MIN(job->rows, item * job->share);
}

static stbddc_status copy_rows(void *data, int64_t item, int thread UNUSED)
{
  const Job *job = data;
  const WaveformLevel *level = job->level;
  const int64_t width = level->shape->width;
  double *x = job->operands.x, *copies = x + level->space->room * width;
  for (int32_t c = first_row(job, item); c < first_row(job, item + 1); c++)
    memcpy(copies + c * width, x + level->copied[c] * width, width * sizeof *x);
  return STBDDC_OK;
}

void waveform_share(const WaveformLevel *level, double *x)
{
  exchange_begin(&level->ghosts, FORWARD, x);
  run_on_rows(copy_rows, &(Job){level, level->copy_count, SPARSE_CHUNK, .operands.x = x});
  exchange_end(&level->ghosts, FORWARD, COMBINE_REPLACE, x);
}

static stbddc_status find_outflow(void *data, int64_t item, int thread UNUSED)
{
  const Job *job = data;
  const WaveformShape *shape = job->level->shape;
  shape->kernels->outflow(&job->matrix, first_row(job, item), first_row(job, item + 1), job->operands.x,
                          shape->steps - 1, job->level->flows + (int64_t)job->rows * job->matrix.stages);
  return STBDDC_OK;
}

static void clear_padding(const Job *job, int64_t item)
{
  const WaveformShape *shape = job->level->shape;
  const int64_t size = shape->in_floats ? sizeof(float) : sizeof(double), stages = job->matrix.stages;
  if (shape->lanes == shape->steps) return;
  for (int64_t row = first_row(job, item) * stages; row < first_row(job, item + 1) * stages; row++)
    memset((char *)job->operands.y + (row * shape->lanes + shape->steps) * size, 0,
           (shape->lanes - shape->steps) * size);
}

/* A sweep takes a block. Other passes take fewer rows at a time, which evens out the threads' work. */
static stbddc_status pass_rows(void *data, int64_t item, int thread UNUSED)
{
  const Job *job = data;
  const int32_t *blocks = job->level->blocks;
  job->level->shape->kernels->pass(job->pass, &job->matrix, job->share == 1 ? blocks[item] : first_row(job, item),
                                   job->share == 1 ? blocks[item + 1] : first_row(job, item + 1), job->operands);
  if (job->pass == WAVEFORM_PRODUCT) clear_padding(job, item);
  return STBDDC_OK;
}

void waveform_pass(const WaveformLevel *level, WaveformPass pass, const double *b, const double *x, double *y)
{
  const Slabs *slabs = level->shape->slabs;
  Job job = {level, level->rows, SPARSE_CHUNK, pass, level->matrix, .operands = {b, (double *)x, y}};
  if (pass != WAVEFORM_PRODUCT && level->smoothed_values) job.matrix.values = level->smoothed_values;
  if (level->flows && pass != WAVEFORM_FROM_ZERO) {
    const int32_t count = level->rows * level->matrix.stages;
    if (!slabs_holds_last(slabs)) run_on_rows(find_outflow, &job);
    slabs_pass_on(slabs, count, level->flows + count, level->flows);
    if (slabs->first) job.operands.inflow = level->flows;
  }
  if (pass == WAVEFORM_FROM_ZERO || pass == WAVEFORM_FORWARD || pass == WAVEFORM_BACKWARD)
    job.rows = level->block_count, job.share = 1;
  run_on_rows(pass_rows, &job);
}

/* Some kinds of triangles that follow each other, in each block. */
typedef struct {
  const WaveformLevel *level;
  TriangleKind first, last;
  const double *b;
  double *x, *sum;
} Substitution;

static stbddc_status substitute(void *data, int64_t block, int thread UNUSED)
{
  static const WaveformPass passes[TRIANGLE_KINDS] = {WAVEFORM_FROM_ZERO, WAVEFORM_RESIDUAL, WAVEFORM_FROM_ZERO,
                                                      WAVEFORM_BACKWARD, WAVEFORM_BACKWARD};
  const Substitution *job = data;
  const IncompleteFactors *factors = &job->level->factors;
  for (TriangleKind kind = job->first; kind <= job->last; kind++) {
    const Triangle *triangle = &factors->triangles[block][kind];
    WaveformMatrix matrix = job->level->of_factors;
    matrix.rows = triangle->rows, matrix.start = triangle->start, matrix.index = triangle->index;
    matrix.values = triangle->doubles ? (void *)triangle->doubles : triangle->values;
    double *y = passes[kind] == WAVEFORM_BACKWARD ? job->sum : kind == BORDER ? job->x : NULL;
    const bool has_load = passes[kind] != WAVEFORM_BACKWARD && block < factors->block_count;
    job->level->shape->kernels->pass(passes[kind], &matrix, 0, triangle->count,
                                     (WaveformOperands){has_load ? job->b : NULL, job->x, .y = y});
  }
  return STBDDC_OK;
}

static Combine sum_of_waveforms(const WaveformShape *shape)
{
  return shape->in_floats ? COMBINE_SUM_OF_FLOATS : COMBINE_SUM;
}

void waveform_solve_factors(const WaveformLevel *level, const double *b, double *x, double *sum)
{
  Runtime *rt = space_runtime(level->space);
  const int blocks = level->factors.block_count;
  if (!level->shape->steps) return;
  parallel_for(rt, blocks, substitute, &(Substitution){level, INTERIOR_LOWER, INTERIOR_LOWER, b, .x = x});
  parallel_for(rt, blocks + 1, substitute, &(Substitution){level, BORDER, BORDER, b, .x = x});
  exchange_move(&level->ghosts, BACKWARD, sum_of_waveforms(level->shape), x, x);
  parallel_for(rt, 1, substitute, &(Substitution){level, SEPARATOR_LOWER, SEPARATOR_UPPER, x, x, sum});
  ghosts_fetch(&level->ghosts, x);
  parallel_for(rt, blocks, substitute, &(Substitution){level, INTERIOR_UPPER, INTERIOR_UPPER, NULL, x, sum});
}

static stbddc_status transfer_rows(void *data, int64_t item, int thread UNUSED)
{
  const Job *job = data;
  const WaveformShape *shape = job->level->shape;
  shape->kernels->transfer(job->transfer, shape->scheme->stages * shape->chunks, first_row(job, item),
                           first_row(job, item + 1), job->operands.x, job->update, job->operands.y);
  return STBDDC_OK;
}

void waveform_restrict(const WaveformLevel *level, const double *residual)
{
  double *load = level->coarser->load;
  run_on_rows(transfer_rows, &(Job){level, level->restriction.rows, RESTRICTED_ROWS, .transfer = &level->restriction,
                                    .update = SET, .operands = {.x = (double *)residual, .y = load}});
  exchange_move(&level->coarse_ghosts, BACKWARD, sum_of_waveforms(level->shape), load, load);
}

void waveform_prolong(const WaveformLevel *level, Update update, double *x)
{
  ghosts_fetch(&level->coarse_ghosts, level->coarser->solution);
  run_on_rows(transfer_rows, &(Job){level, level->rows, SPARSE_CHUNK, .transfer = &level->prolongation,
                                    .update = update, .operands = {.x = level->coarser->solution, .y = x}});
}

static Job conversion(const WaveformLevel *level, const int32_t *rows, const double *scales, const double *from,
                      Update update, double *to)
{
  const WaveformShape *shape = level->shape;
  return (Job){level,
               level->rows,
               SPARSE_CHUNK,
               .map = {shape->scheme->stages, shape->steps, shape->lanes, rows, shape->places, scales},
               .update = update,
               .operands = {.b = from, .y = to}};
}

static stbddc_status read_rows(void *data, int64_t item, int thread UNUSED)
{
  const Job *job = data;
  job->level->shape->kernels->read(&job->map, first_row(job, item), first_row(job, item + 1), job->operands.b,
                                   job->operands.y);
  return STBDDC_OK;
}

static stbddc_status write_rows(void *data, int64_t item, int thread UNUSED)
{
  const Job *job = data;
  job->level->shape->kernels->write(&job->map, first_row(job, item), first_row(job, item + 1), job->operands.b,
                                    job->update, job->operands.y);
  return STBDDC_OK;
}

void waveform_read(const WaveformLevel *level, const int32_t *rows, const double *scales, const double *from, double *x)
{
  Job job = conversion(level, rows, scales, from, SET, x);
  run_on_rows(read_rows, &job);
}

void waveform_write(const WaveformLevel *level, const int32_t *rows, const double *scales, const double *x,
                    Update update, double *to)
{
  Job job = conversion(level, rows, scales, x, update, to);
  run_on_rows(write_rows, &job);
}
