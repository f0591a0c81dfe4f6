/* The primal space of a slab: the DOFs that BDDC keeps continuous, and their numbers. All slabs have the same, and they
 * are the unknowns of the coarse problem. A subdomain lists its primal DOFs as
 *
 *     | moments in time of each average | each average at the last step | its modes at the last step |
 *
 * The averages are shared with the neighbours in space. Those at the last step can be shared with the next slab. */
#pragma once
#include "precond/bddc/interface.h"
#include "precond/bddc/primal/averages.h"
#include "precond/bddc/primal/modes.h"

/* From this decay on, a step has next to nothing to do with the one before. */
enum { EVERY_STEP_DECAY = 5 };

typedef struct {
  const LocalSystem *system;
  bool is_coupled_both_ways; /* the slabs feel each other both ways */
  PrimalAverages averages;
  bool *is_exact;         /* [subdomain_count]: see adaptive/exact.h */
  int32_t *moments;       /* [object_count], at most slabs.length - 1 */
  int32_t *modes_of;      /* [subdomain_count]: the first subdomain with the same modes */
  Modes *modes;           /* [subdomain_count], filled for those */
  int32_t *first;         /* [subdomain_count + 1]: where each subdomain's list begins; its places are "primal slots" */
  int64_t *labels;        /* [primal slots], from 0 to size - 1 */
  int64_t size;           /* over the ranks in space */
  int component_count;    /* of the primal DOFs */
  int spatial_components; /* those of the DOFs, and one more if there are adaptive constraints */
} PrimalSpace;

/* Collective. Completes a space that has its averages. */
stbddc_status primal_space_create(const LocalSystem *system, const Options *options, PrimalSpace *space);
void primal_space_free(PrimalSpace *space);

static inline const Modes *primal_space_modes(const PrimalSpace *space, int64_t s)
{
  return &space->modes[space->modes_of[s]];
}

static inline int32_t primal_space_size(const PrimalSpace *space, int64_t s)
{
  return space->first[s + 1] - space->first[s];
}

static inline int32_t primal_space_average_count(const PrimalSpace *space, int64_t s)
{
  return space->averages.start[s + 1] - space->averages.start[s];
}

/* The moments of a subdomain's average number j. */
static inline int32_t primal_space_moments(const PrimalSpace *space, int64_t s, int32_t j)
{
  return space->moments[space->averages.averages[space->averages.listed[space->averages.start[s] + j]].object];
}

/* How many of a subdomain's last primal DOFs the next slab starts from. */
static inline int32_t primal_space_initial(const PrimalSpace *space, int64_t s)
{
  const bool with_averages = space->is_coupled_both_ways && has_time_interface(space->system);
  return primal_space_modes(space, s)->count + (with_averages ? primal_space_average_count(space, s) : 0);
}

/* What the next level needs to know of a primal DOF: a row with these, the coordinates, and the near-null vectors. */
enum { ROW_LABEL, ROW_COMPONENT, ROW_POSITION };

static inline int64_t description_width(const Decomposition *decomposition)
{
  return ROW_POSITION + decomposition->dimension + decomposition->near_null_count;
}

/* Fills the rows, which come zeroed, for one subdomain. */
void primal_space_describe(const PrimalSpace *space, int32_t s, double *rows);

/* Whether two subdomains have one pattern and the same functionals as their primal DOFs, and a hash of that. */
bool primal_spaces_are_equal(const PrimalSpace *space, int64_t s, int64_t t);
uint64_t primal_space_hash(const PrimalSpace *space, int64_t s);
