/* On a mesh of owned rows, values travel between a row's owner and the ranks that hold copies of it. */
#pragma once
#include "mesh/mesh.h"

/* Among the ranks in space, which must have passed a checkpoint since anything else that can fail. If one has failed,
 * all get its status and message, so that they leave a loop together. On other meshes it only returns `status`. */
stbddc_status rows_agree(const stbddc_mesh *mesh, stbddc_status status);

/* The others are among neighbours, and cannot fail. */

/* Fills the copies in nodal[mesh_nodal_room], after the host's entries. Does nothing on other meshes. */
void rows_fetch_copies(const stbddc_mesh *mesh, double *nodal);

/* The same for values[mesh_fixed_count], which begin with those of the host's Dirichlet DOFs. */
void rows_fetch_prescribed(const stbddc_mesh *mesh, double *values);

/* Gives every copy the owner's value, in by_dof[dof_count][width]. */
void rows_spread(const stbddc_mesh *mesh, int width, double *by_dof);

/* Gives every copy in by_dof[dof_count] the sum of all. */
void rows_sum(const stbddc_mesh *mesh, double *by_dof);

/* Collective. The same for the entries of a matrix over the mesh DOFs, whose pattern may differ between the ranks. Does
 * nothing on other meshes. */
stbddc_status rows_sum_entries(const stbddc_mesh *mesh, const Sparse *pattern, double *values);
