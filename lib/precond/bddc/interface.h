/* Interface vectors: the unknowns of a window that are not inside one subdomain and one slab.
 *
 *     | joint[interior][lanes] | shared[interface][step][lanes] |
 *
 * The "joint" is the last step of each slab, on the DOFs inside the subdomains, in the order of their factors. It is
 * unused in the last slab, and absent from a window of one slab. There are two ways to give it an equation:
 *
 * - As published, it is an unknown like the shared ones, and keeps its row of the window's system.
 * - By "shooting", it is only the value that the next slab starts from. Each slab solves for its own last step too, and
 *   the equation says that the two agree. That residual reaches the next slab through the mass matrix alone, where the
 *   published one is as rough as the stiffness matrix makes it. So it takes about half the iterations. */
#ifndef STBDDC_PRECOND_BDDC_INTERFACE_H
#define STBDDC_PRECOND_BDDC_INTERFACE_H

#include "operator/packed.h"

static inline bool has_joints(const WindowSystem *system)
{
  return system->slabs.count > 1;
}

/* Whether the preconditioner and the Schur complement are symmetric. */
static inline bool balance_is_symmetric(const WindowSystem *system)
{
  return system->symmetric && system->slabs.count == 1 && system->slabs.length == 1;
}

/* Where the shared part begins. */
static inline int64_t joint_length(const WindowSystem *system)
{
  return has_joints(system) ? (int64_t)system->decomposition->interior * system->slabs.lanes : 0;
}

/* Where a march's part of the joint begins. */
static inline int64_t joint_offset(const WindowSystem *system, const March *march)
{
  return has_joints(system) ? (int64_t)march->sub->first_interior * system->slabs.lanes + march->first : 0;
}

/* A march's part of the joint, with a factor for each of the rank's rows of it. */
static inline RowMap joint_map(const WindowSystem *system, const March *march, const double *scales)
{
  return (RowMap){march->sub->interior, system->slabs.lanes, .scales = scales + march->sub->first_interior};
}

#endif
