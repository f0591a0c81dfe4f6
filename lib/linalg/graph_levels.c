#include "linalg/graph_levels.h"
#include "base/buckets.h"

enum { UNASSIGNED = -1, SWEEPS = 8 };
/* An edge is strong from this part of its vertex's heaviest on. */
static const double STRONG = 0.25;
/* Refinement keeps the parts within this of their mean size. */
static const double IMBALANCE = 0.08;

void weighted_graph_free(WeightedGraph *graph)
{
  sparse_free(&graph->edges);
  RELEASE(graph->weights, graph->sizes);
}

static double least_strong_weight(const WeightedGraph *graph, int32_t i)
{
  int32_t heaviest = 0;
  for (int32_t p = graph->edges.start[i]; graph->weights && p < graph->edges.start[i + 1]; p++)
    if (graph->edges.index[p] != i) heaviest = MAX(heaviest, graph->weights[p]);
  return STRONG * heaviest;
}

/* Vertex i starts an aggregate with its strong neighbours, if at least half of them are still free. */
static bool start_aggregate(const WeightedGraph *graph, int32_t i, int32_t largest, int32_t number, int32_t *aggregate)
{
  const Sparse *edges = &graph->edges;
  const double strong = least_strong_weight(graph, i);
  int32_t surplus = 0, size = graph_size(graph, i);
  for (int32_t p = edges->start[i]; p < edges->start[i + 1]; p++)
    if (graph_weight(graph, p) >= strong) surplus += aggregate[edges->index[p]] == UNASSIGNED ? 1 : -1;
  if (surplus < 0) return false;
  aggregate[i] = number;
  for (int32_t p = edges->start[i]; p < edges->start[i + 1] && size < largest; p++) {
    if (graph_weight(graph, p) < strong || aggregate[edges->index[p]] != UNASSIGNED) continue;
    aggregate[edges->index[p]] = number;
    size += graph_size(graph, edges->index[p]);
  }
  return true;
}

/* The sums of the weights of some edges, by a label of their far ends. */
typedef struct {
  int32_t count;
  int32_t *labels; /* those that occur */
  int64_t *sums;   /* by label; zero for the others */
} Tally;

static void tally_free(Tally *tally)
{
  RELEASE(tally->labels, tally->sums);
}

static stbddc_status tally_create(Runtime *rt, int32_t label_count, Tally *tally)
{
  ALLOCATE(rt, tally->labels, label_count + 1L);
  ALLOCATE(rt, tally->sums, label_count);
  return STBDDC_OK;
}

static void tally_clear(Tally *tally)
{
  while (tally->count) tally->sums[tally->labels[--tally->count]] = 0;
}

static inline void tally_edges(const WeightedGraph *graph, int32_t i, const int32_t *label_of, Tally *tally)
{
  int32_t count = tally->count;
  for (int32_t p = graph->edges.start[i], end = graph->edges.start[i + 1]; p < end; p++) {
    const int32_t j = graph->edges.index[p], label = label_of[j];
    if (j == i || label == UNASSIGNED) continue;
    tally->labels[count] = label;
    count += !tally->sums[label];
    tally->sums[label] += graph_weight(graph, p);
  }
  tally->count = count;
}

/* The vertices that are left join the aggregate that they are most attached to. */
static void attach_the_rest(const WeightedGraph *graph, Tally *tally, int32_t *aggregate)
{
  for (int32_t i = 0; i < graph->edges.rows; i++) {
    if (aggregate[i] != UNASSIGNED) continue;
    tally_edges(graph, i, aggregate, tally);
    aggregate[i] = tally->labels[0];
    for (int32_t k = 1; k < tally->count; k++)
      if (tally->sums[tally->labels[k]] > tally->sums[aggregate[i]]) aggregate[i] = tally->labels[k];
    tally_clear(tally);
  }
}

