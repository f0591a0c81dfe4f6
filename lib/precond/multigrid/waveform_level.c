#include "precond/multigrid/waveform_level.h"
#include "base/parallel.h"
#include "linalg/row_builder.h"

/* A smaller block is not worth waking a thread for, and too many of its rows would see old values. */
enum { FEWEST_ENTRIES_IN_BLOCK = 20000 };

/* The steps over which added diffusion must keep a sweep stable. On the finest level, more would cost accuracy. */
enum { FINEST_SPAN = 1, COARSE_SPAN = 4 };

_Static_assert((int)MAX_STAGES <= (int)WAVEFORM_STAGES, "the kernels must have room for every scheme");

static stbddc_status allocate_reals(const WaveformShape *shape, int64_t count, void **reals)
{
  *reals = memory_allocate(shape->slabs->grid->rt, count, shape->in_floats ? sizeof(float) : sizeof(double));
  return *reals ? STBDDC_OK : STBDDC_ERROR_MEMORY;
}

static inline double get_real(bool in_floats, const void *reals, int64_t place)
{
  return in_floats ? ((const float *)reals)[place] : ((const double *)reals)[place];
}

static inline void set_real(bool in_floats, void *reals, int64_t place, double value)
{
  if (in_floats) ((float *)reals)[place] = (float)value;
  else ((double *)reals)[place] = value;
}

static stbddc_status cut_into_blocks(WaveformLevel *level)
{
  const Sparse *graph = &level->space->mass.local;
  Runtime *rt = space_runtime(level->space);
  level->block_count = (int)MAX(1, MIN(rt->threads, sparse_count(graph) / FEWEST_ENTRIES_IN_BLOCK));
  ALLOCATE(rt, level->blocks, level->block_count + 1);
  sparse_cut_rows(graph, level->block_count, level->blocks);
  return STBDDC_OK;
}

typedef struct {
  WaveformLevel *level;
  int32_t *copy_of; /* [rows]: the row of its copy in a vector, or 0 */
  double *smoothed; /* dt K with added diffusion, or NULL */
} Conversion;

static void conversion_free(Conversion *job)
{
  RELEASE(job->copy_of, job->smoothed);
}

/* The pattern is symmetric, so a row is read by other blocks if it reads any of them. Columns ascend. */
static stbddc_status list_copies(Conversion *job)
{
  WaveformLevel *level = job->level;
  const Sparse *graph = &level->space->mass.local;
  ALLOCATE(space_runtime(level->space), job->copy_of, level->rows);
  ALLOCATE(space_runtime(level->space), level->copied, level->block_count > 1 ? level->rows : 0);
  for (int b = 0; level->block_count > 1 && b < level->block_count; b++)
    for (int32_t i = level->blocks[b]; i < level->blocks[b + 1]; i++) {
      int32_t last = graph->start[i + 1] - 1;
      while (graph->index[last] >= level->rows) last--;
      if (graph->index[graph->start[i]] >= level->blocks[b] && graph->index[last] < level->blocks[b + 1]) continue;
      job->copy_of[i] = level->space->room + level->copy_count;
      level->copied[level->copy_count++] = i;
    }
  level->room = level->space->room + level->copy_count;
  return STBDDC_OK;
}

/* Gauss-Jordan elimination on a[n][2 n + 1] without pivoting, which a step's block for one DOF does not need. */
static bool eliminate(int n, double a[][2 * MAX_STAGES + 1])
{
  for (int k = 0; k < n; k++) {
    if (!(fabs(a[k][k]) > FLT_MIN)) return false;
    for (int j = 2 * n; j >= k; j--) a[k][j] /= a[k][k];
    for (int i = 0; i < n; i++)
      for (int j = 2 * n; i != k && j >= k; j--) a[i][j] -= a[i][k] * a[k][j];
  }
  return true;
}

