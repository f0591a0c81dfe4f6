/* Brings a matrix from the host's owned rows to the rows that each rank holds. A row travels whole, and its receiver
 * keeps the entries whose columns it holds too. */
#pragma once
#include "mesh/mesh.h"
#include "mesh/rows/block.h"

/* Its rows follow a nodal vector with its copies: the host's own, and then those that arrive. */
typedef struct RowTransfer {
  int32_t *start;  /* [dof_count + 1] */
  int32_t *places; /* of each entry in the rank's matrix, or -1 */
  double *arrived; /* the values of the copies' entries */
  ExchangePlan plan;
  Exchange exchange;
} RowTransfer;

void row_transfer_destroy(RowTransfer **transfer);

/* Collective. Gives the mesh its graph over the held DOFs, and their degrees, from the graph of the owned rows. */
stbddc_status row_transfer_graph(const RowBlock *graph, stbddc_mesh *mesh);

/* Collective. Makes the transfer for the block's pattern, and a matrix of zeros on the mesh's graph and diagonal. */
stbddc_status row_transfer_create(const stbddc_mesh *mesh, const RowBlock *block, RowTransfer **transfer,
                                  Sparse *matrix);

/* Among neighbours. `values` are those of the block's entries. */
void row_transfer_move(const stbddc_mesh *mesh, const RowTransfer *transfer, const double *values,
                       const Sparse *matrix);

/* Collective, after a move of the same values. Fails if one that is not zero has found no place; `name` is the term's.
 */
stbddc_status row_transfer_check(const stbddc_mesh *mesh, const RowTransfer *transfer, const double *values,
                                 const Sparse *matrix, const char *name);
