#include "kits/iga/splines/basis.h"
#include "base/index_map.h"
#include "base/memory.h"

const char *axis_name(int axis)
{
  static const char *const names[AXES] = {"the first axis", "the second axis", "the third axis", "the time axis"};
  return names[axis];
}

static stbddc_status degree_check(Runtime *rt, const char *name, int degree)
{
  REQUIRE(rt, degree >= 0, STBDDC_ERROR_ARGUMENT, "%s has the negative degree %d", name, degree);
  REQUIRE(rt, degree <= MAX_DEGREE, STBDDC_ERROR_LIMIT, "%s has degree %d, and the limit is %d", name, degree,
          MAX_DEGREE);
  return STBDDC_OK;
}

static stbddc_status count_check(Runtime *rt, const char *name, double count)
{
  REQUIRE(rt, count <= MAX_FUNCTIONS, STBDDC_ERROR_LIMIT, "%s would have %.0f B-splines, and the limit is %d", name,
          count, MAX_FUNCTIONS);
  return STBDDC_OK;
}

stbddc_status knots_check(Runtime *rt, const char *name, int degree, int64_t knot_count, const double *knots)
{
  TRY(degree_check(rt, name, degree));
  REQUIRE(rt, knots, STBDDC_ERROR_ARGUMENT, "the knots of %s are NULL", name);
  REQUIRE(rt, knot_count >= 2 * degree + 2, STBDDC_ERROR_ARGUMENT, "%s has %lld knots, but degree %d needs at least %d",
          name, (long long)knot_count, degree, 2 * degree + 2);
  TRY(count_check(rt, name, (double)(knot_count - degree - 1)));
  for (int i = 0; i < knot_count; i++) {
    REQUIRE(rt, isfinite(knots[i] - knots[0]), STBDDC_ERROR_NOT_FINITE, "the knots of %s are not finite", name);
    REQUIRE(rt, i == 0 || knots[i] >= knots[i - 1], STBDDC_ERROR_ARGUMENT,
            "the knots of %s decrease from %.15g to %.15g", name, knots[i - 1], knots[i]);
  }
  for (int first = 0, next = 0; first < knot_count; first = next) {
    while (next < knot_count && knots[next] == knots[first]) next++;
    const bool is_end = first == 0 || next == knot_count;
    REQUIRE(rt, is_end ? next - first == degree + 1 : next - first <= degree, STBDDC_ERROR_ARGUMENT,
            "the knot %.15g of %s has multiplicity %d, but degree %d needs %s %d", knots[first], name, next - first,
            degree, is_end ? "that of an end to be" : "it to be at most", degree + is_end);
  }
  return STBDDC_OK;
}

static int32_t find_span(const Basis *basis, double x)
{
  int32_t low = basis->degree, high = basis->count;
  while (high - low > 1) {
    const int32_t middle = (low + high) / 2;
    *(x < basis->knots[middle] ? &high : &low) = middle;
  }
  return low;
}

/* One step of the Cox-de Boor recurrence, or of that for the derivative, from degree k - 1 to k in place. */
static void raise_degree(const double *span, int k, double x, bool differentiate, double *values)
{
  double carry = 0;
  for (int j = 0; j < k; j++) {
    const double left = span[j + 1 - k], right = span[j + 1], share = values[j] / (right - left);
    values[j] = carry + (differentiate ? -k : right - x) * share;
    carry = (differentiate ? k : x - left) * share;
  }
  values[k] = carry;
}

int32_t basis_evaluate(const Basis *basis, double x, int derivatives, double *values)
{
  const int degree = basis->degree;
  const int32_t span = find_span(basis, x);
  for (int order = 0; order <= derivatives; order++, values += degree + 1) {
    values[0] = order <= degree;
    for (int k = 1; k <= degree; k++) raise_degree(basis->knots + span, k, x, k > degree - order, values);
  }
  return span - degree;
}

double basis_greville(const Basis *basis, int32_t i)
{
  if (basis->degree == 0) return (basis_start(basis) + basis_end(basis)) / 2;
  const double *inside = basis->knots + i + 1;
  double sum = 0;
  for (int j = 1; j < basis->degree; j++) sum += inside[j] - inside[0];
  return inside[0] + sum / basis->degree;
}

int32_t basis_next_span(const Basis *basis, int32_t span)
{
  do span++;
  while (span < basis->count && basis->knots[span] == basis->knots[span + 1]);
  return span;
}

int32_t basis_span_count(const Basis *basis)
{
  int32_t count = 0;
  for (int32_t s = basis->degree; s < basis->count; s = basis_next_span(basis, s)) count++;
  return count;
}

static stbddc_status basis_allocate(Runtime *rt, int degree, int32_t count, Basis *basis)
{
  *basis = (Basis){.degree = degree, .count = count};
  ALLOCATE(rt, basis->knots, count + degree + 1);
  return STBDDC_OK;
}

static stbddc_status basis_create(Runtime *rt, int axis, int degree, int64_t knot_count, const double *knots,
                                  Basis *basis)
{
  TRY(knots_check(rt, axis_name(axis), degree, knot_count, knots));
  TRY(basis_allocate(rt, degree, (int32_t)knot_count - degree - 1, basis));
  for (int i = 0; i < knot_count; i++)
    basis->knots[i] = axis == TIME ? knots[i] : (knots[i] - knots[0]) / (knots[knot_count - 1] - knots[0]);
  return STBDDC_OK;
}

