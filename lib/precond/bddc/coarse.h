/* The coarse problem. It is itself a march, D u_n - B u_(n-1) = r_n over the slabs n, whose elements are the
 * subdomains. So it is either solved directly, on one rank in space, or gets one application of BDDC in its turn.
 *
 * Each function sends upward first and does the next level's work last, and passes no checkpoint after that. Dedicated
 * ranks therefore work while the caller goes on. doc/multilevel.md explains it. */
#ifndef STBDDC_PRECOND_BDDC_COARSE_H
#define STBDDC_PRECOND_BDDC_COARSE_H

#include "precond/bddc/space.h"
#include "precond/method.h"

typedef struct {
  int32_t size, initial;
  const double *diagonal;      /* [size][size] */
  const double *below;         /* [size][initial], for the element's last DOFs */
  double stiffness, transport; /* as in StepMatrices, for a slab as the step and the subdomain as the element */
} CoarseElement;

typedef struct Coarse Coarse;

/* Collective. The symbolic part. *coarse is to be destroyed after a failure too. */
stbddc_status coarse_create(const CoarseSpace *space, const Options *options, Coarse **coarse);
void coarse_destroy(Coarse *coarse);

/* Collective. elements[group][subdomain] serve the lanes of groups[group]; both are copied. */
stbddc_status coarse_set_elements(Coarse *coarse, int group_count, const LaneRange *groups,
                                  const CoarseElement *elements, bool symmetric);

/* Collective. Waits for the set-up of all coarser levels, and reports them. */
stbddc_status coarse_finish(const Coarse *coarse, MethodFacts *facts);

/* Collective, and they cannot fail. The first takes the subdomains' parts of r, and the second gives u, each as
 * [coarse slots][1 + lanes]. Column 0 is for the slab before this rank's first, and counts only in u. */
void coarse_solve_begin(const Coarse *coarse, const double *loads);
void coarse_solve_end(const Coarse *coarse, double *values);

#endif
