/* The primal constraints in space. A plain average is over some DOFs of one object: over a single one that was chosen
 * as an extra corner, or over all the others. An adaptive constraint is a weighted average over a whole glob. */
#pragma once
#include "precond/bddc/local/system.h"

typedef struct {
  int32_t object, size;  /* an adaptive one counts as the last of its glob's first object */
  const double *weights; /* [size], or NULL for a plain one */
} PrimalAverage;

typedef struct {
  /* What has been chosen */
  bool *has_average;        /* [object_count] */
  double *is_corner;        /* [interface]: 1 or 0 */
  int32_t *adaptive_counts; /* [glob_count] */
  double *weights;          /* of the adaptive constraints, one after the other */
  bool *at_every_step;      /* [glob_count]: moments in time would not be enough */

  /* The same as lists */
  int32_t count;
  PrimalAverage *averages; /* by object */
  int32_t *first;          /* [object_count + 1]: in `averages` */
  int32_t *average_of;     /* [interface]: the plain one, or -1 */
  int32_t *start;          /* [subdomain_count + 1]: of each subdomain's run in `listed` */
  int32_t *listed;         /* in the order of the subdomain's objects */
} PrimalAverages;

/* Collective. Chooses the plain ones. A subdomain with is_exact[subdomain] gets every shared DOF as a corner. Unless
 * is_hard is NULL, the space is made lean on the other globs. */
stbddc_status averages_create(const LocalSystem *system, const Options *options, const bool *is_exact,
                              const bool *is_hard, PrimalAverages *averages);
void averages_free(PrimalAverages *averages);

/* Makes the lists anew from what has been chosen. */
void averages_renumber(const Decomposition *decomposition, PrimalAverages *averages);

/* The weight in average m of the DOF that lies i places after the first of its object. */
static inline double averages_weight(const Decomposition *decomposition, const PrimalAverages *averages, int32_t m,
                                     int32_t i)
{
  const PrimalAverage *average = &averages->averages[m];
  if (average->weights) return average->weights[i];
  return averages->average_of[decomposition->objects[average->object].first + i] == m ? 1.0 / average->size : 0;
}

/* How many DOFs from there on may have a weight. */
static inline int32_t averages_extent(const Decomposition *decomposition, const PrimalAverage *average)
{
  return average->weights ? average->size : decomposition->objects[average->object].size;
}