static double part_count(const Basis *coarse, int32_t span, int64_t spans)
{
  const double rounding = 1e-9;
  const double share = (coarse->knots[span + 1] - coarse->knots[span]) / (basis_end(coarse) - basis_start(coarse));
  return ceil(share * (double)spans * (1 - rounding));
}

/* How often the knot at the end of a coarse span stands in the refined vector. */
static int multiplicity_after(const Basis *coarse, int32_t span, int degree)
{
  const int32_t next = basis_next_span(coarse, span);
  if (next == coarse->count) return degree + 1;
  const int smoothness = coarse->degree - (next - span);
  return MAX(1, degree - smoothness);
}

static stbddc_status basis_refine(Runtime *rt, int axis, const Basis *coarse, int degree, int64_t spans, Basis *basis)
{
  TRY(degree_check(rt, axis_name(axis), degree));
  REQUIRE(rt, spans >= 1, STBDDC_ERROR_ARGUMENT, "%s has %lld spans, but needs at least 1", axis_name(axis),
          (long long)spans);
  double count = 0;
  for (int32_t s = coarse->degree; s < coarse->count; s = basis_next_span(coarse, s))
    count += part_count(coarse, s, spans) - 1 + multiplicity_after(coarse, s, degree);
  TRY(count_check(rt, axis_name(axis), count));
  TRY(basis_allocate(rt, degree, (int32_t)count, basis));
  double *knot = basis->knots;
  for (int i = 0; i <= degree; i++) *knot++ = basis_start(coarse);
  for (int32_t s = coarse->degree; s < coarse->count; s = basis_next_span(coarse, s)) {
    const double left = coarse->knots[s], right = coarse->knots[s + 1], parts = part_count(coarse, s, spans);
    for (int i = 1; i < (int)parts; i++) *knot++ = left + (right - left) * i / parts;
    for (int i = multiplicity_after(coarse, s, degree); i > 0; i--) *knot++ = right;
  }
  return STBDDC_OK;
}

/* Fills in the axes that are not in use. Scaling and cutting round, so they may have merged knots. */
static stbddc_status splines_complete(Runtime *rt, int dimension, Splines *splines)
{
  splines->dimension = dimension;
  splines->layer = 1;
  for (int k = 0; k < AXES; k++) {
    Basis *basis = &splines->axis[k];
    if (!basis->knots) TRY(basis_create(rt, k, 0, 2, (double[]){0, 1}, basis));
    TRY(knots_check(rt, axis_name(k), basis->degree, basis->count + basis->degree + 1, basis->knots));
    if (k != TIME) splines->layer *= basis->count;
  }
  return STBDDC_OK;
}

stbddc_status splines_create(Runtime *rt, int dimension, const int32_t *degrees, const int64_t *knot_counts,
                             const double *knots, Splines *splines)
{
  REQUIRE(rt, degrees && knot_counts, STBDDC_ERROR_ARGUMENT, "the degrees or the knot counts are NULL");
  for (int i = 0; i <= dimension; knots += knot_counts[i++]) {
    const int axis = axis_at(dimension, i);
    TRY(basis_create(rt, axis, degrees[i], knot_counts[i], knots, &splines->axis[axis]));
  }
  return splines_complete(rt, dimension, splines);
}

stbddc_status splines_create_constant(Runtime *rt, int dimension, double start, double end, Splines *splines)
{
  REQUIRE(rt, isfinite(end - start) && end > start, STBDDC_ERROR_ARGUMENT,
          "time runs from %g to %g, but must end after it starts and be finite", start, end);
  TRY(basis_create(rt, TIME, 0, 2, (double[]){start, end}, &splines->axis[TIME]));
  return splines_complete(rt, dimension, splines);
}

stbddc_status splines_refine(Runtime *rt, const Splines *coarse, const int32_t *degrees, const int64_t *spans,
                             Splines *splines)
{
  REQUIRE(rt, degrees && spans, STBDDC_ERROR_ARGUMENT, "the degrees or the numbers of spans are NULL");
  for (int i = 0; i <= coarse->dimension; i++) {
    const int axis = axis_at(coarse->dimension, i);
    TRY(basis_refine(rt, axis, &coarse->axis[axis], degrees[i], spans[i], &splines->axis[axis]));
  }
  return splines_complete(rt, coarse->dimension, splines);
}

void splines_free(Splines *splines)
{
  for (int k = 0; k < AXES; k++) RELEASE(splines->axis[k].knots);
}

double splines_cell_diameter(const Splines *splines)
{
  double diameter = 0;
  for (int i = 0; i <= splines->dimension; i++) {
    const Basis *basis = &splines->axis[axis_at(splines->dimension, i)];
    double longest = 0;
    for (int32_t s = basis->degree; s < basis->count; s++)
      longest = MAX(longest, basis->knots[s + 1] - basis->knots[s]);
    diameter = hypot(diameter, longest / (basis_end(basis) - basis_start(basis)));
  }
  return diameter;
}

uint64_t splines_hash(const Splines *splines)
{
  uint64_t hash = hash_integer((uint64_t)splines->layer);
  for (const Basis *basis = splines->axis; basis < splines->axis + AXES; basis++)
    hash = hash_bytes(hash, basis->knots, sizeof(double) * (size_t)(basis->count + basis->degree + 1));
  return hash;
}
