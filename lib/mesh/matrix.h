/* A host's sparse matrix over the entries of nodal vectors. */
#pragma once
#include "mesh/mesh.h"

struct stbddc_matrix {
  Handle handle;
  int index_base;
  Sparse entries; /* sorted, with none repeated */
};

/* Fails unless `matrix` is a matrix of the context of `peer`; `what` names it. */
stbddc_status matrix_check(const void *peer, const stbddc_matrix *matrix, const char *what);

/* The same matrix over the mesh's DOFs. Entries that stand for no DOF are left out. */
stbddc_status matrix_on_dofs(const stbddc_matrix *matrix, const stbddc_mesh *mesh, Sparse *on_dofs);
