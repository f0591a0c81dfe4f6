#include "precond/bddc/primal/modes.h"

/* At the distance between two centres, a patch has fallen to exp(-PATCH_DECAY): smooth, but still distinct. */
static const double PATCH_DECAY = 1.5;
/* A mode is dropped unless the squares of its new part on the interior are this much of its own, before and after it is
 * made orthogonal. The matrix of the constraints would else be ill conditioned. */
static const double LEAST_NEW_PART = 1e-6, LEAST_INTERIOR_PART = 1e-3;

/* table[axis][degree + 1][free] gets the Chebyshev polynomials over the subdomain's bounding box. */
static void tabulate_polynomials(const Decomposition *dec, const Subdomain *sub, int degree, double *table)
{
  const int64_t n = sub->free;
  for (int axis = 0; axis < dec->dimension; axis++, table += (degree + 1) * n) {
    const double *coordinates = dec->coordinates + axis;
    double low = INFINITY, high = -INFINITY;
    for (int32_t i = 0; i < sub->total; i++) {
      low = fmin(low, coordinates[(int64_t)sub->dofs[i] * dec->dimension]);
      high = fmax(high, coordinates[(int64_t)sub->dofs[i] * dec->dimension]);
    }
    for (int64_t i = 0; i < n; i++) {
      const double x =
          high > low ? 2 * (coordinates[(int64_t)sub->dofs[i] * dec->dimension] - low) / (high - low) - 1 : 0;
      for (int j = 0; j <= degree; j++)
        table[j * n + i] = j == 0 ? 1 : j == 1 ? x : 2 * x * table[(j - 1) * n + i] - table[(j - 2) * n + i];
    }
  }
}

static stbddc_status fill_polynomials(const Decomposition *dec, const Subdomain *sub, int degree, int32_t count,
                                      double *functions)
{
  const int64_t n = sub->free;
  SCOPED double *table = NULL;
  ALLOCATE(dec->grid->rt, table, dec->dimension * (degree + 1) * n);
  tabulate_polynomials(dec, sub, degree, table);
  for (int32_t f = 0; f < count; f++) {
    for (int64_t i = 0; i < n; i++) functions[f * n + i] = 1;
    for (int axis = 0, rest = f; axis < dec->dimension; axis++, rest /= degree + 1)
      for (int64_t i = 0; i < n; i++)
        functions[f * n + i] *= table[(axis * (degree + 1) + rest % (degree + 1)) * n + i];
  }
  return STBDDC_OK;
}

/* Each patch is centred on the DOF farthest from the earlier centres. The patches overlap smoothly and sum to 1, so
 * the constant can stand for the first. */
static stbddc_status fill_patches(Runtime *rt, const LocalPattern *pattern, int32_t count, double *functions)
{
  const int64_t total = pattern->graph.rows, n = pattern->subdomain->free;
  SCOPED int32_t *work = NULL;
  ALLOCATE(rt, work, 3 * total);
  if (!total) return STBDDC_OK;
  int32_t *nearest = work, *distance = work + total, *queue = work + 2 * total, centre = 0;
  for (int32_t f = -1; f < count; f++) {
    for (int64_t i = 0; i < total; i++) distance[i] = (int32_t)total;
    for (int64_t i = 0; f <= 0 && i < total; i++) nearest[i] = (int32_t)total;
    pattern_spread(pattern, centre, distance, queue);
    centre = pattern_spread(pattern, centre, nearest, queue);
    for (int64_t i = 0; f >= 0 && i < n; i++) functions[f * n + i] = distance[i];
  }
  const double radius = MAX(1, nearest[centre]);
  for (int64_t i = 0; i < n; i++) {
    double sum = 0;
    for (double *value = functions + i; value < functions + count * n; value += n)
      sum += *value = exp(-PATCH_DECAY * (*value / radius) * (*value / radius));
    for (int32_t f = 0; f < count; f++) functions[f * n + i] = f ? functions[f * n + i] / sum : 1;
  }
  return STBDDC_OK;
}

static double dot(int64_t n, const double *x, const double *y)
{
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
  for (int64_t i = 0; i < n; i++) sum += x[i] * y[i];
  return sum;
}

/* Makes the next mode orthonormal to the others on the interior, and keeps it if enough of it is left. The objects'
 * constraints do not see the interior, so all constraints are then independent. */
static void keep_if_independent(const Subdomain *sub, Modes *modes)
{
  const int64_t n = sub->free;
  double *mode = modes->values + modes->count * n;
  const double before = dot(n, mode, mode);
  for (const double *other = modes->values; other < mode; other += n) {
    const double part = dot(sub->interior, mode, other);
    for (int64_t i = 0; i < n; i++) mode[i] -= part * other[i];
  }
  const double left = dot(sub->interior, mode, mode);
  if (!(left > LEAST_NEW_PART * before && left > LEAST_INTERIOR_PART * dot(n, mode, mode))) return;
  for (int64_t i = 0; i < n; i++) mode[i] /= sqrt(left);
  modes->count++;
}

stbddc_status modes_create(const Decomposition *dec, const LocalPattern *pattern, int degree, Modes *modes)
{
  const Subdomain *sub = pattern->subdomain;
  const int64_t n = sub->free;
  while (degree > 0 && pow(degree + 1, modes_dimension(dec)) * dec->field_count > sub->interior) degree--;
  const int32_t count = (int32_t)pow(degree + 1, modes_dimension(dec));
  SCOPED double *functions = NULL;
  ALLOCATE(dec->grid->rt, functions, count * n);
  ALLOCATE(dec->grid->rt, modes->values, (int64_t)count * dec->field_count * n);
  if (dec->dimension) TRY(fill_polynomials(dec, sub, degree, count, functions));
  else TRY(fill_patches(dec->grid->rt, pattern, count, functions));
  for (int component = 0; component < dec->field_count; component++)
    for (int32_t f = 0; f < count; f++) {
      for (int64_t i = 0; i < n; i++)
        modes->values[modes->count * n + i] = dec->components[sub->dofs[i]] == component ? functions[f * n + i] : 0;
      keep_if_independent(sub, modes);
    }
  return STBDDC_OK;
}
