/* A multilevel cut in which no rank sees the whole graph. Clusters grow from seeds across the ranks, METIS cuts the
 * small graph of the clusters, and a few sweeps smooth the borders. */
#include "mesh/rows/workers.h"
#include "base/index_map.h"
#include "linalg/distributed.h"
#include "linalg/graph.h"
#include "linalg/row_builder.h"

enum {
  CLUSTERS_FOR_A_RANK = 256, /* balance the parts to a few percent */
  MOST_LAYERS = 256,         /* of a cluster; only a chain has more, and its other rows stay where they are */
  SMOOTHING_SWEEPS = 6
};
/* Another cut is tried if more than this part of the edges join two ranks, and taken if it has at most the second part
 * of those. */
static const double SCATTERED_FROM = 0.08, LEAST_GAIN = 0.6;

typedef struct {
  const Ownership *own;
  const RowBlock *graph;
  ExchangePlan plan;
  Exchange exchange;  /* of the graph's ghost columns */
  Ownership clusters; /* each belongs to the owner of its seed */
} Cutter;

static void cutter_free(Cutter *cutter)
{
  exchange_free(&cutter->exchange);
  exchange_plan_free(&cutter->plan);
  ownership_free(&cutter->clusters);
}

/* Collective. Fills the ghosts of `workers`, and counts the edges between ranks. */
static int64_t count_cut_edges(const Cutter *cutter, double *workers)
{
  const Sparse a = cutter->graph->entries;
  int64_t count = 0;
  ghosts_fetch(&cutter->exchange, workers);
  for (int32_t i = 0; i < a.rows; i++)
    for (int32_t k = a.start[i]; k < a.start[i + 1]; k++) count += workers[a.index[k]] != workers[i];
  return comm_sum_integer(cutter->own->grid->world, count);
}

static stbddc_status plant_seeds(Cutter *cutter, double *cluster)
{
  const Ownership *own = cutter->own;
  const uint64_t wanted = (uint64_t)CLUSTERS_FOR_A_RANK * grid_fine_ranks(own->grid);
  int32_t count = 0;
  for (int32_t i = 0; i < own->count; i++)
    cluster[i] = hash_integer((uint64_t)own->first + i) % (uint64_t)own->total < wanted ? count++ : -1;
  TRY(ownership_create(own->grid, count, &cutter->clusters));
  for (int32_t i = 0; i < own->count; i++)
    if (cluster[i] >= 0) cluster[i] += (double)cutter->clusters.first;
  return STBDDC_OK;
}

/* A breadth-first search from all seeds at once. Of the clusters that reach a row together, the lowest takes it, so
 * that the fields of a node stay together. */
static stbddc_status grow_clusters(const Cutter *cutter, double *cluster)
{
  const Grid *grid = cutter->own->grid;
  SCOPED_BY(sparse_free) Sparse rows_at = {0};
  SCOPED int32_t *front = NULL;
  SCOPED bool *has_spread = NULL;
  TRY(sparse_transpose(grid->rt, &cutter->graph->entries, &rows_at));
  ALLOCATE(grid->rt, front, rows_at.rows);
  ALLOCATE(grid->rt, has_spread, rows_at.rows);
  TRY(grid_checkpoint(grid));
  for (int layer = 0;; layer++) {
    int32_t count = 0;
    ghosts_fetch(&cutter->exchange, cluster);
    for (int32_t j = 0; j < rows_at.rows; j++)
      if (cluster[j] >= 0 && !has_spread[j]) has_spread[front[count++] = j] = true;
    if (layer == MOST_LAYERS || !comm_any(grid->space, count)) return STBDDC_OK;
    for (int32_t f = 0; f < count; f++)
      for (int32_t j = front[f], k = rows_at.start[j]; k < rows_at.start[j + 1]; k++) {
        const int32_t i = rows_at.index[k];
        if (!has_spread[i] && (cluster[i] < 0 || cluster[j] < cluster[i])) cluster[i] = cluster[j];
      }
  }
}

/* The clusters that this rank's columns lie in. */
typedef struct {
  const Sparse *graph;
  int32_t count;
  int64_t *numbers;   /* [count], with -1 for the rows that no cluster has reached */
  int32_t *of_column; /* [graph's columns] */
  Buckets members;
} Clusters;

static void clusters_free(Clusters *clusters)
{
  RELEASE(clusters->numbers, clusters->of_column);
  buckets_free(&clusters->members);
}

