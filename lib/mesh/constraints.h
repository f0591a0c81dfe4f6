/* Linear constraints, as for hanging nodes. They are eliminated: in the mesh's elements the masters take the place of
 * the constrained labels, and what the host writes for an element passes through the same map. */
#ifndef STBDDC_MESH_CONSTRAINTS_H
#define STBDDC_MESH_CONSTRAINTS_H

#include "base/index_map.h"
#include "linalg/sparse.h"

typedef struct MeshConstraints {
  IndexMap labels;  /* the constrained ones, which are no mesh DOFs */
  Sparse masters;   /* constrained labels x mesh DOFs, with chains resolved and columns in any order */
  double *listers;  /* for each constrained label, the ranks in space that list it */
  int32_t *offsets; /* [element_count + 1]: of the elements as the host gave them */
  Sparse places;    /* the host's places x the places in the same element of the mesh */
} MeshConstraints;

/* Accepts a pointer to NULL. */
void constraints_destroy(MeshConstraints **constraints);

/* The rest are for a mesh that has constraints. */

/* Turns what the host wrote for these elements into the matrices, or vectors, of the mesh's elements. */
void constraints_condense(const stbddc_mesh *mesh, bool matrices, int32_t count, const int32_t *elements,
                          const double *given, double *condensed);

/* Fills in the constrained entries of a nodal vector. */
void constraints_fill_nodal(const stbddc_mesh *mesh, const double *by_dof, double *nodal);

/* Adds the constrained entries of a nodal load to load[dof_of[master]], for the masters with a dof_of from 0 up to, but
 * without, `end`. The result is additive. */
stbddc_status constraints_add_load(const stbddc_mesh *mesh, bool is_additive, const double *nodal,
                                   const int32_t *dof_of, int32_t end, double *load);

#endif
