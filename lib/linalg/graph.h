/* METIS, without its side effects on the process. Safe in threads. */
#ifndef STBDDC_LINALG_GRAPH_H
#define STBDDC_LINALG_GRAPH_H

#include "linalg/sparse.h"

/* Cuts the graph of a symmetric pattern (its diagonal is ignored) into at most `part_count` parts of equal size. The
 * result is the same on every run. Parts may be empty or disconnected. */
stbddc_status graph_partition(Runtime *rt, const Sparse *graph, int32_t part_count, int32_t *part);

/* Lists the vertices of such a graph in an order by nested dissection. */
stbddc_status graph_dissect(Runtime *rt, const Sparse *graph, int32_t *order);

#endif
