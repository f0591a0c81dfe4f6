#include "kits/fem/problem/heat_table.h"
#include <float.h>
#include <math.h>
#include <stdlib.h>

/* A block is sampled at so many intervals, and a pair of them that is not straight at so many again. */
enum { BLOCK_INTERVALS = 256, FINER_INTERVALS = 16, MOST_KNOTS = 4000000 };

/* These are parts of u: the length of a block, the error that the table may leave in u, and how far the solution may
 * pass a flaw, as it does by the solver's tolerance where it rests on the end of a measured curve. */
static const double BLOCK_LENGTH = 1.0 / 16, TABLE_ERROR = 1e-9, FLAW_MARGIN = 1e-3;

static double direction(int side)
{
  return side ? -1 : 1;
}

static double scale_at(const FemHeatTable *table, int side, double distance)
{
  return fmax(fabs(table->anchor + direction(side) * distance), table->unit);
}

static FemKnot last_knot(const FemTableSide *side)
{
  return side->knots.at[side->knots.count - 1];
}

/* The heat between two samples, counted away from the anchor. */
static double heat_between(const FemHeatTable *table, int side, double length, const double samples[2])
{
  if (table->form == STBDDC_FEM_ENTHALPY) return direction(side) * (samples[1] - samples[0]);
  return samples[0] < 0 || samples[1] < 0 ? -1 : length * (samples[0] + samples[1]) / 2;
}

static const char *find_flaw(const FemHeatTable *table, double heat)
{
  if (table->form == DIFFUSION_CURVE)
    return !isfinite(heat) ? "the diffusion coefficient is not a number"
           : heat < 0      ? "the diffusion coefficient is negative"
                           : NULL;
  const bool is_slope = table->form == STBDDC_FEM_ENTHALPY_SLOPE;
  if (!isfinite(heat)) return is_slope ? "the capacity is not a number" : "the enthalpy is not a number";
  if (heat > 0) return NULL;
  return is_slope ? "the capacity is not positive" : "the enthalpy must rise with u, but falls or stays level";
}

/* Whether the table can be straight between three samples, each `length` from the next. */
static bool is_straight(const FemHeatTable *table, int side, double length, double scale, const double samples[3])
{
  const double first = heat_between(table, side, length, samples),
               second = heat_between(table, side, length, samples + 1);
  if (find_flaw(table, first) || find_flaw(table, second)) return false;
  const double allowed = TABLE_ERROR * scale * fmin(first, second) / length;
  if (table->form == STBDDC_FEM_ENTHALPY) return fabs(second - first) / 8 <= allowed + DBL_EPSILON * fabs(samples[1]);
  return length * (fabs(samples[1] - samples[0]) + fabs(samples[2] - samples[1])) / 16 <= allowed;
}

static stbddc_status append_knot(FemHeatTable *table, int side, double distance, double heat)
{
  FemTableSide *of = &table->sides[side];
  of->flaw = of->knots.count < MOST_KNOTS ? find_flaw(table, heat) : "a curve in u is too rough to be tabulated";
  if (of->flaw) return STBDDC_OK;
  const FemKnot knot = {distance, last_knot(of).heat + heat};
  /* Heat that the sum cannot show would make a flat segment, which has no inverse. */
  if (knot.heat > last_knot(of).heat || table->form == DIFFUSION_CURVE) APPEND(table->context, of->knots, knot);
  else of->flaw = find_flaw(table, 0);
  return STBDDC_OK;
}

static stbddc_status tabulate(FemHeatTable *table, int side, double from, double to, int intervals)
{
  double distances[BLOCK_INTERVALS + 1], u[BLOCK_INTERVALS + 1], samples[BLOCK_INTERVALS + 1];
  const double length = (to - from) / intervals, scale = scale_at(table, side, from);
  for (int i = 0; i <= intervals; i++) {
    distances[i] = i < intervals ? from + i * length : to;
    u[i] = table->anchor + direction(side) * distances[i];
  }
  const int result = table->curve.fn(table->curve.user, intervals + 1, u, samples);
  if (result) {
    fem_format(table->message, FEM_MESSAGE_SIZE, "the function for %s returned %d near u = %g",
               table->form == DIFFUSION_CURVE ? "the diffusion coefficient" : "the enthalpy", result, u[0]);
    return STBDDC_ERROR_CALLBACK;
  }
  const bool can_refine = 2 * length / FINER_INTERVALS > TABLE_RESOLUTION * scale;
  for (int i = 0; i < intervals && !table->sides[side].flaw; i += 2) {
    if (can_refine && !is_straight(table, side, length, scale, samples + i)) {
      TRY(tabulate(table, side, distances[i], distances[i + 2], FINER_INTERVALS));
      continue;
    }
    for (int k = i; k < i + 2 && !table->sides[side].flaw; k++)
      TRY(append_knot(table, side, distances[k + 1], heat_between(table, side, length, samples + k)));
  }
  return STBDDC_OK;
}

