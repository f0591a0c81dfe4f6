/* A scheme with several stages has that many unknowns for each DOF. They form a decomposition of their own, with the
 * same subdomains and the stage as part of the component, so that a method needs to know nothing of them. */
#ifndef STBDDC_OPERATOR_STAGES_H
#define STBDDC_OPERATOR_STAGES_H

#include "operator/shapes.h"

/* Points into itself, so it must stay where it is. */
typedef struct {
  int count;
  Shapes *space;  /* with one unknown for each DOF */
  Shapes *shapes; /* with all stages; the same as `space` if there is only one */
  int32_t *rows;  /* see stages_rows */

  Decomposition own_decomposition;
  Shapes own_shapes;
} Stages;

/* Collective. */
stbddc_status stages_create(Shapes *space, int count, Stages *stages);
void stages_free(Stages *stages);

/* For each DOF in space, the unknown that is its value at a stage. */
static inline const int32_t *stages_rows(const Stages *stages, int stage)
{
  return stages->rows + (int64_t)stage * stages->space->decomposition->total;
}

/* The same within subdomain s, for all stages: local[DOF][stage]. */
void stages_local_rows(const Stages *stages, int32_t s, int32_t *local);

#endif
