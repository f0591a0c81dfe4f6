/* The coarse space of a slab: which coarse DOFs there are, and their numbers. All slabs have the same.
 *
 * A subdomain lists its coarse DOFs as
 *
 *     | moments in time of each mean | each mean at the last step | its modes at the last step |
 *
 * The means are shared with the neighbours in space. Those at the last step can be shared with the next slab.
 */
#ifndef STBDDC_PRECOND_BDDC_SPACE_H
#define STBDDC_PRECOND_BDDC_SPACE_H

#include "base/options.h"
#include "precond/bddc/interface.h"
#include "precond/bddc/means.h"
#include "precond/bddc/modes.h"

typedef struct {
  const WindowSystem *system;
  bool is_tied; /* the slabs feel each other both ways */
  Means means;
  int32_t *moments;    /* [object_count], at most slabs.length - 1 */
  int32_t *modes_of;   /* [subdomain_count]: the first subdomain with the same modes */
  Modes *modes;        /* [subdomain_count], filled for those */
  int32_t *first;      /* [subdomain_count + 1]: where each subdomain's list begins; its places are "coarse slots" */
  int64_t *labels;     /* [coarse slots], from 0 to size - 1 */
  int64_t size;        /* over the ranks in space */
  int component_count; /* of the coarse DOFs */
} CoarseSpace;

/* Collective. */
stbddc_status coarse_space_create(const WindowSystem *system, const Options *options, CoarseSpace *space);
void coarse_space_free(CoarseSpace *space);

static inline const Modes *coarse_space_modes(const CoarseSpace *space, int64_t s)
{
  return &space->modes[space->modes_of[s]];
}

static inline int32_t coarse_space_size(const CoarseSpace *space, int64_t s)
{
  return space->first[s + 1] - space->first[s];
}

static inline int32_t coarse_space_mean_count(const CoarseSpace *space, int64_t s)
{
  return space->means.start[s + 1] - space->means.start[s];
}

/* The moments of a subdomain's mean number j. */
static inline int32_t coarse_space_moments(const CoarseSpace *space, int64_t s, int32_t j)
{
  return space->moments[space->means.means[space->means.listed[space->means.start[s] + j]].object];
}

/* How many of a subdomain's last coarse DOFs the next slab starts from. */
static inline int32_t coarse_space_initial(const CoarseSpace *space, int64_t s)
{
  const bool with_means = space->is_tied && has_joints(space->system);
  return coarse_space_modes(space, s)->count + (with_means ? coarse_space_mean_count(space, s) : 0);
}

/* What the next level needs to know of a coarse DOF: a row with these, the coordinates, and the near-null vectors. */
enum { ROW_LABEL, ROW_COMPONENT, ROW_POSITION };

static inline int64_t description_width(const Decomposition *decomposition)
{
  return ROW_POSITION + decomposition->dimension + decomposition->near_null_count;
}

/* Fills the rows, which come zeroed, for one subdomain. */
void coarse_space_describe(const CoarseSpace *space, int32_t s, double *rows);

/* Equal for subdomains of one shape whose coarse DOFs are the same functionals. */
uint64_t coarse_space_hash(const CoarseSpace *space, int64_t s);

#endif
