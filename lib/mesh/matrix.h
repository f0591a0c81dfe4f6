/* A host's sparse matrix: a square one over the entries of nodal vectors, or the rows that the rank owns. */
#pragma once
#include "mesh/mesh.h"
#include "mesh/rows/block.h"

struct stbddc_matrix {
  Handle handle;
  int index_base;
  Sparse entries; /* sorted, with none repeated */
  RowBlock block; /* in their place, for owned rows */
};

static inline int32_t matrix_rows(const stbddc_matrix *matrix)
{
  return matrix->block.numbers ? matrix->block.entries.rows : matrix->entries.rows;
}

/* Fails unless `matrix` is a matrix of the context of `peer`, and of the wanted kind; `what` names it. */
stbddc_status matrix_check(const void *peer, bool wants_rows, const stbddc_matrix *matrix, const char *what);

/* The same for the two that a mesh is made from. If one is NULL, the other takes its place. */
stbddc_status matrices_check_pair(stbddc_context *context, bool wants_rows, const stbddc_matrix **mass,
                                  const stbddc_matrix **stiffness);

/* The same matrix over the mesh's DOFs. Entries that stand for no DOF are left out. */
stbddc_status matrix_on_dofs(const stbddc_matrix *matrix, const stbddc_mesh *mesh, Sparse *on_dofs);

/* Collective. Fails unless all ranks have the same matrix but for rounding, or the same pattern if it has no values.
 * Usually, where they do not, each has given its own part. */
stbddc_status matrix_require_whole(const Grid *grid, const Sparse *a, int base);

/* Ends the messages about ranks that seem to give the rows of their own elements. */
#define SUMS_ADVICE "for sums over each rank's elements call stbddc_mesh_create_from_matrices, or in Python give labels"

/* Ends the messages about square matrices in which a rank has filled only some rows. */
#define PADDING_ADVICE                                                                                                 \
  "do not pad a rank's own rows to a square, but give them alone to stbddc_matrix_create_rows, or in Python as "       \
  "A[first:end] without labels"
