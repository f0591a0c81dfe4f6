/* The coarse problem  Psi' A Phi.  It is itself a march, D u_n - B u_(n-1) = r_n over the slabs n, whose elements are
 * the subdomains. So it is either solved directly, on one rank in space, or gets one application of BDDC in its turn.
 *
 * Each function sends upward first and does the next level's work last, and passes no checkpoint after that. Dedicated
 * ranks therefore work while the caller goes on. doc/internals/multilevel.md explains it. */
#pragma once
#include "precond/bddc/coarse/level.h"
#include "precond/method.h"

typedef struct Coarse Coarse;

/* Collective. The symbolic part. `recursion` solves a level of several subdomains. *coarse is to be destroyed after a
 * failure too. */
stbddc_status coarse_create(const PrimalSpace *space, const Method *recursion, const Options *options, Coarse **coarse);
void coarse_destroy(Coarse *coarse);

/* Collective. elements[group][subdomain] serve the lanes of groups[group]; both are copied. */
stbddc_status coarse_set_elements(Coarse *coarse, int group_count, const LaneRange *groups,
                                  const CoarseElement *elements, bool symmetric);

/* Collective. Waits for the set-up of all coarser levels, and reports them. */
stbddc_status coarse_finish(const Coarse *coarse, MethodFacts *facts);

/* Collective, and they cannot fail. The first takes the subdomains' parts of r, and the second gives u, each as
 * [primal slots][1 + lanes]. Column 0 is for the slab before this rank's first, and counts only in u. */
void coarse_solve_begin(const Coarse *coarse, const double *loads);
void coarse_solve_end(const Coarse *coarse, double *values);