/* The entry of M, or else of dt K, for which lambda M + dt K has these values at the two lambdas. */
static double from_pair(const double lambdas[2], bool of_stiffness, double first, double second)
{
  return (of_stiffness ? lambdas[1] * first - lambdas[0] * second : second - first) / (lambdas[1] - lambdas[0]);
}

/* Of M, or else of dt K, as the level's smoother has it. */
static double diagonal_entry(const WaveformLevel *level, int32_t row, bool of_stiffness)
{
  const IncompleteFactors *factors = &level->factors;
  if (waveform_has_factors(level))
    return from_pair(factors->lambdas, of_stiffness, factors->pivots[row][0], factors->pivots[row][1]);
  return get_real(level->shape->in_floats, level->smoothed_values ? level->smoothed_values : level->matrix.values,
                  2 * (level->matrix.upper[row] - 1L) + of_stiffness);
}

static stbddc_status invert_diagonal(const WaveformLevel *level, int32_t row)
{
  const double mass = diagonal_entry(level, row, false), stiffness = diagonal_entry(level, row, true);
  const Scheme *scheme = level->shape->scheme;
  const int n = scheme->stages;
  double a[MAX_STAGES][2 * MAX_STAGES + 1];
  for (int s = 0; s < n; s++) {
    for (int t = 0; t < n; t++) a[s][t] = step_entry(&scheme->diagonal, s, t, mass, stiffness), a[s][n + t] = s == t;
    a[s][2 * (int64_t)n] = step_entry(&scheme->below, s, n - 1, mass, stiffness);
  }
  if (!eliminate(n, a)) return space_fail_at_diagonal(level->space, row);
  for (int s = 0; s < n; s++)
    for (int t = 0; t <= n; t++)
      set_real(level->shape->in_floats, level->matrix.inverses, ((int64_t)row * n + s) * (n + 1) + t, a[s][n + t]);
  return STBDDC_OK;
}

/* The columns of earlier blocks move to the end of the row, since a sweep has not passed their copies. */
static void convert_row(const Conversion *job, int32_t i, int32_t first, int32_t end)
{
  const WaveformLevel *level = job->level;
  const WaveformMatrix *matrix = &level->matrix;
  const Sparse mass = level->space->mass.local;
  const double *stiffness = level->space->mass.second, *smoothed = job->smoothed ? job->smoothed : stiffness;
  const bool in_floats = level->shape->in_floats;
  const double scale = level->inverse_sizes[i];
  const int32_t start = mass.start[i], stop = mass.start[i + 1], diagonal = sparse_find(&mass, i, i);
  int32_t earlier = 0;
  while (mass.index[start + earlier] < first) earlier++;
  for (int32_t p = start; p < stop; p++) {
    const int32_t j = mass.index[p];
    const int64_t place = j < first ? p - earlier + (stop - start) : p - earlier;
    const bool is_copied = job->copy_of && (j < first || (j >= end && j < level->rows));
    matrix->index[place] = is_copied ? job->copy_of[j] : j;
    set_real(in_floats, matrix->values, 2 * place, scale * mass.values[p]);
    set_real(in_floats, matrix->values, 2 * place + 1, scale * stiffness[p]);
    if (!job->smoothed) continue;
    set_real(in_floats, level->smoothed_values, 2 * place, scale * mass.values[p]);
    set_real(in_floats, level->smoothed_values, 2 * place + 1, scale * smoothed[p]);
  }
  matrix->upper[i] = diagonal - earlier + 1;
}

static stbddc_status convert_block(void *data, int64_t b, int thread UNUSED)
{
  const Conversion *job = data;
  const int32_t first = job->level->blocks[b], end = job->level->blocks[b + 1];
  for (int32_t i = first; i < end; i++)
    convert_row(job, i, job->copy_of ? first : 0, job->copy_of ? end : job->level->rows);
  return STBDDC_OK;
}

