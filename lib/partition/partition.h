/* The public partition: a decomposition of a host's mesh. */
#pragma once
#include "mesh/mesh.h"
#include "partition/decomposition.h"

struct stbddc_partition {
  Handle handle;
  stbddc_mesh *mesh;
  bool is_by_rows;             /* see partition_create_by_rows */
  Decomposition decomposition; /* its sources are the mesh DOFs */
};

/* Collective. Leaves a handle to release in *partition even if it fails. */
stbddc_status partition_create(stbddc_mesh *mesh, int64_t subdomain_count, stbddc_partition **partition);

/* Collective. The same for a mesh from matrices, without finding its elements. The DOFs are dealt to the subdomains,
 * and each coupling goes to the lower of the two subdomains that it joins. So element d of the decomposition is mesh
 * DOF d, followed by its neighbours in higher subdomains. */
stbddc_status partition_create_by_rows(stbddc_mesh *mesh, int64_t subdomain_count, bool may_be_ragged,
                                       stbddc_partition **partition);

/* Collective. Cuts the elements quickly, for a method that solves nothing on the subdomains. */
stbddc_status partition_create_ragged(stbddc_mesh *mesh, int64_t subdomain_count, stbddc_partition **partition);
void partition_release(stbddc_partition *partition);

/* Whether partition_create_along would look at K on this rank. */
bool partition_can_follow_couplings(const stbddc_mesh *mesh, int64_t subdomain_count);

/* Collective. As partition_create for a mesh that has its elements. A rank that cuts may give K over the mesh DOFs, and
 * the cut then avoids its strong couplings. */
stbddc_status partition_create_along(stbddc_mesh *mesh, int64_t subdomain_count, const Sparse *stiffness,
                                     stbddc_partition **partition);

/* Values on the decomposition's DOFs to the mesh DOFs. It is collective in space, since a mesh DOF
 * need not be in this rank's subdomains. */
void partition_to_mesh(const stbddc_partition *partition, const double *values, double *by_mesh_dof);
