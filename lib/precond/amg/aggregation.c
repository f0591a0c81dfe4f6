/* Smoothed aggregation, after Vanek, Mandel and Brezina (1996). Each aggregate lies within one component. */
#include "base/parallel.h"
#include "linalg/lanes.h"
#include "linalg/row_builder.h"
#include "precond/amg/near_null.h"
#include "precond/amg/strength.h"

enum { POWER_ITERATIONS = 12, UNASSIGNED = -1 };

/* A diagonal of dt K that is this small against that of M is no guide to smoothness, and may be rounding error. */
static const double NEGLIGIBLE_STIFFNESS = 1e-10;

typedef struct {
  SpaceLevel *level;
  double *components; /* [columns] */
  uint8_t *couplings; /* [entries] */
  Sparse jacobi;      /* inv(diag(K)) K on the level's pattern, with the weak couplings moved to the diagonal */
  double *diagonal;   /* [rows]: of K, or zero where the row of `jacobi` is zero */
  double damping;
  DistributedMatrix tentative; /* with a row for each column of the level */
} Aggregation;

static void aggregation_free(Aggregation *job)
{
  RELEASE(job->components, job->couplings, job->jacobi.values, job->diagonal);
  distributed_free(&job->tentative);
}

/* A row whose strong neighbours are all unassigned becomes the root of an aggregate with them. Returns their number. */
static int32_t grow_from_roots(const Aggregation *job, const int32_t *order, int32_t *aggregate)
{
  const Sparse *graph = &job->level->mass.local;
  int32_t count = 0;
  for (int32_t n = 0; n < graph->rows; n++) {
    const int32_t i = order[n];
    bool is_root = aggregate[i] == UNASSIGNED, has_neighbours = false;
    for (int32_t p = graph->start[i]; is_root && p < graph->start[i + 1]; p++) {
      if (job->couplings[p] != COUPLING_STRONG) continue;
      is_root = aggregate[graph->index[p]] == UNASSIGNED;
      has_neighbours = true;
    }
    if (!is_root || !has_neighbours) continue;
    for (int32_t p = graph->start[i]; p < graph->start[i + 1]; p++)
      if (job->couplings[p] == COUPLING_STRONG) aggregate[graph->index[p]] = count;
    aggregate[i] = count++;
  }
  return count;
}

/* The aggregate of the neighbour to which a leftover row is coupled most strongly, if there is one. */
static int32_t nearest_aggregate(const Aggregation *job, int32_t i, const int32_t *aggregate)
{
  const Sparse *graph = &job->level->mass.local;
  int32_t best = -1;
  for (int32_t p = graph->start[i]; p < graph->start[i + 1] && graph->index[p] < graph->rows; p++) {
    if (job->couplings[p] == COUPLING_WEAK || aggregate[graph->index[p]] == UNASSIGNED) continue;
    if (best < 0 || job->couplings[p] > job->couplings[best] ||
        (job->couplings[p] == job->couplings[best] &&
         symmetric_stiffness(job->level, p) < symmetric_stiffness(job->level, best)))
      best = p;
  }
  return best < 0 ? UNASSIGNED : aggregate[graph->index[best]];
}

/* The tentative prolongation, which holds the constant of each aggregate and the near-null vectors on it. */
static stbddc_status aggregate_rows(const Aggregation *job, Coarsening *coarsening, DistributedMatrix *tentative)
{
  const SpaceLevel *level = job->level;
  const int32_t n = level->rows.count;
  Runtime *rt = space_runtime(level);
  Sparse *t = &tentative->local;
  SCOPED int32_t *order = NULL, *aggregate = NULL;
  SCOPED double *keys = NULL;
  *tentative = (DistributedMatrix){.rows = &level->rows, .columns = &coarsening->rows};
  ALLOCATE(rt, order, n);
  ALLOCATE(rt, aggregate, n);
  ALLOCATE(rt, keys, n);
  ALLOCATE(rt, coarsening->facts, n);
  TRY(sparse_create(rt, n, 0, n, true, t));
  for (int32_t i = 0; i < n; i++) order[i] = i, aggregate[i] = UNASSIGNED, keys[i] = (double)level->facts[i].label;
  if (level->order == ROWS_BY_LABEL) TRY(sort_rows_by_key(rt, keys, n, order));
  t->columns = grow_from_roots(job, order, aggregate);
  for (int32_t i = 0; i < n; i++) {
    t->index[i] = aggregate[i] != UNASSIGNED ? aggregate[i] : nearest_aggregate(job, i, aggregate);
    if (t->index[i] == UNASSIGNED) t->index[i] = t->columns++;
    t->values[i] = 1;
    t->start[i + 1] = i + 1;
    coarsening->facts[t->index[i]].component = level->facts[i].component;
  }
  if (level->near_null_count) TRY(near_null_add_columns(level, t, coarsening));
  TRY(ownership_create(level->rows.grid, t->columns, &coarsening->rows));
  ALLOCATE(rt, tentative->numbers, t->columns);
  for (int32_t c = 0; c < t->columns; c++)
    tentative->numbers[c] = coarsening->facts[c].label = coarsening->rows.first + c;
  return STBDDC_OK;
}