/* meanings[v] are the entries of M and of dt K that a 1 in the matrix's value v stands for. */
static void copy_scheme(const WaveformShape *shape, const double meanings[2][2], WaveformMatrix *matrix)
{
  const Scheme *scheme = shape->scheme;
  matrix->stages = scheme->stages;
  matrix->chunks = shape->chunks;
  for (int s = 0; s < scheme->stages; s++)
    for (int v = 0; v < 2; v++) {
      matrix->below[s][v] = step_entry(&scheme->below, s, scheme->stages - 1, meanings[v][0], meanings[v][1]);
      for (int t = 0; t < scheme->stages; t++)
        matrix->diagonal[s][t][v] = step_entry(&scheme->diagonal, s, t, meanings[v][0], meanings[v][1]);
    }
}

static void copy_scheme_for_factors(WaveformLevel *level)
{
  const double *lambdas = level->factors.lambdas;
  const double meanings[2][2] = {{from_pair(lambdas, false, 1, 0), from_pair(lambdas, true, 1, 0)},
                                 {from_pair(lambdas, false, 0, 1), from_pair(lambdas, true, 0, 1)}};
  level->of_factors.inverses = level->matrix.inverses;
  copy_scheme(level->shape, meanings, &level->of_factors);
}

static stbddc_status invert_block(void *data, int64_t b, int thread UNUSED)
{
  const WaveformLevel *level = data;
  for (int32_t i = level->blocks[b]; i < level->blocks[b + 1]; i++) TRY(invert_diagonal(level, i));
  return STBDDC_OK;
}

stbddc_status waveform_levels_take_scheme(WaveformLevel *finest)
{
  for (WaveformLevel *level = finest; level && level->matrix.start; level = level->coarser) {
    copy_scheme(level->shape, (const double[2][2]){{1, 0}, {0, 1}}, &level->matrix);
    if (waveform_has_factors(level)) copy_scheme_for_factors(level);
    TRY(parallel_for(space_runtime(level->space), level->block_count, invert_block, level));
  }
  return STBDDC_OK;
}

static stbddc_status create_matrix(WaveformLevel *level)
{
  const WaveformShape *shape = level->shape;
  const Sparse *graph = &level->space->mass.local;
  Runtime *rt = space_runtime(level->space);
  WaveformMatrix *matrix = &level->matrix;
  const int64_t entries = sparse_count(graph), stages = shape->scheme->stages;
  SCOPED_BY(conversion_free) Conversion job = {.level = level};
  TRY(cut_into_blocks(level));
  if (!waveform_has_factors(level)) {
    TRY(list_copies(&job));
    TRY(space_upwind(level->space, level->space->depth ? COARSE_SPAN : FINEST_SPAN, &job.smoothed));
  }
  matrix->start = graph->start;
  ALLOCATE(rt, matrix->upper, level->rows);
  ALLOCATE(rt, matrix->index, entries);
  TRY(allocate_reals(shape, 2 * entries, &matrix->values));
  TRY(allocate_reals(shape, level->rows * stages * (stages + 1), &matrix->inverses));
  if (job.smoothed) TRY(allocate_reals(shape, 2 * entries, &level->smoothed_values));
  return parallel_for(rt, level->block_count, convert_block, &job);
}

static stbddc_status size_rows(void *data, int64_t chunk, int thread UNUSED)
{
  const WaveformLevel *level = data;
  const DistributedMatrix *mass = &level->space->mass;
  for (int32_t i = (int32_t)chunk * SPARSE_CHUNK; i < MIN(level->rows, (chunk + 1) * SPARSE_CHUNK); i++) {
    double size = DBL_MIN;
    for (int32_t p = mass->local.start[i]; p < mass->local.start[i + 1]; p++)
      size += fabs(mass->local.values[p]) + fabs(mass->second[p]);
    level->sizes[i] = size;
    level->inverse_sizes[i] = 1 / size;
  }
  return STBDDC_OK;
}

