/* Finds equal sets of nodes: the cells that are listed twice, and the faces that two cells share. */
#pragma once
#include "kits/fem/kit.h"

typedef struct {
  int width;      /* the most nodes in a set */
  int64_t count;  /* so far */
  int32_t *nodes; /* [set][width], ascending, and filled up with INT32_MAX */
  int64_t *first; /* after fem_sets_match: the first set that equals each one */
} FemSets;

stbddc_status fem_sets_create(stbddc_context *context, int64_t capacity, int width, FemSets *sets);
void fem_sets_free(FemSets *sets);

/* Adds the set of nodes[chosen[i]], or with NULL of nodes[i], for i below `count`. */
void fem_sets_add(FemSets *sets, int count, const int32_t *nodes, const int *chosen);

/* All nodes are below `node_count`. */
stbddc_status fem_sets_match(stbddc_context *context, int64_t node_count, FemSets *sets);