/* The last knot that is no farther than the distance. */
static int64_t find_knot(const FemTableSide *side, double distance)
{
  int64_t low = 0, high = side->knots.count;
  while (high - low > 1) {
    const int64_t middle = (low + high) / 2;
    if (side->knots.at[middle].distance <= distance) low = middle;
    else high = middle;
  }
  return low;
}

/* The mean slope between two knots; infinite if they are one. */
static double slope_between(const FemTableSide *side, int64_t near, int64_t far)
{
  const FemKnot *knots = side->knots.at;
  return near < far ? (knots[far].heat - knots[near].heat) / (knots[far].distance - knots[near].distance) : HUGE_VAL;
}

/* A block that fails is taken back, so that a later try gives the same table. */
static stbddc_status add_block(FemHeatTable *table, int side)
{
  FemTableSide *of = &table->sides[side];
  const int64_t count = of->knots.count;
  const double from = last_knot(of).distance, scale = scale_at(table, side, from);
  const stbddc_status status = tabulate(table, side, from, from + BLOCK_LENGTH * scale, BLOCK_INTERVALS);
  if (status) of->knots.count = count;
  if (status == STBDDC_ERROR_MEMORY)
    fem_format(table->message, FEM_MESSAGE_SIZE, "out of memory for the table of a curve in u");
  if (of->knots.count > 1)
    of->end_slope = slope_between(of, find_knot(of, last_knot(of).distance - FLAW_MARGIN * scale), of->knots.count - 1);
  return status;
}

stbddc_status fem_table_anchor(FemHeatTable *table, double anchor)
{
  /* Temperatures are of the order of 1 or more, but u may be another quantity. */
  table->anchor = anchor, table->unit = anchor != 0 ? fmin(fabs(anchor), 1) : 1;
  fem_format(table->message, FEM_MESSAGE_SIZE, "out of memory for the table of a curve in u");
  for (FemTableSide *side = table->sides; side < table->sides + 2; side++)
    if (!side->knots.count) APPEND(table->context, side->knots, ((FemKnot){0, 0}));
  return STBDDC_OK;
}

stbddc_status fem_table_start(FemHeatTable *table, double anchor)
{
  enum { PIECES = 8 };
  TRY(fem_table_anchor(table, anchor));
  table->capacity = HUGE_VAL;
  for (int side = 0; side < 2; side++) {
    FemTableSide *of = &table->sides[side];
    TRY(stbddc_context_fail(table->context, add_block(table, side), table->message));
    const double piece = last_knot(of).distance / PIECES;
    for (int p = 0; p < PIECES; p++)
      table->capacity =
          fmin(table->capacity, slope_between(of, find_knot(of, p * piece), find_knot(of, (p + 1) * piece)));
  }
  REQUIRE(table->context, table->capacity < HUGE_VAL, STBDDC_ERROR_ARGUMENT, "%s at the initial value u = %g",
          table->sides[0].flaw, table->anchor);
  for (int side = 0; side < 2; side++)
    if (table->sides[side].knots.count == 1) table->sides[side].end_slope = table->capacity;
  return STBDDC_OK;
}

void fem_table_free(FemHeatTable *table)
{
  for (int side = 0; side < 2; side++) free(table->sides[side].knots.at);
}

stbddc_status fem_table_find(FemHeatTable *table, double u, FemSegment *segment)
{
  const int side = u < table->anchor;
  const FemTableSide *of = &table->sides[side];
  const double distance = fabs(u - table->anchor), sign = direction(side);
  while (!of->flaw && last_knot(of).distance <= distance) TRY(add_block(table, side));
  const int64_t k = find_knot(of, distance);
  const bool is_past_end = k == of->knots.count - 1;
  const FemKnot near = of->knots.at[k], far = is_past_end ? (FemKnot){HUGE_VAL, 0} : of->knots.at[k + 1];
  const double slope = is_past_end ? of->end_slope : slope_between(of, k, k + 1);
  *segment = (FemSegment){table->anchor + sign * (side ? far : near).distance,
                          table->anchor + sign * (side ? near : far).distance,
                          sign * (near.heat + slope * (distance - near.distance)), slope};
  return STBDDC_OK;
}

stbddc_status fem_table_require_sound(const FemHeatTable *table, double u)
{
  const int side = u < table->anchor;
  const FemTableSide *of = &table->sides[side];
  const double end = last_knot(of).distance;
  if (!of->flaw || fabs(u - table->anchor) <= end + FLAW_MARGIN * scale_at(table, side, end)) return STBDDC_OK;
  fem_format(table->message, FEM_MESSAGE_SIZE, "%s just %s u = %.6g, and the solution goes past that", of->flaw,
             side ? "below" : "above", table->anchor + direction(side) * end);
  return STBDDC_ERROR_ARGUMENT;
}