/* The transfer's entry (i, j) is that of `a` times row_factors[i] and column_factors[j], unless those are NULL. */
static stbddc_status create_transfer(const WaveformShape *shape, const Sparse *a, const double *row_factors,
                                     const double *column_factors, WaveformTransfer *transfer)
{
  *transfer = (WaveformTransfer){a->rows, a->start, .index = a->index};
  TRY(allocate_reals(shape, sparse_count(a), &transfer->values));
  for (int32_t i = 0; i < a->rows; i++)
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++)
      set_real(shape->in_floats, transfer->values, p,
               a->values[p] * (row_factors ? row_factors[i] * column_factors[a->index[p]] : 1));
  return STBDDC_OK;
}

static stbddc_status connect_to_coarser(WaveformLevel *level)
{
  const SpaceLevel *space = level->space;
  const WaveformShape *shape = level->shape;
  WaveformLevel *coarse = level->coarser;
  Runtime *rt = space_runtime(space);
  TRY(exchange_move_once(&space->coarse_ghosts, 1, coarse->inverse_sizes, coarse->inverse_sizes));
  TRY(create_transfer(shape, &space->restriction, coarse->inverse_sizes, level->sizes, &level->restriction));
  TRY(create_transfer(shape, &space->prolongation.local, NULL, NULL, &level->prolongation));
  TRY(exchange_create(&space->coarse_ghosts, shape->width, &level->coarse_ghosts));
  ALLOCATE(rt, level->residual, level->room * shape->width);
  ALLOCATE(rt, coarse->load, coarse->room * shape->width);
  ALLOCATE(rt, coarse->solution, coarse->room * shape->width);
  return STBDDC_OK;
}

stbddc_status waveform_level_begin(const WaveformShape *shape, const SpaceLevel *space, WaveformLevel **result)
{
  Runtime *rt = space_runtime(space);
  ALLOCATE(rt, *result, 1);
  WaveformLevel *level = *result;
  *level = (WaveformLevel){shape, space, space->rows.count, .room = space->room};
  ALLOCATE(rt, level->sizes, level->rows);
  ALLOCATE(rt, level->inverse_sizes, level->room);
  return parallel_for(rt, divide_up(level->rows, SPARSE_CHUNK), size_rows, level);
}

stbddc_status waveform_level_factor(WaveformLevel *level, IncompleteSettings settings)
{
  settings.row_scales = level->inverse_sizes;
  settings.needs_doubles = !level->shape->in_floats;
  return incomplete_create(level->space, &settings, &level->factors);
}

stbddc_status waveform_levels_complete(WaveformLevel *level, bool smooths_last)
{
  const WaveformShape *shape = level->shape;
  const SpaceLevel *space = level->space;
  Runtime *rt = space_runtime(space);
  if (!space->coarser && !smooths_last) return STBDDC_OK;
  TRY(create_matrix(level));
  TRY(exchange_create(&space->ghosts, shape->width, &level->ghosts));
  if (shape->slabs->lanes < shape->slabs->count)
    ALLOCATE(rt, level->flows, 2 * (int64_t)level->rows * shape->scheme->stages);
  if (!space->coarser) return STBDDC_OK;
  TRY(waveform_level_begin(shape, space->coarser, &level->coarser));
  TRY(waveform_levels_complete(level->coarser, smooths_last));
  return connect_to_coarser(level);
}

void waveform_levels_destroy(WaveformLevel **handle)
{
  WaveformLevel *level = *handle;
  if (!level) return;
  waveform_levels_destroy(&level->coarser);
  incomplete_free(&level->factors);
  exchange_free(&level->ghosts);
  exchange_free(&level->coarse_ghosts);
  RELEASE(level->matrix.upper, level->matrix.index, level->matrix.values, level->matrix.inverses,
          level->smoothed_values, level->restriction.values, level->prolongation.values);
  RELEASE(level->sizes, level->inverse_sizes, level->blocks, level->copied, level->flows);
  RELEASE(level->load, level->solution, level->residual, *handle);
}
