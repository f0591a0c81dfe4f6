/* The current iterate, at the points that a function is asked about. */
#include "kits/fem/problem/batch.h"
#include <math.h>

static stbddc_status refuse(const stbddc_fem_query *query, stbddc_status status, const char *cause)
{
  stbddc_fem_query_set_message(query, cause);
  return FAIL(query->batch->problem->handle.context, status, "a function's call failed: %s", cause);
}

static void interpolate(const FemRule *rule, const double *nodal, double *u)
{
  for (int q = 0; q < rule->points; q++) {
    double sum = 0;
    for (int i = 0; i < rule->nodes; i++) sum += rule->value[q * rule->nodes + i] * nodal[i];
    u[q] = sum;
  }
}

static void differentiate(const FemRule *rule, const FemGeometry *geometry, const double *nodal, double *gradients)
{
  for (int q = 0; q < rule->points; q++)
    for (int axis = 0; axis < 3; axis++) {
      double sum = 0;
      for (int i = 0; i < rule->nodes; i++) sum += geometry->gradient[q * rule->nodes + i][axis] * nodal[i];
      *gradients++ = sum;
    }
}

stbddc_status stbddc_fem_query_get_solution(const stbddc_fem_query *query, int64_t count, double *u, double *gradients)
{
  if (!fem_is(query, FEM_QUERY)) return STBDDC_ERROR_ARGUMENT;
  if (!query->items)
    return refuse(query, STBDDC_ERROR_ORDER, "it reads the solution, but was not set with STBDDC_VARIES_WITH_SOLUTION");
  if (count != query->point_count)
    return refuse(query, STBDDC_ERROR_ARGUMENT, "it asked for the solution at another number of points than it has");
  /* The bindings always ask for both. */
  const bool on_cells = query->batch->problem->info[query->term].place == ON_CELLS;
  for (int64_t i = 0; gradients && !on_cells && i < 3 * count; i++) gradients[i] = NAN;
  for (const FemItem *item = query->items; item < query->items + query->item_count; item++) {
    const int64_t first = item->first_point - query->items->first_point;
    double nodal[MAX_NODES];
    TRY(stbddc_query_get_solution(query->asker, 1, &item->cell, MAX_NODES, nodal));
    if (u) interpolate(item->rule, nodal, u + first);
    if (gradients && on_cells)
      differentiate(item->rule, fem_item_geometry(query->batch, item), nodal, gradients + 3 * first);
  }
  return STBDDC_OK;
}
