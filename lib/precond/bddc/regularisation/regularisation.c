#include "precond/bddc/regularisation/regularisation.h"

/* From this stiffness ratio on, rounding has left little of the mass. The shift acts as a reaction term, which hides
 * the mean of a good conductor, so it is not added sooner. */
static const double FLOATING_RATIO = 1e11;
/* Only the last stage goes on to the next slab. The others get this much mass, which keeps the matrix regular. */
static const double MASS_OF_EARLIER_STAGES = 1e-3;
/* This part of a mass is far above its rounding, and too small to change a fit that it weighs. */
static const double TRACE_OF_MASS = 1e-6;

bool needs_floating_shift(const StepScales *scales)
{
  return scales->stiffness_ratio > FLOATING_RATIO;
}

void regularise_floating(const LocalPattern *pattern, double *values)
{
  for (int32_t i = 0; i < pattern->subdomain->free; i++) values[pattern->diagonal[i]] *= 1 + FLOATING_SHIFT;
}

void regularise_shared_rows(const LocalPattern *pattern, const double *original, double part, double *values)
{
  for (int32_t i = pattern->subdomain->interior; i < pattern->subdomain->free; i++)
    for (int32_t p = pattern->graph.start[i]; p < pattern->graph.start[i + 1]; p++)
      values[pattern->diagonal[i]] += part * fabs(original[p]);
}

StageMatrix regularise_stage_masses(const Scheme *scheme)
{
  StageMatrix weights = {0};
  for (int a = 0; a < scheme->stages; a++) weights.at[a][a] = a == scheme->stages - 1 ? 1 : MASS_OF_EARLIER_STAGES;
  return weights;
}

void regularise_coarse_mass(const LocalPattern *pattern, double *values)
{
  const Sparse *graph = &pattern->graph;
  for (int32_t p = 0; p < sparse_count(graph); p++) {
    const bool is_used = values[p] != 0;
    values[p] = 0;
    if (is_used) values[pattern->diagonal[graph->index[p]]] = 1;
  }
}

stbddc_status regularise_mass(Runtime *rt, const LocalPattern *pattern, double *values, bool is_whole, Sparse *mass)
{
  const int32_t n = pattern->subdomain->free;
  const Sparse given = pattern_matrix(pattern, values);
  double largest = 0;
  for (int32_t i = 0; i < n; i++) largest = fmax(largest, fabs(values[pattern->diagonal[i]]));
  TRY(is_whole ? sparse_extract(rt, &given, n, NULL, n, NULL, false, mass) : sparse_create(rt, n, n, n, true, mass));
  /* Hanging nodes, and regions without mass, can make a subdomain's mass singular on its interface. */
  for (int32_t i = pattern->subdomain->interior; is_whole && i < n; i++) {
    double *diagonal = &mass->values[sparse_find(mass, i, i)];
    *diagonal = *diagonal != 0 ? (1 + TRACE_OF_MASS) * *diagonal : largest > 0 ? largest : 1;
  }
  for (int32_t i = 0; !is_whole && i < n; i++) {
    mass->start[i + 1] = i + 1;
    mass->index[i] = i;
    mass->values[i] = largest > 0 ? fabs(values[pattern->diagonal[i]]) / largest + TRACE_OF_MASS : 1;
  }
  return STBDDC_OK;
}
