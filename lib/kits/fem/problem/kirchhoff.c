#include "kits/fem/problem/kirchhoff.h"
#include <math.h>

/* Between values of u that differ by less than this part, a difference quotient is mostly rounding. */
static const double LEAST_DIFFERENCE = 1e-12;

/* A table takes its scale from its anchor, and a first value below this says nothing about the scale of u. */
static const double LEAST_ANCHOR = 1e-6;

/* Only differences of the potential matter, so each rank anchors its table at the first value that it meets. */
static stbddc_status look_up(FemBatch *batch, FemHeatTable *table, double u, FemSegment *segment)
{
  *segment = (FemSegment){.value = u, .slope = u};
  if (!isfinite(u)) return STBDDC_OK;
  table->message = batch->message;
  if (!table->sides[1].knots.count) TRY(fem_table_anchor(table, fabs(u) < LEAST_ANCHOR ? 0 : u));
  TRY(fem_table_find(table, u, segment));
  /* It may be the iterate that is at fault, and the solver then tries another. */
  return fem_table_require_sound(table, u) ? STBDDC_ERROR_NOT_FINITE : STBDDC_OK;
}

stbddc_status fem_find_potentials(FemBatch *batch)
{
  for (const FemItem *item = batch->items; item < batch->items + batch->item_count; item++) {
    FemHeatTable *table = fem_setting(batch->problem, STBDDC_FEM_DIFFUSION, item->cell)->potential;
    const int32_t *nodes = fem_cell_nodes(batch->problem->mesh, item->cell);
    for (int i = 0, place = item->first_node; table && i < item->rule->nodes; i++, place++) {
      FemLookup *kept = &batch->lookups[nodes[i] % KEPT_LOOKUPS];
      if (kept->table != table || kept->u != batch->u_at_nodes[place]) {
        FemLookup fresh = {table, .u = batch->u_at_nodes[place]};
        TRY(look_up(batch, table, fresh.u, &fresh.segment));
        *kept = fresh;
      }
      batch->potentials[place] = kept->segment.value, batch->potential_slopes[place] = kept->segment.slope;
    }
  }
  return STBDDC_OK;
}

/* The rows of K1 sum to zero, so row i of K1 P is the sum of K1_ij (P_j - P_i). Each coupling thus takes the mean of nu
 * between its two values of u. */
void fem_apply_potential(const FemBatch *batch, const FemItem *item, double *matrix)
{
  const int n = item->rule->nodes;
  const double *u = &batch->u_at_nodes[item->first_node], *potential = &batch->potentials[item->first_node],
               *nu = &batch->potential_slopes[item->first_node];
  for (int i = 0; i < n; i++) {
    double *row = &matrix[i * n];
    if (batch->scope.is_tangent) {
      for (int j = 0; j < n; j++) row[j] *= nu[j];
      continue;
    }
    row[i] = 0;
    for (int j = 0; j < n; j++) {
      if (j == i) continue;
      const bool are_apart = fabs(u[j] - u[i]) > LEAST_DIFFERENCE * (fabs(u[i]) + fabs(u[j]));
      row[j] *= are_apart ? (potential[j] - potential[i]) / (u[j] - u[i]) : (nu[i] + nu[j]) / 2;
      row[i] -= row[j];
    }
  }
}
