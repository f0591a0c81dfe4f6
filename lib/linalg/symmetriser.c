#include "linalg/symmetriser.h"

/* A pair that is this small against its diagonal entries may be a rounded zero, whose ratio means nothing. */
static const double LEAST_STRENGTH = 1e-11;
/* Ratios that are right to rounding leave far less than this. */
static const double GREATEST_MISMATCH = 1e-8;
/* Scaled rows reach their whole range within a few neighbours. A flow gains the same ratio in every cell. */
static const double STEPS_ACROSS_RANGE = 4;

static double diagonal_of(const Sparse *a, int32_t i)
{
  return fabs(a->values[sparse_find(a, i, i)]);
}

/* The size of the pair at place p of row i, which no scaling of rows or columns changes, or 0 if it is of no use. */
static double pair_strength(const Sparse *a, int32_t i, int32_t p, double *ratio)
{
  const int32_t j = a->index[p];
  const double mirrored = a->values[sparse_find(a, j, i)];
  *ratio = a->values[p] / mirrored;
  if (i == j || !(*ratio > 0 && isfinite(*ratio))) return 0;
  const double strength = sqrt(fabs(a->values[p]) / diagonal_of(a, i)) * sqrt(fabs(mirrored) / diagonal_of(a, j));
  return strength > LEAST_STRENGTH ? fmin(strength, 1) : 0;
}

stbddc_status symmetriser_find(Runtime *rt, const Sparse *a, double *factors, int32_t *roots)
{
  SCOPED int32_t *queue = NULL;
  ALLOCATE(rt, queue, a->rows);
  for (int32_t i = 0; i < a->rows; i++) roots[i] = -1;
  for (int32_t root = 0; root < a->rows; root++) {
    if (roots[root] >= 0) continue;
    roots[root] = queue[0] = root;
    factors[root] = 1;
    for (int32_t next = 0, queued = 1; next < queued; next++)
      for (int32_t i = queue[next], p = a->start[i]; p < a->start[i + 1]; p++) {
        double ratio;
        if (roots[a->index[p]] >= 0 || !pair_strength(a, i, p, &ratio)) continue;
        roots[queue[queued++] = a->index[p]] = root;
        factors[a->index[p]] = factors[i] * ratio;
      }
  }
  return STBDDC_OK;
}

void symmetriser_check(const Sparse *a, const double *factors, SymmetriserCheck *check)
{
  for (int32_t i = 0; i < a->rows; i++) {
    check->greatest = fmax(check->greatest, factors[i]);
    check->inverse_of_least = fmax(check->inverse_of_least, 1 / factors[i]);
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++) {
      double ratio;
      const double strength = pair_strength(a, i, p, &ratio);
      if (!strength) continue;
      check->mismatch = fmax(check->mismatch, strength * fabs(ratio * (factors[i] / factors[a->index[p]]) - 1));
      check->steepest = fmax(check->steepest, ratio);
    }
  }
}

bool symmetriser_is_sound(const SymmetriserCheck *check)
{
  const double range = check->greatest * check->inverse_of_least;
  return check->mismatch <= GREATEST_MISMATCH && range > 1 + GREATEST_MISMATCH && isfinite(range) &&
         range <= pow(check->steepest, STEPS_ACROSS_RANGE);
}
