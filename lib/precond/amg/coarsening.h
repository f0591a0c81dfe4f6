/* The ways to make a level from the one before. Both are collective. */
#pragma once
#include "mesh/mesh.h"
#include "precond/amg/space_level.h"

/* A coarser level's rows on the ranks that found them, and the prolongation to a rank's own fine rows. */
typedef struct {
  Ownership rows;
  RowFacts *facts;
  int near_null_count;
  double *near_null; /* as in SpaceLevel */
  Sparse prolongation;
  int64_t *numbers; /* the coarse row of each of its columns, or -1 */
} Coarsening;

/* aggregation.c. Smoothed aggregation within each rank. */
stbddc_status coarsen_by_aggregation(SpaceLevel *fine, Coarsening *coarsening);

/* The Dirichlet DOFs of a level that the host gave. Any rank may list any of them. */
typedef struct {
  int32_t count;
  int64_t *labels;
} FixedLabels;

/* nested.c. Follows the host's prolongation, and replaces `fixed` by those of the coarser level. */
stbddc_status coarsen_as_given(const SpaceLevel *fine, const Prolongation *given, FixedLabels *fixed,
                               Coarsening *coarsening);
