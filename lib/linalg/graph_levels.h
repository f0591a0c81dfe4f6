/* Coarser copies of a weighted graph, and the way back. They let METIS work on a small graph. */
#pragma once
#include "linalg/sparse.h"

/* A symmetric pattern whose rows need not be sorted, and whose diagonal is ignored. */
typedef struct {
  Sparse edges;     /* without values */
  int32_t *weights; /* of the edges, or NULL for ones */
  int32_t *sizes;   /* of the vertices, or NULL for ones */
} WeightedGraph;

void weighted_graph_free(WeightedGraph *graph);

static inline int32_t graph_weight(const WeightedGraph *graph, int32_t edge)
{
  return graph->weights ? graph->weights[edge] : 1;
}

static inline int32_t graph_size(const WeightedGraph *graph, int32_t vertex)
{
  return graph->sizes ? graph->sizes[vertex] : 1;
}

/* Merges strongly joined neighbours into aggregates of up to about `largest` in size. aggregate[vertex] gets their
 * numbers, and `coarse`, which starts zeroed, their graph. */
stbddc_status graph_coarsen(Runtime *rt, const WeightedGraph *graph, int32_t largest, int32_t *aggregate,
                            WeightedGraph *coarse);

/* Moves vertices on the borders of the parts wherever that cuts less, or as much and evens out their sizes. */
stbddc_status graph_refine(Runtime *rt, const WeightedGraph *graph, int32_t part_count, int32_t *part);
