#include "precond/bddc/regularisation/reaction.h"
#include "linalg/operands.h"

/* A reaction is left alone while it takes less than this part of the mass, so that a constant at most doubles in a
 * step.
 */
static const double HARMLESS_PART = 0.5;
/* The rows' sums show a reaction only if their total is this much of their magnitudes. Those of edge elements, say,
 * have either sign. */
static const double COHERENCE = 0.5;

/* Over the row's own component, and 0 if it is only rounding. */
static double row_sum(const Decomposition *dec, const Subdomain *sub, const Sparse *a, int32_t i)
{
  double sum = 0, size = 0;
  for (int32_t p = a->start[i]; p < a->start[i + 1]; p++) {
    if (dec->components[sub->dofs[a->index[p]]] != dec->components[sub->dofs[i]]) continue;
    sum += a->values[p];
    size += fabs(a->values[p]);
  }
  return fabs(sum) > ROW_SUM_ROUNDING * size ? sum : 0;
}

stbddc_status regularise_reaction(const LocalPatterns *patterns, const Scheme *scheme, const FrozenStep *step,
                                  int32_t s, double **addition)
{
  const Decomposition *dec = patterns->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  const Sparse m = subassembled_matrix(patterns, step->mass, s), k = subassembled_matrix(patterns, step->stiffness, s);
  double reaction = 0, size = 0, mass = 0;
  for (int32_t i = 0; sub->shared && i < sub->total; i++) {
    const double sum = step->dt * row_sum(dec, sub, &k, i);
    reaction += sum;
    size += fabs(sum);
  }
  if (-reaction <= COHERENCE * size) return STBDDC_OK;
  for (int32_t i = 0; i < sub->total; i++) mass += row_sum(dec, sub, &m, i);
  if (-scheme->theta * reaction <= HARMLESS_PART * mass) return STBDDC_OK;
  if (!*addition) ALLOCATE(dec->grid->rt, *addition, sparse_count(&k));
  for (int32_t i = 0; i < sub->free; i++)
    (*addition)[patterns_get(patterns, s)->diagonal[i]] -= 2 * step->dt * fmin(0, row_sum(dec, sub, &k, i));
  return STBDDC_OK;
}
