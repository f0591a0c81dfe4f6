/* A host's sparse matrix over the entries of nodal vectors, and the elements that its pattern implies. */
#ifndef STBDDC_MESH_MATRIX_H
#define STBDDC_MESH_MATRIX_H

#include "comm/context.h"
#include "linalg/sparse.h"

struct stbddc_matrix {
  Handle handle;
  int index_base;
  Sparse entries; /* sorted, with none repeated */
};

/* Fails unless `matrix` is a matrix of the context of `peer`; `what` names it. */
stbddc_status matrix_check(const void *peer, const stbddc_matrix *matrix, const char *what);

#endif
