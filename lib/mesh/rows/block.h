/* A rank's consecutive rows of a matrix, as the host gave them. */
#pragma once
#include "linalg/ownership.h"
#include "linalg/sparse.h"

/* The rank's own columns come first, and then the others in ascending order. Within a row the columns may come in any
 * order, and repeat. */
typedef struct {
  Sparse entries;
  int64_t *numbers; /* [entries.columns]: the global number of each column, from 0 */
} RowBlock;

void row_block_free(RowBlock *block);

/* Completes a block whose `entries` have their rows and starts. `columns` are global, and count from `base`. Fails if
 * one is out of range; `what` names the matrix. */
stbddc_status row_block_set_columns(const Ownership *own, const int64_t *columns, int base, const char *what,
                                    RowBlock *block);

/* Collective. The graph of two matrices: the entries that either has, with their mirror images, each once, and without
 * the diagonal. */
stbddc_status row_blocks_find_graph(const Ownership *own, const RowBlock *a, const RowBlock *b, int base,
                                    RowBlock *graph);

/* Collective. The plan that fills the other ranks' columns in a vector over the block's columns. */
static inline stbddc_status row_block_plan_ghosts(const Ownership *own, const RowBlock *block, ExchangePlan *plan)
{
  return ownership_plan_ghosts(own, block->entries.columns - own->count, block->numbers + own->count, plan);
}
