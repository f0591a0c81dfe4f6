/* A rank's subdomains, and how they share DOFs. It knows nothing of matrices or of the host, so any level can use it.
 *
 * The DOFs of a rank's subdomains have one numbering, which all vectors follow:
 *
 *     0              interior                owned                   free              total
 *     | interior, by subdomain | interface, owned | interface, copies | Dirichlet ("fixed") |
 *
 * An interior DOF is in one subdomain. The interface is sorted by objects: the DOFs of one component that exactly the
 * same subdomains share. The objects of all components with the same subdomains follow each other, and form a "glob". A
 * subdomain numbers its own DOFs alike: interior, shared (by glob), fixed. A "slot" is one subdomain's place for one of
 * its shared DOFs; subassembled vectors have a row for each.
 */
#pragma once
#include "comm/shared_rows.h"
#include "linalg/sparse.h"

/* What a decomposition is made from. The arrays over DOFs follow the numbering that `dofs` uses. */
typedef struct {
  int32_t element_count, dof_count, part_count;
  const int32_t *offsets, *dofs;
  const int32_t *part; /* of each element; negative leaves it out */
  const int64_t *labels;
  int32_t fixed_count;
  const int32_t *fixed; /* may repeat, or be negative */
  int component_count, dimension;
  const int32_t *components; /* may be NULL */
  const double *coordinates; /* may be NULL */
  int near_null_count;
  const double *near_null;
  int depth; /* 0 for the host's elements, 1 where the elements are their subdomains, and so on */
} ElementLists;

typedef struct {
  int32_t interior, shared, free, total; /* counts; free = interior + shared */
  int32_t first_interior;                /* dofs[i] = first_interior + i for the interior ones */
  int32_t first_slot;
  int32_t *dofs; /* [total] */

  int32_t element_count;
  int32_t *elements;     /* in the numbering of the ElementLists */
  int32_t *offsets;      /* [element_count + 1] */
  int32_t *element_dofs; /* local */

  int32_t object_count, glob_count;
  int32_t *objects, *globs;
  int32_t twin; /* the first subdomain with the same counts and local elements */
} Subdomain;

typedef struct {
  int32_t first, size; /* counted from the start of the interface; labels ascend */
  int32_t sharers;     /* subdomains, on all ranks */
  int32_t glob;
} Object;

typedef struct {
  int32_t first, size; /* counted from the start of the interface */
  int32_t first_object, object_count;
} Glob;

typedef struct {
  const Grid *grid;
  int depth;
  int32_t subdomain_count;
  Subdomain *subdomains;
  int64_t first_subdomain; /* in the numbering over all ranks */
  int32_t largest;         /* the most DOFs in a subdomain of this rank */

  int32_t interior, owned, free, total;
  int32_t interface; /* free - interior */
  int32_t *source;   /* [total]: the DOF in the ElementLists */
  int32_t *dof_of;   /* the other way, or -1 */
  int64_t *labels;   /* [total] */
  int component_count, dimension;
  int field_count;     /* the first components, which are values of the host's fields; on the finest level all */
  int32_t *components; /* [total] */
  double *coordinates; /* [total][dimension] */
  int near_null_count;
  double *near_null; /* [total][near_null_count] */

  int32_t object_count, glob_count;
  Object *objects;
  Glob *globs;
  int32_t slot_count;
  Sparse slot_sum; /* interface x slots, all ones */

  ExchangePlan interface_plan, fixed_plan; /* rows count from `interior` and from `free` */
  int32_t *fixed_listers;                  /* [total - free]: the ranks that listed it */
  bool *fixed_is_copy;                     /* [total - free]: a lower rank has it too */

  int64_t all_subdomains, all_free, all_interface; /* over the ranks in space */
  int64_t all_finest;                              /* above the finest level: its all_free */

  const struct Prolongation *prolongations; /* coarser levels of the labels, which its maker may add; see mesh.h */
} Decomposition;

/* Collective. No part may be empty. */
stbddc_status decomposition_create(const Grid *grid, const ElementLists *lists, Decomposition *decomposition);
void decomposition_free(Decomposition *decomposition);

/* Among neighbours. interface[interface][width] = gather * slots[slot_count][width], summed over the ranks. `gather`
 * is slot_sum, or has weights in its place. `exchange` follows interface_plan, and gives the width. */
void decomposition_assemble(const Decomposition *decomposition, const Sparse *gather, const Exchange *exchange,
                            const double *slots, double *interface);

/* Whether this rank is the lowest that has the interface DOF. */
static inline bool decomposition_owns(const Decomposition *decomposition, int32_t interface_dof)
{
  return interface_dof < decomposition->owned - decomposition->interior;
}

/* The number of subdomain s that messages use. */
static inline long long decomposition_name(const Decomposition *decomposition, int64_t s)
{
  return decomposition->first_subdomain + s;
}
