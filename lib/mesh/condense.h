/* Carries element matrices, loads and values through the constraints of a mesh. Only the first function also takes a
 * mesh that has none. */
#pragma once
#include "mesh/mesh.h"

/* Values on the mesh DOFs, at the labels of an element as the host gave it. */
void mesh_gather_element(const stbddc_mesh *mesh, int32_t element, const double *by_dof, double *given);

/* Turns what the host wrote for these elements into the matrices, or vectors, of the mesh's elements. */
void constraints_condense(const stbddc_mesh *mesh, bool matrices, int32_t count, const int32_t *elements,
                          const double *given, double *condensed);

/* Fills in the constrained entries of a nodal vector. */
void constraints_fill_nodal(const stbddc_mesh *mesh, const double *by_dof, double *nodal);

/* Adds the constrained entries of a nodal load to load[dof_of[master]], for the masters with a dof_of from 0 up to, but
 * without, `end`. The result is additive. */
stbddc_status constraints_add_load(const stbddc_mesh *mesh, bool is_additive, const double *nodal,
                                   const int32_t *dof_of, int32_t end, double *load);
