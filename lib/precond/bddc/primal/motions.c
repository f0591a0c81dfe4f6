#include "precond/bddc/primal/motions.h"

Motions motions_of(const LocalSystem *system)
{
  const Decomposition *dec = system->decomposition;
  if (dec->near_null_count) return (Motions){dec, dec->near_null_count, 0, false};
  const bool is_elastic = system->symmetric && dec->dimension >= 2 && dec->field_count == dec->dimension;
  const int rotations = is_elastic ? dec->dimension * (dec->dimension - 1) / 2 : 0;
  return (Motions){dec, dec->component_count + rotations, rotations, !rotations};
}

/* Rotations turn about the subdomain's first DOF. */
static void evaluate(const Motions *motions, const Subdomain *sub, int64_t dof, double *row)
{
  const Decomposition *dec = motions->decomposition;
  if (dec->near_null_count) {
    memcpy(row, dec->near_null + dof * motions->count, motions->count * sizeof *row);
    return;
  }
  const int component = dec->components[dof], d = dec->dimension;
  const double *x = dec->coordinates + dof * d, *origin = dec->coordinates + (int64_t)sub->dofs[0] * d;
  row[component] = 1;
  for (int r = 0; r < motions->rotations; r++) {
    const int a = r, b = (r + 1) % d;
    row[dec->component_count + r] = component == a ? origin[b] - x[b] : component == b ? x[a] - origin[a] : 0;
  }
}

void motions_tabulate(const Motions *motions, const Subdomain *sub, double *values)
{
  const int64_t count = motions->count;
  for (int32_t i = 0; i < sub->free; i++) evaluate(motions, sub, sub->dofs[i], values + i * count);
  for (int m = 0; m < count; m++) {
    double largest = 0;
    for (int32_t i = 0; i < sub->free; i++) largest = MAX(largest, fabs(values[i * count + m]));
    for (int32_t i = 0; largest > 0 && i < sub->free; i++) values[i * count + m] /= largest;
  }
}
