/* Numbers that describe a solution. */
#include "kits/fem/problem/integrate.h"
#include <math.h>
#include <string.h>

typedef enum { MINIMUM, MAXIMUM, SUM, INTEGRAL, L2_ERROR, MEASURE_COUNT } Measure;

static const char *const keys[MEASURE_COUNT] = {"min", "max", "sum", "integral", "l2_error"};

static double value_at_point(const FemBatch *batch, const FemItem *item, int q)
{
  const double *u = batch->form->data, *phi = &item->rule->value[q * item->rule->nodes];
  const int32_t *nodes = fem_cell_nodes(batch->problem->mesh, item->cell);
  double value = 0;
  for (int i = 0; i < item->rule->nodes; i++) value += phi[i] * u[nodes[i]];
  return value;
}

static void integrate_value(const FemBatch *batch, const FemItem *item)
{
  double room[MAX_POINTS];
  const double *weights = fem_item_weights(batch, item, room);
  for (int q = 0; q < item->rule->points; q++) *item->result += weights[q] * value_at_point(batch, item, q);
}

static void integrate_squared_error(const FemBatch *batch, const FemItem *item)
{
  double room[MAX_POINTS];
  const double *weights = fem_item_weights(batch, item, room);
  for (int q = 0; q < item->rule->points; q++) {
    const double error = value_at_point(batch, item, q) - item->term[STBDDC_FEM_EXACT][q];
    *item->result += weights[q] * error * error;
  }
}

/* The minimum is minus the maximum of -u. */
static double over_nodes(const stbddc_fem_mesh *mesh, Measure measure, const double *u)
{
  double result = measure == SUM ? 0 : -HUGE_VAL;
  for (int64_t node = 0; node < mesh->node_count; node++) {
    if (measure != SUM) result = fmax(result, measure == MINIMUM ? -u[node] : u[node]);
    else if (!mesh->owned || mesh->owned[node]) result += u[node];
  }
  return result;
}

static stbddc_status over_cells(const stbddc_fem_problem *problem, Measure measure, double time, const double *u,
                                double *total)
{
  const FemForm integral = {0, integrate_value, RESULT_TOTAL, .data = u};
  const FemForm error = {TERM(EXACT), integrate_squared_error, RESULT_TOTAL, .fine = true, .data = u};
  FemBatch *batch = fem_batch_at(problem, time, NULL);
  const stbddc_status status =
      fem_integrate_cells(batch, measure == INTEGRAL ? &integral : &error, problem->mesh->cell_count, NULL, total);
  return fem_batch_report(batch, status);
}

static stbddc_status measure_own_part(const stbddc_fem_problem *problem, Measure measure, double time, int64_t length,
                                      const double *u, double *value)
{
  stbddc_context *context = problem->handle.context;
  TRY(fem_require_solver(problem, "a solution can be measured"));
  REQUIRE(context, measure < MEASURE_COUNT, STBDDC_ERROR_ARGUMENT,
          "the measures are min, max, sum, integral and l2_error");
  REQUIRE(context, value, STBDDC_ERROR_ARGUMENT, "the place for the measure is NULL");
  TRY(fem_require_nodal(problem->mesh, length, u));
  *value = measure < INTEGRAL ? over_nodes(problem->mesh, measure, u) : 0;
  return measure < INTEGRAL ? STBDDC_OK : over_cells(problem, measure, time, u, value);
}

stbddc_status stbddc_fem_problem_measure(stbddc_fem_problem *problem, const char *key, double time, int64_t length,
                                         const double *u, double *value)
{
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  stbddc_context *context = problem->handle.context;
  Measure measure = MINIMUM;
  while (measure < MEASURE_COUNT && (!key || strcmp(key, keys[measure]))) measure++;
  TRY(fem_agree(context, measure_own_part(problem, measure, time, length, u, value)));
  if (problem->mesh->labels) TRY(stbddc_context_reduce(context, measure < SUM ? STBDDC_MAXIMUM : STBDDC_SUM, 1, value));
  if (measure == MINIMUM) *value = -*value;
  if (measure == L2_ERROR) *value = sqrt(*value);
  return STBDDC_OK;
}
