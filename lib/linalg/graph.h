/* METIS, without its side effects on the process. Safe in threads. */
#ifndef STBDDC_LINALG_GRAPH_H
#define STBDDC_LINALG_GRAPH_H

#include "linalg/sparse.h"

/* Cuts the graph of a symmetric pattern (its diagonal is ignored) into at most `part_count` parts of equal size. The
 * result is the same on every run. Parts may be empty or disconnected. */
stbddc_status graph_partition(Runtime *rt, const Sparse *graph, int32_t part_count, int32_t *part);

/* Splits such a graph into sides 0 and 1, of about equal size and with no edge between them, and a small separator. */
enum { SEPARATOR = 2 };
stbddc_status graph_separate(Runtime *rt, const Sparse *graph, int32_t *side);

#endif
