/* A scheme with several stages has that many unknowns for each DOF. They form a decomposition of their own, with the
 * same subdomains and the stage as part of the component, so that a method needs to know nothing of them. */
#pragma once
#include "problem/patterns.h"

/* Points into itself, so it must stay where it is. */
typedef struct {
  int count;
  LocalPatterns *space;               /* with one unknown for each DOF */
  const Decomposition *decomposition; /* with all stages */
  int32_t *rows;                      /* see stages_rows */

  Decomposition own_decomposition; /* both are unused if there is one stage */
  LocalPatterns own_patterns;
} Stages;

/* Collective. */
stbddc_status stages_create(LocalPatterns *space, int count, Stages *stages);
void stages_free(Stages *stages);

/* The patterns with all stages. They are made when a method first asks for them. */
stbddc_status stages_get_patterns(Stages *stages, LocalPatterns **patterns);

/* For each DOF in space, the unknown that is its value at a stage. */
static inline const int32_t *stages_rows(const Stages *stages, int stage)
{
  return stages->rows + (int64_t)stage * stages->space->decomposition->total;
}

/* The same within subdomain s, for all stages: local[DOF][stage]. */
void stages_local_rows(const Stages *stages, int32_t s, int32_t *local);
