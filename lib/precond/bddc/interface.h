/* Interface vectors: the unknowns of a window that are not inside one subdomain and one slab.
 *
 *     | joint[interior][lanes] | shared[interface][step][lanes] |
 *
 * The "joint" is the last step of each slab, on the DOFs inside the subdomains. A window of one slab has none. The last
 * slab of a longer one has a joint like the others, so that all lanes do the same work. */
#ifndef STBDDC_PRECOND_BDDC_INTERFACE_H
#define STBDDC_PRECOND_BDDC_INTERFACE_H

#include "operator/march.h"

static inline bool has_joints(const WindowSystem *system)
{
  return system->slabs.count > 1;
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

#endif
