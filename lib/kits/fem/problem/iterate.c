#include "kits/fem/problem/iterate.h"
#include "kits/fem/problem/enthalpy.h"
#include <math.h>

/* A difference steps by this part of its argument, which balances rounding against curvature. An argument near 0 counts
 * as the second. */
static const double RELATIVE_STEP = 1e-7, LEAST_ARGUMENT = 1e-4;

static stbddc_status gather_cell(FemBatch *batch, const FemItem *item, double *states, double *u)
{
  const int32_t *nodes = fem_cell_nodes(batch->problem->mesh, item->cell);
  FemEnthalpy *enthalpy = batch->asker ? batch->problem->enthalpy : NULL;
  if (batch->asker) TRY(stbddc_query_get_solution(batch->asker, 1, &item->cell, MAX_NODES, states));
  for (int i = 0; i < item->rule->nodes; i++) {
    u[i] = batch->asker ? states[i] : batch->solution[nodes[i]];
    if (enthalpy) TRY(fem_enthalpy_invert(enthalpy, nodes[i], states[i], &u[i], NULL));
  }
  return STBDDC_OK;
}

stbddc_status fem_gather_solution(FemBatch *batch)
{
  batch->has_gradients = false;
  for (const FemItem *item = batch->items; item < batch->items + batch->item_count; item++) {
    const FemRule *rule = item->rule;
    double *nodal = &batch->u_at_nodes[item->first_node];
    TRY(gather_cell(batch, item, &batch->states[item->first_node], nodal));
    for (int q = 0; q < rule->points; q++) {
      double sum = 0;
      for (int i = 0; i < rule->nodes; i++) sum += rule->value[q * rule->nodes + i] * nodal[i];
      batch->u[item->first_point + q] = sum;
    }
  }
  return STBDDC_OK;
}

void fem_choose_steps(FemBatch *batch)
{
  for (int p = 0; p < batch->point_count; p++) {
    const double *gradient = batch->gradients[p];
    const double size = batch->argument == BY_U ? fabs(batch->u[p]) : sqrt(fem_dot(gradient, gradient));
    batch->steps[p] = RELATIVE_STEP * (size > LEAST_ARGUMENT ? size : LEAST_ARGUMENT);
  }
}

static void find_gradients(FemBatch *batch)
{
  for (const FemItem *item = batch->items; item < batch->items + batch->item_count; item++) {
    FemGeometry room;
    const FemGeometry *geometry = fem_item_geometry(batch, item, &room);
    for (int q = 0; q < item->rule->points; q++)
      fem_item_gradient(batch, item, geometry, q, batch->gradients[item->first_point + q]);
  }
  batch->has_gradients = true;
}

static stbddc_status refuse(const stbddc_fem_query *query, stbddc_status status, const char *cause)
{
  fem_format(query->message, FEM_MESSAGE_SIZE, "%s", cause);
  return FAIL(query->batch->problem->handle.context, status, "a function's call failed: %s", cause);
}

stbddc_status stbddc_fem_query_get_solution(const stbddc_fem_query *query, int64_t count, double *u, double *gradients)
{
  if (!fem_is(query, FEM_QUERY)) return STBDDC_ERROR_ARGUMENT;
  if (!query->may_read)
    return refuse(query, STBDDC_ERROR_ORDER, "it reads the solution, but was not set with STBDDC_VARIES_WITH_SOLUTION");
  if (count != query->point_count)
    return refuse(query, STBDDC_ERROR_ARGUMENT, "it asked for the solution at another number of points than it has");
  FemBatch *batch = query->batch;
  /* The bindings always ask for both. */
  const bool on_cells = batch->problem->info[query->term].place == ON_CELLS;
  if (gradients && on_cells && !batch->has_gradients) find_gradients(batch);
  for (int i = 0, p = query->first_point; i < count; i++, p++) {
    const double shift = batch->shift ? batch->shift * batch->steps[p] : 0;
    if (u) u[i] = batch->u[p] + (batch->argument == BY_U ? shift : 0);
    for (int axis = 0; gradients && axis < 3; axis++)
      gradients[3 * i + axis] =
          on_cells ? batch->gradients[p][axis] + (batch->argument == BY_GRADIENT + axis ? shift : 0) : NAN;
  }
  return STBDDC_OK;
}
