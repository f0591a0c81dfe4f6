/* Interface vectors: the unknowns of a window that are not inside one subdomain and one slab.
 *
 *     | time interface [interior][lanes] | shared [interface][step][lanes] |
 *
 * The time interface is the last step of each slab, on the DOFs inside the subdomains, in the order of their factors.
 * It is unused in the last slab, and absent from a window of one slab. There are two ways to give it an equation:
 *
 * - As published, it is an unknown like the shared ones, and keeps its row of the window's system.
 * - By multiple shooting, it is only the value that the next slab starts from. Each slab solves for its own last step
 *   too, and the equation says that the two agree. That residual reaches the next slab through the mass matrix alone,
 *   where the published one is as rough as the stiffness matrix makes it. So it takes about half the iterations. */
#pragma once
#include "precond/bddc/local/system.h"
#include "spacetime/packed.h"

static inline bool has_time_interface(const LocalSystem *system)
{
  return system->slabs.count > 1;
}

/* Whether the preconditioner and the Schur complement are symmetric. */
static inline bool interface_is_symmetric(const LocalSystem *system)
{
  return system->symmetric && system->slabs.count == 1 && system->slabs.length == 1;
}

/* Where the shared part begins. */
static inline int64_t time_interface_length(const LocalSystem *system)
{
  return has_time_interface(system) ? (int64_t)system->decomposition->interior * system->slabs.lanes : 0;
}

/* Where a march's part of the time interface begins. */
static inline int64_t time_interface_offset(const LocalSystem *system, const March *march)
{
  return has_time_interface(system) ? (int64_t)march->sub->first_interior * system->slabs.lanes + march->first : 0;
}

/* A march's part of the time interface, with a factor for each of the rank's rows of it. */
static inline RowMap time_interface_map(const LocalSystem *system, const March *march, const double *scales)
{
  return (RowMap){march->sub->interior, system->slabs.lanes, .scales = scales + march->sub->first_interior};
}

/* What an operator on interface vectors works in. It holds nothing from one application to the next. */
typedef struct {
  MarchSpace marches;
  double *slots;     /* [slot_count][row width]: the subdomains' own copies of the shared part */
  double *before;    /* [2][free]: see interface_fetch_preceding, and a buffer for sending */
  Exchange exchange; /* of the shared part */
} InterfaceWork;

stbddc_status interface_work_create(const LocalSystem *system, InterfaceWork *work);
void interface_work_free(InterfaceWork *work);

/* Between neighbours in time. Fills before[free] with the last step of the slab before this rank's first. */
void interface_fetch_preceding(const LocalSystem *system, const double *x, double *before);