static stbddc_status form_jacobi(void *data, int64_t chunk, int thread UNUSED)
{
  const Aggregation *job = data;
  const SpaceLevel *level = job->level;
  const Sparse jacobi = job->jacobi;
  for (int32_t i = (int32_t)chunk * SPARSE_CHUNK; i < MIN(jacobi.rows, (chunk + 1) * SPARSE_CHUNK); i++) {
    const int32_t place = sparse_find(&jacobi, i, i);
    if (!(level->mass.second[place] > NEGLIGIBLE_STIFFNESS * fabs(level->mass.local.values[place]))) continue;
    const double scale = 1 / (job->diagonal[i] = level->mass.second[place]);
    double lumped = 0;
    for (int32_t p = jacobi.start[i]; p < jacobi.start[i + 1]; p++) {
      const double value = scale * symmetric_stiffness(level, p);
      const bool is_lumped =
          (job->couplings[p] == COUPLING_WEAK) & (job->components[jacobi.index[p]] == job->components[i]);
      jacobi.values[p] = is_lumped ? 0 : value;
      lumped += is_lumped ? value : 0;
    }
    jacobi.values[place] = lumped;
  }
  return STBDDC_OK;
}

typedef struct {
  const Aggregation *job;
  double *x, *y;
} PowerStep;

static stbddc_status multiply_jacobi(void *data, int64_t chunk, int thread UNUSED)
{
  const PowerStep *step = data;
  const Sparse *jacobi = &step->job->jacobi;
  const int32_t first = (int32_t)chunk * SPARSE_CHUNK;
  const Sparse rows = sparse_rows(jacobi, first, MIN(SPARSE_CHUNK, jacobi->rows - first));
  lanes_multiply(space_runtime(step->job->level), &rows, 1, step->x, 1, SET, step->y + first, 1);
  return STBDDC_OK;
}

/* The damping is 4 / (3 rho), where the power method gives the largest eigenvalue rho of the Jacobi matrix. */
static stbddc_status choose_damping(Aggregation *job)
{
  SpaceLevel *level = job->level;
  const Grid *grid = level->rows.grid;
  const int32_t rows = level->rows.count;
  SCOPED double *x = NULL, *y = NULL;
  SCOPED_BY(exchange_free) Exchange ghosts = {0};
  ALLOCATE(grid->rt, x, job->jacobi.columns);
  ALLOCATE(grid->rt, y, job->jacobi.columns);
  TRY(exchange_create(&level->ghosts, 1, &ghosts));
  TRY(grid_checkpoint(grid));
  for (int32_t i = 0; i < rows; i++) x[i] = (double)(hash_integer(level->facts[i].label) >> 11) * 0x1p-52 - 1;
  for (int iteration = 0; iteration < POWER_ITERATIONS; iteration++) {
    ghosts_fetch(&ghosts, x);
    parallel_for(grid->rt, divide_up(rows, SPARSE_CHUNK), multiply_jacobi, &(PowerStep){job, x, y});
    SWAP(x, y);
  }
  double squares[2] = {0};
  for (int32_t i = 0; i < rows; i++) {
    squares[0] += job->diagonal[i] * y[i] * y[i];
    squares[1] += job->diagonal[i] * x[i] * x[i];
  }
  comm_sum(grid->space, 2, squares);
  /* The eigenvalues have about the mean 1. */
  job->damping = 4 / (3 * (squares[0] > 0 ? fmax(1, sqrt(squares[1] / squares[0])) : 1));
  return STBDDC_OK;
}

/* A row of (I - damping jacobi) times the tentative prolongation. */
static int32_t list_smoothed_row(const void *data, int32_t i, RowSum sum)
{
  const Aggregation *job = data;
  const Sparse jacobi = job->jacobi, tentative = job->tentative.local;
  for (int32_t p = jacobi.start[i]; p < jacobi.start[i + 1]; p++) {
    const int32_t j = jacobi.index[p];
    const double weight = (j == i) - job->damping * jacobi.values[p];
    if (weight == 0) continue;
    for (int32_t k = tentative.start[j]; k < tentative.start[j + 1]; k++)
      row_add(&sum, tentative.index[k], weight * tentative.values[k], 0);
  }
  return sum.count;
}

stbddc_status coarsen_by_aggregation(SpaceLevel *fine, Coarsening *coarsening)
{
  Runtime *rt = space_runtime(fine);
  const Sparse *graph = &fine->mass.local;
  SCOPED_BY(aggregation_free)
  Aggregation job = {fine, .jacobi = {graph->rows, graph->columns, graph->start, graph->index}};
  SCOPED_BY(distributed_free) DistributedMatrix tentative = {0};
  ALLOCATE(rt, job.components, graph->columns);
  ALLOCATE(rt, job.couplings, sparse_count(graph));
  ALLOCATE(rt, job.jacobi.values, sparse_count(graph));
  ALLOCATE(rt, job.diagonal, graph->rows);
  for (int32_t i = 0; i < graph->rows; i++) job.components[i] = (double)fine->facts[i].component;
  TRY(exchange_move_once(&fine->ghosts, 1, job.components, job.components));
  TRY(strength_classify(fine, job.components, job.couplings));
  parallel_for(rt, divide_up(graph->rows, SPARSE_CHUNK), form_jacobi, &job);
  TRY(choose_damping(&job));
  TRY(aggregate_rows(&job, coarsening, &tentative));
  TRY(distributed_extend(&tentative, distributed_ghost_count(&fine->mass), distributed_ghosts(&fine->mass),
                         &job.tentative));
  SWAP(coarsening->numbers, job.tentative.numbers);
  return sparse_build(rt, (RowRecipe){graph->rows, job.tentative.local.columns, list_smoothed_row, &job, true},
                      &coarsening->prolongation, NULL);
}