static stbddc_status contract(Runtime *rt, const WeightedGraph *graph, int32_t count, const int32_t *aggregate,
                              Tally *tally, WeightedGraph *coarse)
{
  SCOPED_BY(buckets_free) Buckets members = {0};
  TRY(buckets_create(rt, count, graph->edges.rows, aggregate, &members));
  TRY(sparse_create(rt, count, count, sparse_count(&graph->edges), false, &coarse->edges));
  ALLOCATE(rt, coarse->weights, sparse_count(&graph->edges));
  ALLOCATE(rt, coarse->sizes, count);
  for (int32_t a = 0, end = 0; a < count; coarse->edges.start[++a] = end) {
    for (int32_t k = members.start[a]; k < members.start[a + 1]; k++) {
      coarse->sizes[a] += graph_size(graph, members.items[k]);
      tally_edges(graph, members.items[k], aggregate, tally);
    }
    for (int32_t k = 0; k < tally->count; k++) {
      if (tally->labels[k] == a) continue;
      coarse->edges.index[end] = tally->labels[k];
      coarse->weights[end++] = (int32_t)MIN(tally->sums[tally->labels[k]], INT32_MAX);
    }
    tally_clear(tally);
  }
  return STBDDC_OK;
}

stbddc_status graph_coarsen(Runtime *rt, const WeightedGraph *graph, int32_t largest, int32_t *aggregate,
                            WeightedGraph *coarse)
{
  int32_t count = 0;
  for (int32_t i = 0; i < graph->edges.rows; i++) aggregate[i] = UNASSIGNED;
  for (int32_t i = 0; i < graph->edges.rows; i++)
    if (aggregate[i] == UNASSIGNED) count += start_aggregate(graph, i, largest, count, aggregate);
  SCOPED_BY(tally_free) Tally tally = {0};
  TRY(tally_create(rt, count, &tally));
  attach_the_rest(graph, &tally, aggregate);
  return contract(rt, graph, count, aggregate, &tally, coarse);
}

typedef struct {
  const WeightedGraph *graph;
  int32_t *part;
  int64_t *sizes; /* of the parts */
  double least, most;
  Tally tally;
} Refinement;

static void refinement_free(Refinement *job)
{
  RELEASE(job->sizes);
  tally_free(&job->tally);
}

static int32_t best_part(Refinement *job, int32_t i)
{
  const int32_t own = job->part[i], size = graph_size(job->graph, i);
  const int64_t *sums = job->tally.sums;
  int32_t best = own;
  if ((double)(job->sizes[own] - size) < job->least) return own;
  tally_edges(job->graph, i, job->part, &job->tally);
  for (int32_t k = 0; k < job->tally.count; k++) {
    const int32_t other = job->tally.labels[k];
    if (other == own || (double)(job->sizes[other] + size) > job->most) continue;
    /* Moves that gain nothing let steps in a border travel until they cancel. */
    if (sums[other] > sums[best] ||
        (sums[other] == sums[best] && (best == own || job->sizes[other] < job->sizes[best])))
      best = other;
  }
  tally_clear(&job->tally);
  return best;
}

stbddc_status graph_refine(Runtime *rt, const WeightedGraph *graph, int32_t part_count, int32_t *part)
{
  const Sparse *edges = &graph->edges;
  SCOPED_BY(refinement_free) Refinement job = {.graph = graph, .part = part};
  SCOPED bool *is_settled = NULL;
  ALLOCATE(rt, job.sizes, part_count);
  ALLOCATE(rt, is_settled, edges->rows);
  TRY(tally_create(rt, part_count, &job.tally));
  double mean = 0;
  for (int32_t i = 0; i < edges->rows; i++) job.sizes[part[i]] += graph_size(graph, i);
  for (int32_t p = 0; p < part_count; p++) mean += (double)job.sizes[p] / part_count;
  job.least = (1 - IMBALANCE) * mean;
  job.most = (1 + IMBALANCE) * mean;
  for (int32_t i = 0; i < edges->rows; i++) {
    int32_t differences = 0;
    for (int32_t p = edges->start[i]; p < edges->start[i + 1]; p++) differences |= part[edges->index[p]] ^ part[i];
    is_settled[i] = !differences;
  }
  for (int sweep = 0; sweep < SWEEPS; sweep++)
    for (int32_t i = 0; i < edges->rows; i++) {
      if (is_settled[i]) continue;
      const int32_t best = best_part(&job, i);
      if (best != part[i]) {
        job.sizes[part[i]] -= graph_size(graph, i);
        job.sizes[part[i] = best] += graph_size(graph, i);
        for (int32_t p = edges->start[i]; p < edges->start[i + 1]; p++) is_settled[edges->index[p]] = false;
      }
      is_settled[i] = true;
    }
  return STBDDC_OK;
}
