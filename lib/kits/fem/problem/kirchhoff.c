#include "kits/fem/problem/kirchhoff.h"
#include <math.h>
#include <stdlib.h>

/* Between values of u that differ by less than this part, a difference quotient is mostly rounding. */
static const double LEAST_DIFFERENCE = 1e-12;

/* A table takes its scale from its anchor, and a first value below this says nothing about the scale of u. */
static const double LEAST_ANCHOR = 1e-6;

static stbddc_status create_table(stbddc_context *context, FemCurve curve, FemHeatTable **table)
{
  REQUIRE(context, curve.fn, STBDDC_ERROR_ARGUMENT, "the function for the diffusion coefficient is NULL");
  ALLOCATE(context, *table, 1);
  **table = (FemHeatTable){context, .curve = curve, .form = DIFFUSION_CURVE};
  return STBDDC_OK;
}

/* The curve of a table, as a function on cells. */
static int evaluate_curve(void *user, const stbddc_fem_query *query, int64_t count, const double *points,
                          double *values)
{
  const FemHeatTable *table = user;
  (void)points;
  return table->curve.fn(table->curve.user, count, &query->batch->u[query->first_point], values);
}

stbddc_status stbddc_fem_problem_set_diffusion_curve(stbddc_fem_problem *problem, const char *group,
                                                     stbddc_fem_curve fn, void *user)
{
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  SCOPED FemHeatTable *table = NULL;
  TRY(fem_agree(problem->handle.context, create_table(problem->handle.context, (FemCurve){fn, user}, &table)));
  TRY(stbddc_fem_problem_set_function(problem, STBDDC_FEM_DIFFUSION, group, STBDDC_VARIES_WITH_SOLUTION, evaluate_curve,
                                      table));
  FemTerm *term = &problem->terms[STBDDC_FEM_DIFFUSION];
  term->settings.at[term->latest].potential = table, table = NULL;
  return STBDDC_OK;
}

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
