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

static inline bool sparse_row_is_zero(const Sparse *a, int32_t row)
{
  for (int32_t p = a->start[row]; p < a->start[row + 1]; p++)
    if (a->values[p] != 0) return false;
  return true;
}

/* Ends the messages about square matrices in which a rank has filled only some rows. */
#define PADDING_ADVICE                                                                                                 \
  "do not pad a rank's own rows to a square, but give them alone to stbddc_matrix_create_rows, or in Python as "       \
  "A[first:end] without labels"