static stbddc_status find_clusters(Cutter *cutter, Clusters *clusters)
{
  Runtime *rt = cutter->own->grid->rt;
  const Sparse *graph = clusters->graph = &cutter->graph->entries;
  SCOPED double *cluster = NULL;
  SCOPED int64_t *numbers = NULL;
  ALLOCATE(rt, cluster, graph->columns);
  ALLOCATE(rt, numbers, graph->columns);
  ALLOCATE(rt, clusters->of_column, graph->columns);
  TRY(plant_seeds(cutter, cluster));
  TRY(grow_clusters(cutter, cluster));
  for (int32_t j = 0; j < graph->columns; j++) numbers[j] = (int64_t)cluster[j];
  TRY(number_ascending(rt, graph->columns, numbers, clusters->of_column, &clusters->numbers, &clusters->count));
  return buckets_create(rt, clusters->count, graph->rows, clusters->of_column, &clusters->members);
}

/* The diagonal counts a cluster's rows, and the other entries its edges to other clusters. */
static int32_t list_cluster(const void *data, int32_t c, RowSum sum)
{
  const Clusters *clusters = data;
  const Sparse *graph = clusters->graph;
  for (int32_t m = clusters->members.start[c]; m < clusters->members.start[c + 1]; m++) {
    row_add(&sum, c, 1, 0);
    for (int32_t i = clusters->members.items[m], k = graph->start[i]; k < graph->start[i + 1]; k++)
      if (clusters->of_column[graph->index[k]] != c) row_add(&sum, clusters->of_column[graph->index[k]], 1, 0);
  }
  return sum.count;
}

static stbddc_status cut_clusters(const Grid *grid, const Sparse *counts, int32_t *part)
{
  SCOPED int32_t *weights = NULL, *sizes = NULL;
  ALLOCATE(grid->rt, weights, sparse_count(counts));
  ALLOCATE(grid->rt, sizes, counts->rows);
  double rows = 0;
  for (int32_t c = 0; c < counts->rows; c++) rows += counts->values[sparse_find(counts, c, c)];
  /* METIS sums the sizes in 32 bits. */
  const double unit = 1 + rows / (INT32_MAX >> 2);
  for (int32_t k = 0; k < sparse_count(counts); k++) weights[k] = (int32_t)ceil(counts->values[k] / unit);
  for (int32_t c = 0; c < counts->rows; c++) sizes[c] = weights[sparse_find(counts, c, c)];
  const Sparse edges = {counts->rows, counts->rows, counts->start, counts->index, NULL};
  return graph_partition_weighted(grid->rt, &(WeightedGraph){edges, weights, sizes}, grid_fine_ranks(grid), part);
}

/* Collective. fetched[i] = the owner's value for row numbers[i]. */
static stbddc_status fetch(const Ownership *own, const int32_t *values, int32_t count, const int64_t *numbers,
                           int32_t *fetched)
{
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int64_t *wanted = NULL;
  SCOPED int32_t *replies = NULL;
  TRY(ownership_route(own, count, numbers, &route));
  ALLOCATE(own->grid->rt, wanted, route.arrivals);
  ALLOCATE(own->grid->rt, replies, route.arrivals);
  TRY(route_forward(&route, sizeof *numbers, numbers, wanted));
  for (int32_t i = 0; i < route.arrivals; i++) replies[i] = values[wanted[i] - own->first];
  return route_back(&route, sizeof *replies, replies, fetched);
}

/* The first rank cuts the graph of the clusters. part[] gets the parts of this rank's own. */
static stbddc_status cut_on_first_rank(const DistributedMatrix *graph, int32_t *part)
{
  const Grid *grid = graph->rows->grid;
  SCOPED_BY(ownership_free) Ownership first = {0};
  SCOPED_BY(distributed_free) DistributedMatrix whole = {0};
  SCOPED int32_t *all_parts = NULL;
  TRY(ownership_create(grid, grid->space_rank ? 0 : (int32_t)graph->rows->total, &first));
  TRY(distributed_assemble(&first, &first, (Summand){&graph->local, graph->numbers, .column_numbers = graph->numbers},
                           &whole));
  ALLOCATE(grid->rt, all_parts, first.count);
  if (first.count && !grid->time_rank) TRY(cut_clusters(grid, &whole.local, all_parts));
  TRY(grid_checkpoint(grid));
  comm_broadcast_indices(grid->time, first.count, all_parts);
  return fetch(&first, all_parts, graph->rows->count, graph->numbers, part);
}

