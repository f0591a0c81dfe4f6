/* A host that sums its own elements may also list ghosts that none of them touches, as FEniCSx does in its default
 * ghost mode. Such an "idle" DOF would make its subdomain singular, so it lies in no element, and only receives values.
 */
#pragma once
#include "mesh/cliques.h"
#include "mesh/mesh.h"

/* Collective, before the mesh has elements. A DOF is idle if this rank does not use it and another does. Dirichlet DOFs
 * must count as used, since this rank alone may list them. Overwrites is_used[dof_count]. */
stbddc_status idle_find(stbddc_mesh *mesh, double *is_used);

/* The mesh's graph without their edges. Each is then a clique of its own, which the second function drops. */
stbddc_status idle_drop_edges(const stbddc_mesh *mesh, Sparse *graph);
stbddc_status idle_drop_elements(const stbddc_mesh *mesh, CliqueList *elements);

/* Fails unless the value is zero, since it would be lost; `name` is the term's. */
stbddc_status idle_require_zero(const stbddc_mesh *mesh, int32_t dof, double value, const char *name);
