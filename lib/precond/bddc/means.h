/* The functionals on the interface that BDDC keeps continuous. Each is the mean over some DOFs of one object: over a
 * single one that was chosen as an extra corner, or over all the others. */
#ifndef STBDDC_PRECOND_BDDC_MEANS_H
#define STBDDC_PRECOND_BDDC_MEANS_H

#include "base/options.h"
#include "operator/system.h"

typedef struct {
  int32_t object, size;
} Mean;

typedef struct {
  int32_t count;
  Mean *means;      /* by object */
  int32_t *mean_of; /* [interface], or -1 */
  int32_t *start;   /* [subdomain_count + 1]: of each subdomain's run in `listed` */
  int32_t *listed;  /* in the order of the subdomain's objects */
} Means;

/* Collective. */
stbddc_status means_create(const WindowSystem *system, const Options *options, Means *means);
void means_free(Means *means);

#endif
