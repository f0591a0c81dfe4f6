/* The primal constraints in space. Each is the average over some DOFs of one object: over a single one that was chosen
 * as an extra corner, or over all the others. */
#pragma once
#include "precond/bddc/local/system.h"

typedef struct {
  int32_t object, size;
} PrimalAverage;

typedef struct {
  int32_t count;
  PrimalAverage *averages; /* by object */
  int32_t *average_of;     /* [interface], or -1 */
  int32_t *start;          /* [subdomain_count + 1]: of each subdomain's run in `listed` */
  int32_t *listed;         /* in the order of the subdomain's objects */
} PrimalAverages;

/* Collective. */
stbddc_status averages_create(const LocalSystem *system, const Options *options, PrimalAverages *averages);
void averages_free(PrimalAverages *averages);
