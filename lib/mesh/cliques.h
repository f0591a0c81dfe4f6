/* Finds the elements in the graph of an assembled matrix: they are its maximal cliques. */
#pragma once
#include "linalg/sparse.h"

typedef struct {
  int32_t count;
  int32_t *offsets; /* [count + 1] */
  int32_t *vertices;
} CliqueList;

/* `later` has each edge once, in the row of the vertex that comes first in `order`. Every edge and vertex ends up in a
 * clique. Where a vertex has too many maximal cliques for a mesh, single edges stand in for the rest. */
stbddc_status cliques_find(Runtime *rt, const Sparse *later, const int32_t *order, CliqueList *cliques);
void clique_list_free(CliqueList *cliques);

/* Drops the others. */
void cliques_keep(const bool *is_kept, CliqueList *cliques);
