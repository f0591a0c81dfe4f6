/* What travels between a level and the next: the elements' lists, their values, and in each application a load and a
 * solution. A subdomain in a slab below is an element at a step above. */
#pragma once
#include "comm/route.h"
#include "precond/bddc/coarse/level.h"
#include "precond/bddc/coarse/plan.h"

typedef struct {
  const PrimalSpace *space;
  const CoarsePlan *plan;
  Route route;       /* takes each subdomain to the rank in space that has its element */
  MPI_Comm by_place; /* the grid's ranks, ordered by time rank and then by space rank */
  bool owns_comm;    /* the grid's own order is another */

  ExchangePlan vector_plan;
  Exchange vectors;
  double *below, *above; /* [slab][each element's DOFs], for the slabs that this rank holds on either side */
  double *before;        /* [primal slots]: of the slab before this rank's first */
} CoarseTransfer;

/* Collective. Fills in the level's headers, and allocates the rows of its elements for level_create. */
stbddc_status transfer_create(const PrimalSpace *space, const CoarsePlan *plan, CoarseTransfer *transfer,
                              CoarseLevel *level, double **rows);
void transfer_free(CoarseTransfer *transfer);

/* Collective. elements[group][subdomain] serve the lanes of groups[group]. Of a run of slabs with the same values only
 * the first travels. */
stbddc_status transfer_elements(const CoarseTransfer *transfer, const CoarseLevel *level, int group_count,
                                const LaneRange *groups, const CoarseElement *elements, ElementVersions *versions);

/* Among peers; they cannot fail. `values` is as in coarse.h. `load` and `solution` are window vectors of the level, or
 * NULL on the ranks that do not have it. The load arrives as the sum of this rank's elements alone. */
void transfer_load(const CoarseTransfer *transfer, const double *values, const CoarseLevel *level, double *load);
void transfer_solution(const CoarseTransfer *transfer, const CoarseLevel *level, const double *solution,
                       double *values);
