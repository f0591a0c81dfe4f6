/* The coarse space of a slab: which coarse DOFs there are, and their numbers. All slabs have the same.
 *
 * A subdomain lists its coarse DOFs as
 *
 *     | moments in time of each object's mean | each object's mean at the last step | its modes at the last step |
 *
 * The objects' DOFs are shared with the neighbours in space. Those at the last step can be shared with the next slab.
 */
#ifndef STBDDC_PRECOND_BDDC_SPACE_H
#define STBDDC_PRECOND_BDDC_SPACE_H

#include "base/options.h"
#include "precond/bddc/interface.h"
#include "precond/bddc/modes.h"

typedef struct {
  const WindowSystem *system;
  int32_t *moments;  /* [object_count], at most slabs.length - 1 */
  int32_t *modes_of; /* [subdomain_count]: the first subdomain with the same modes */
  Modes *modes;      /* [subdomain_count], filled for those */
  int32_t *first;    /* [subdomain_count + 1]: where each subdomain's list begins; its places are "coarse slots" */
  int64_t *labels;   /* [coarse slots], from 0 to size - 1 */
  int64_t size;      /* over the ranks in space */
} CoarseSpace;

/* Collective. */
stbddc_status coarse_space_create(const WindowSystem *system, const Options *options, CoarseSpace *space);
void coarse_space_free(CoarseSpace *space);

static inline const Modes *coarse_space_modes(const CoarseSpace *space, int64_t s)
{
  return &space->modes[space->modes_of[s]];
}

/* Equal for subdomains of one shape whose coarse DOFs are the same functionals. */
uint64_t coarse_space_hash(const CoarseSpace *space, int64_t s);

#endif
