#include "kits/fem/problem/enthalpy.h"
#include "kits/fem/problem/batch.h"
#include <math.h>
#include <string.h>

/* The segment of a node's w(u) that holds u. */
static stbddc_status find_segment(FemEnthalpy *enthalpy, const FemNodeHeat *heat, double u, FemSegment *sum)
{
  double plain = 1;
  *sum = (FemSegment){-HUGE_VAL, HUGE_VAL, 0, 0};
  for (int64_t s = heat->first_share; s >= 0; s = enthalpy->shares.at[s].next) {
    const FemShare *share = &enthalpy->shares.at[s];
    FemSegment own;
    TRY(fem_table_find(share->table, u, &own));
    sum->from = fmax(sum->from, own.from), sum->to = fmin(sum->to, own.to);
    sum->value += share->weight * (share->table->anchor + own.value / share->table->capacity);
    sum->slope += share->weight * own.slope / share->table->capacity;
    plain -= share->weight;
  }
  sum->value += plain * u, sum->slope += fmax(plain, 0);
  return STBDDC_OK;
}

/* Newton's method on the segments, within a bracket that loses a segment in each turn. */
static stbddc_status search(FemEnthalpy *enthalpy, FemNodeHeat *heat, double state)
{
  const double unit = enthalpy->shares.at[heat->first_share].table->unit;
  double low = -HUGE_VAL, high = HUGE_VAL, u = heat->u;
  FemSegment segment;
  for (;;) {
    TRY(find_segment(enthalpy, heat, u, &segment));
    /* Well within the shortest segment, and well above the rounding of its ends. */
    const double margin = TABLE_RESOLUTION / 100 * fmax(fabs(u), unit);
    u += (state - segment.value) / segment.slope;
    if (u > segment.to) low = fmax(segment.to, low + margin);
    else if (u < segment.from) high = fmin(segment.from, high - margin);
    else break;
    if (high - low < 4 * margin || !isfinite(u)) {
      u = fmin(fmax(u, low), high);
      break;
    }
    if (isfinite(high - low) && !(u > low && u < high)) u = (low + high) / 2;
    u = fmin(fmax(u, low + margin), high - margin);
  }
  heat->state = state, heat->u = isfinite(u) ? u : state, heat->slope = 1 / segment.slope;
  return STBDDC_OK;
}

stbddc_status fem_enthalpy_invert(FemEnthalpy *enthalpy, int64_t node, double state, double *u, double *slope)
{
  FemNodeHeat *heat = fem_node_heat(enthalpy, node);
  const bool is_plain = heat->first_share < 0 || !isfinite(state);
  if (!is_plain && heat->state != state) TRY(search(enthalpy, heat, state));
  *u = is_plain ? state : heat->u;
  if (slope) *slope = is_plain ? 1 : heat->slope;
  return STBDDC_OK;
}

stbddc_status fem_enthalpy_apply(FemEnthalpy *enthalpy, int64_t node, double u, double *state)
{
  FemSegment segment = {.value = u};
  if (isfinite(u)) TRY(find_segment(enthalpy, fem_node_heat(enthalpy, node), u, &segment));
  *state = segment.value;
  return STBDDC_OK;
}

stbddc_status fem_enthalpy_require_sound(const FemEnthalpy *enthalpy, int64_t node, double u)
{
  for (int64_t s = fem_node_heat(enthalpy, node)->first_share; s >= 0; s = enthalpy->shares.at[s].next)
    TRY(fem_table_require_sound(enthalpy->shares.at[s].table, u));
  return STBDDC_OK;
}

stbddc_status fem_enthalpy_apply_all(FemEnthalpy *enthalpy, int64_t count, const int64_t *nodes, double *values)
{
  for (int64_t i = 0; enthalpy && i < count; i++) {
    const double u = values[i];
    TRY(fem_enthalpy_apply(enthalpy, nodes ? nodes[i] : i, u, &values[i]));
    TRY(fem_enthalpy_require_sound(enthalpy, nodes ? nodes[i] : i, u));
  }
  return STBDDC_OK;
}

static stbddc_status invert_all(FemEnthalpy *enthalpy, int64_t count, double *values)
{
  for (int64_t node = 0; enthalpy && node < count; node++) {
    TRY(fem_enthalpy_invert(enthalpy, node, values[node], &values[node], NULL));
    TRY(fem_enthalpy_require_sound(enthalpy, node, values[node]));
  }
  return STBDDC_OK;
}

static stbddc_status copy_nodal(const stbddc_fem_problem *problem, int64_t length, const double *from, double *to)
{
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  TRY(fem_require_solver(problem, "a state can be converted"));
  TRY(fem_require_nodal(problem->mesh, length, from));
  TRY(fem_require_nodal(problem->mesh, length, to));
  if (length) memmove(to, from, (size_t)length * sizeof *to);
  return STBDDC_OK;
}

stbddc_status stbddc_fem_problem_state_to_solution(stbddc_fem_problem *problem, int64_t length, const double *state,
                                                   double *u)
{
  TRY(copy_nodal(problem, length, state, u));
  return fem_batch_report(problem->batch, invert_all(problem->enthalpy, length, u));
}

stbddc_status stbddc_fem_problem_solution_to_state(stbddc_fem_problem *problem, int64_t length, const double *u,
                                                   double *state)
{
  TRY(copy_nodal(problem, length, u, state));
  return fem_batch_report(problem->batch, fem_enthalpy_apply_all(problem->enthalpy, length, NULL, state));
}
