/* Smoothed aggregation, after Vanek, Mandel and Brezina (1996), with the constant of each component as its guide. */
#include "linalg/lanes.h"
#include "linalg/sparse_product.h"
#include "precond/amg/coarsening.h"

enum { POWER_ITERATIONS = 12, UNASSIGNED = -1 };

/* A diagonal of dt K that is this small against that of M is no guide to smoothness, and may be rounding error. */
static const double NEGLIGIBLE_STIFFNESS = 1e-10;

/* The pattern decides, since the values of K vanish between some neighbours on cubes, and those of a lumped M on all.
 */
static bool are_neighbours(const SpaceLevel *level, int32_t i, int32_t j)
{
  return j < level->rows.count && level->facts[i].component == level->facts[j].component;
}

/* A row whose neighbours are all unassigned becomes the root of an aggregate with them. Returns their number. */
static int32_t grow_from_roots(const SpaceLevel *level, const int32_t *order, int32_t *aggregate, RowFacts *facts)
{
  const Sparse *graph = &level->mass.local;
  int32_t count = 0;
  for (int32_t n = 0; n < graph->rows; n++) {
    const int32_t i = order[n];
    bool is_root = aggregate[i] == UNASSIGNED;
    for (int32_t k = graph->start[i]; is_root && k < graph->start[i + 1]; k++)
      is_root = !are_neighbours(level, i, graph->index[k]) || aggregate[graph->index[k]] == UNASSIGNED;
    if (!is_root) continue;
    for (int32_t k = graph->start[i]; k < graph->start[i + 1]; k++)
      if (are_neighbours(level, i, graph->index[k])) aggregate[graph->index[k]] = count;
    facts[count++].component = level->facts[i].component;
  }
  return count;
}

/* The tentative prolongation, which has a 1 in each row. A leftover row joins its first neighbour's aggregate. */
static stbddc_status aggregate_rows(const SpaceLevel *level, Coarsening *coarsening, DistributedMatrix *tentative)
{
  const Sparse *graph = &level->mass.local;
  const int32_t n = graph->rows;
  Runtime *rt = space_runtime(level);
  SCOPED int32_t *order = NULL, *aggregate = NULL;
  SCOPED double *keys = NULL;
  ALLOCATE(rt, order, n);
  ALLOCATE(rt, aggregate, n);
  ALLOCATE(rt, keys, n);
  ALLOCATE(rt, coarsening->facts, n);
  for (int32_t i = 0; i < n; i++) order[i] = i, aggregate[i] = UNASSIGNED, keys[i] = (double)level->facts[i].label;
  TRY(sort_rows_by_key(rt, keys, n, order));
  const int32_t count = grow_from_roots(level, order, aggregate, coarsening->facts);
  TRY(ownership_create(level->rows.grid, count, &coarsening->rows));

  *tentative = (DistributedMatrix){.rows = &level->rows, .columns = &coarsening->rows};
  ALLOCATE(rt, tentative->numbers, count);
  for (int32_t c = 0; c < count; c++) tentative->numbers[c] = coarsening->facts[c].label = coarsening->rows.first + c;
  Sparse *t = &tentative->local;
  TRY(sparse_create(rt, n, count, n, true, t));
  for (int32_t i = 0; i < n; i++) {
    t->index[i] = aggregate[i];
    for (int32_t k = graph->start[i]; t->index[i] == UNASSIGNED; k++)
      if (are_neighbours(level, i, graph->index[k])) t->index[i] = aggregate[graph->index[k]];
    t->values[i] = 1;
    t->start[i + 1] = i + 1;
  }
  return STBDDC_OK;
}

/* Of inv(diag(K)) K, by the power method. `jacobi` is that matrix, and `diagonal` is zero in its zero rows. */
static stbddc_status largest_eigenvalue(SpaceLevel *level, const Sparse *jacobi, const double *diagonal, double *value)
{
  const Grid *grid = level->rows.grid;
  SCOPED double *x = NULL, *y = NULL;
  ALLOCATE(grid->rt, x, jacobi->columns);
  ALLOCATE(grid->rt, y, jacobi->columns);
  SCOPED_BY(exchange_free) Exchange ghosts = {0};
  TRY(exchange_create(&level->ghosts, 1, &ghosts));
  TRY(grid_checkpoint(grid));
  for (int32_t i = 0; i < jacobi->rows; i++) x[i] = (double)(hash_integer(level->facts[i].label) >> 11) * 0x1p-52 - 1;
  double squares[2] = {0};
  for (int iteration = 0; iteration < POWER_ITERATIONS; iteration++) {
    ghosts_fetch(&ghosts, x);
    lanes_multiply(grid->rt, jacobi, 1, x, 1, SET, y, 1);
    SWAP(x, y);
  }
  for (int32_t i = 0; i < jacobi->rows; i++) {
    squares[0] += diagonal[i] * y[i] * y[i];
    squares[1] += diagonal[i] * x[i] * x[i];
  }
  comm_sum(grid->space, 2, squares);
  /* The eigenvalues have the mean 1. */
  *value = squares[0] > 0 ? fmax(1, sqrt(squares[1] / squares[0])) : 1;
  return STBDDC_OK;
}

/* I - 4 / (3 rho) inv(diag(K)) K for the symmetric part of K, as values on its pattern. */
static stbddc_status form_smoother(SpaceLevel *level, Sparse *smoother)
{
  const Sparse *k = &level->stiffness.local;
  SCOPED double *diagonal = NULL;
  ALLOCATE(space_runtime(level), diagonal, k->rows);
  for (int32_t i = 0; i < k->rows; i++) {
    const int32_t place = sparse_find(k, i, i);
    if (!(k->values[place] > NEGLIGIBLE_STIFFNESS * fabs(level->mass.local.values[place]))) continue;
    diagonal[i] = k->values[place];
    for (int32_t p = k->start[i]; p < k->start[i + 1]; p++)
      smoother->values[p] = (k->values[p] - (level->skew ? level->skew[p] : 0)) / diagonal[i];
  }
  double rho;
  TRY(largest_eigenvalue(level, smoother, diagonal, &rho));
  for (int32_t i = 0; i < k->rows; i++)
    for (int32_t p = k->start[i]; p < k->start[i + 1]; p++)
      smoother->values[p] = (k->index[p] == i) - 4 / (3 * rho) * smoother->values[p];
  return STBDDC_OK;
}

stbddc_status coarsen_by_aggregation(SpaceLevel *fine, Coarsening *coarsening)
{
  Runtime *rt = space_runtime(fine);
  SCOPED_BY(distributed_free) DistributedMatrix tentative = {0}, extended = {0};
  SCOPED double *values = NULL;
  Sparse smoother = fine->stiffness.local;
  ALLOCATE(rt, values, sparse_count(&smoother));
  smoother.values = values;
  TRY(form_smoother(fine, &smoother));
  TRY(aggregate_rows(fine, coarsening, &tentative));
  TRY(distributed_extend(&tentative, distributed_ghost_count(&fine->mass), distributed_ghosts(&fine->mass), &extended));
  SWAP(coarsening->numbers, extended.numbers);
  return sparse_product(rt, &smoother, &extended.local, &coarsening->prolongation);
}
