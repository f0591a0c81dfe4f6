/* The coarse problem. It is itself a march, D u_n - B u_(n-1) = r_n over the slabs n, whose elements are the
 * subdomains. The first rank in space gathers it, for the slabs of its own time rank. */
#ifndef STBDDC_PRECOND_BDDC_COARSE_H
#define STBDDC_PRECOND_BDDC_COARSE_H

#include "precond/bddc/space.h"

typedef struct {
  int32_t size, initial;
  const double *diagonal; /* [size][size] */
  const double *below;    /* [size][initial], for the element's last DOFs */
} CoarseElement;

typedef struct Coarse Coarse;

/* Collective. elements[group][subdomain] serve the lanes of groups[group]; both are copied. Every rank in space has the
 * same groups. *coarse is to be destroyed after a failure too. */
stbddc_status coarse_create(const CoarseSpace *space, int group_count, const LaneRange *groups,
                            const CoarseElement *elements, bool symmetric, Coarse **coarse);
void coarse_destroy(Coarse *coarse);

/* Collective, and cannot fail. values[coarse slots][1 + lanes] comes with the subdomains' parts of r, and leaves with
 * u. Column 0 is for the slab before this rank's first, and counts only on the way out. */
void coarse_solve(const Coarse *coarse, double *values);

#endif
