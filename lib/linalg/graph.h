/* METIS, without its side effects on the process. Safe in threads. */
#pragma once
#include "linalg/graph_levels.h"

/* Cuts the graph of a symmetric pattern (its diagonal is ignored) into at most `part_count` parts of equal size. The
 * result is the same on every run, unless another thread calls rand() meanwhile. Parts may be empty or disconnected. */
stbddc_status graph_partition(Runtime *rt, const Sparse *graph, int32_t part_count, int32_t *part);

/* The same for a graph without sizes, which it cuts where the weights are low. */
stbddc_status graph_partition_weighted(Runtime *rt, const WeightedGraph *graph, int32_t part_count, int32_t *part);

/* Renumbers the parts so that each is connected and none is empty, keeping their order. *part_count gets their number.
 * Vertices with a negative part stay out. */
stbddc_status graph_split_parts(Runtime *rt, const Sparse *graph, int32_t *part, int32_t *part_count);

/* Splits such a graph into sides 0 and 1, of about equal size and with no edge between them, and a small separator. */
enum { SEPARATOR = 2 };
stbddc_status graph_separate(Runtime *rt, const Sparse *graph, int32_t *side);