static stbddc_status cut_anew(Cutter *cutter, double *workers)
{
  const Grid *grid = cutter->own->grid;
  SCOPED_BY(clusters_free) Clusters clusters = {0};
  SCOPED_BY(sparse_free) Sparse share = {0};
  SCOPED_BY(distributed_free) DistributedMatrix graph = {0};
  SCOPED int32_t *own_parts = NULL, *parts = NULL;
  TRY(find_clusters(cutter, &clusters));
  TRY(sparse_build(grid->rt, (RowRecipe){clusters.count, clusters.count, list_cluster, .data = &clusters}, &share,
                   NULL));
  TRY(distributed_assemble(&cutter->clusters, &cutter->clusters,
                           (Summand){&share, clusters.numbers, .column_numbers = clusters.numbers}, &graph));
  ALLOCATE(grid->rt, own_parts, cutter->clusters.count);
  ALLOCATE(grid->rt, parts, clusters.count);
  TRY(cut_on_first_rank(&graph, own_parts));
  const int unreached = clusters.count && clusters.numbers[0] < 0;
  if (unreached) parts[0] = grid->space_rank % grid_fine_ranks(grid);
  TRY(fetch(&cutter->clusters, own_parts, clusters.count - unreached, clusters.numbers + unreached, parts + unreached));
  for (int32_t i = 0; i < cutter->own->count; i++) workers[i] = parts[clusters.of_column[i]];
  return STBDDC_OK;
}

/* A row joins another rank that has more of its neighbours. In one sweep all move to higher ranks, and in the next to
 * lower ones, so that no two trade places. */
static void smooth(const Cutter *cutter, int direction, double *workers, double *next)
{
  const Sparse a = cutter->graph->entries;
  ghosts_fetch(&cutter->exchange, workers);
  for (int32_t i = 0; i < a.rows; i++) {
    double rival = -1;
    int32_t lead = 0;
    for (int32_t k = a.start[i]; k < a.start[i + 1]; k++) {
      const double worker = workers[a.index[k]];
      if (rival < 0 && direction * (worker - workers[i]) > 0) rival = worker;
      lead += (worker == rival) - (worker == workers[i]);
    }
    next[i] = lead > 0 ? rival : workers[i];
  }
  memcpy(workers, next, a.rows * sizeof *workers);
}

stbddc_status rows_choose_workers(const Ownership *own, const RowBlock *graph, double *workers)
{
  const Grid *grid = own->grid;
  SCOPED_BY(cutter_free) Cutter cutter = {own, .graph = graph};
  SCOPED double *others = NULL, *work = NULL;
  for (int32_t i = 0; i < own->count; i++) workers[i] = grid->space_rank;
  if (grid->space_size == 1) return STBDDC_OK;
  TRY(row_block_plan_ghosts(own, graph, &cutter.plan));
  TRY(exchange_create(&cutter.plan, 1, &cutter.exchange));
  TRY(grid_checkpoint(grid));
  const double cut = (double)count_cut_edges(&cutter, workers);
  const double edges = (double)comm_sum_integer(grid->world, sparse_count(&graph->entries));
  const bool must_move = comm_any(grid->world, own->count && grid->space_rank >= grid_fine_ranks(grid));
  if (!must_move && cut <= SCATTERED_FROM * edges) return STBDDC_OK;

  ALLOCATE(grid->rt, others, graph->entries.columns);
  ALLOCATE(grid->rt, work, own->count);
  TRY(cut_anew(&cutter, others));
  for (int sweep = 0; sweep < SMOOTHING_SWEEPS; sweep++) smooth(&cutter, sweep % 2 ? -1 : 1, others, work);
  const double new_cut = (double)count_cut_edges(&cutter, others);
  if (!must_move && new_cut > LEAST_GAIN * cut) return STBDDC_OK;
  memcpy(workers, others, graph->entries.columns * sizeof *workers);
  runtime_log(grid->rt,
              "the owned rows are dealt to the ranks anew: %.1f%% of their couplings joined two ranks, now %.1f%%",
              100 * cut / fmax(edges, 1), 100 * new_cut / fmax(edges, 1));
  return STBDDC_OK;
}
