#include "kits/iga/splines/lattice.h"
#include "base/memory.h"

/* Point i of the n-point Gauss rule on (0, 1), by Newton's method on the Legendre polynomial. */
static void gauss_point(int n, int i, double *at, double *weight)
{
  enum { NEWTON_STEPS = 8 };
  double x = -cos(M_PI * (i + 0.75) / (n + 0.5)), slope = 1;
  for (int step = 0; step < NEWTON_STEPS; step++) {
    double before = 1, value = x;
    for (int k = 2; k <= n; k++) {
      const double next = ((2 * k - 1) * x * value - (k - 1) * before) / k;
      before = value, value = next;
    }
    slope = n * (x * value - before) / (x * x - 1);
    x -= value / slope;
  }
  *at = (x + 1) / 2;
  *weight = 1 / ((1 - x * x) * slope * slope);
}

static stbddc_status points_allocate(Runtime *rt, int32_t count, Points *points)
{
  points->count = points->step = count;
  ALLOCATE(rt, points->at, count);
  ALLOCATE(rt, points->weights, count);
  for (int32_t i = 0; i < count; i++) points->weights[i] = 1;
  return STBDDC_OK;
}

static stbddc_status points_on_spans(Runtime *rt, const Basis *basis, Rule rule, bool is_time, Points *points)
{
  enum { LEAST_EVEN = 24 };
  const bool is_gauss = rule.kind == RULE_GAUSS, with_end = is_time || !is_gauss;
  const int32_t spans = basis_span_count(basis);
  int n = rule.per_span ? rule.per_span : basis->degree + rule.above_degree;
  if (!is_gauss) n = basis->degree ? (int)MAX(2, divide_up(LEAST_EVEN, spans)) : 1;
  TRY(points_allocate(rt, spans * n + with_end, points));
  for (int i = 0; i < n; i++) {
    double at = (double)i / n, weight = 1;
    if (is_gauss) gauss_point(n, i, &at, &weight);
    for (int32_t s = basis->degree, place = i; s < basis->count; s = basis_next_span(basis, s), place += n) {
      const double length = basis->knots[s + 1] - basis->knots[s];
      points->at[place] = basis->knots[s] + at * length;
      points->weights[place] = weight * length;
    }
  }
  if (with_end) points->at[points->count - 1] = basis_end(basis), points->weights[points->count - 1] = 0;
  return STBDDC_OK;
}

static stbddc_status points_create(Runtime *rt, const Basis *basis, Rule rule, bool is_time, Points *points)
{
  if (rule.kind == RULE_GAUSS || rule.kind == RULE_EVEN) return points_on_spans(rt, basis, rule, is_time, points);
  TRY(points_allocate(rt, rule.kind == RULE_SINGLE ? 1 : basis->count, points));
  for (int32_t i = 0; i < points->count; i++) points->at[i] = basis_greville(basis, i);
  return STBDDC_OK;
}

stbddc_status lattice_create(Runtime *rt, const Splines *splines, Rule rule, Lattice *lattice)
{
  const int dimension = splines->dimension;
  *lattice = (Lattice){.dimension = dimension, .block_count = 1, .capacity = 1};
  for (int k = 0; k < AXES; k++) {
    Points *points = &lattice->axis[k];
    const bool is_used = k < dimension || k == TIME;
    TRY(points_create(rt, &splines->axis[k], is_used ? rule : (Rule){.kind = RULE_SINGLE}, k == TIME, points));
    if (k >= dimension) continue;
    if (rule.block_points) {
      const double edge = pow((double)rule.block_points / (double)lattice->capacity, 1.0 / (dimension - k));
      points->step = (int32_t)divide_up(points->count, divide_up(points->count, (int64_t)ceil(edge)));
    }
    lattice->capacity *= points->step;
    lattice->block_count *= divide_up(points->count, points->step);
  }
  return STBDDC_OK;
}

void lattice_free(Lattice *lattice)
{
  for (int k = 0; k < AXES; k++) {
    RELEASE(lattice->axis[k].at, lattice->axis[k].weights);
  }
}

Block lattice_block(const Lattice *lattice, int64_t index, int32_t time)
{
  Block block = {.time = time, .count = 1};
  for (int k = 0; k < 3; k++) {
    const Points *points = &lattice->axis[k];
    const int64_t blocks = divide_up(points->count, points->step);
    block.from[k] = (int32_t)(index % blocks) * points->step;
    block.size[k] = MIN(points->step, points->count - block.from[k]);
    block.count *= block.size[k];
    index /= blocks;
  }
  return block;
}
