/* Inner products and linear combinations of long vectors, several in one pass. */
#pragma once
#include "linalg/kernels/simd.h"
#include <string.h>

enum { DOT_GROUP = MIN(4, HELD / PARTS) };

INLINE double sum_of_lanes(const Vector *row)
{
  Vector vector = row[0];
  UNROLLED (p, PARTS - 1) vector += row[p + 1];
  Real lanes[VECTOR_LANES];
  double sum = 0;
  memcpy(lanes, &vector, sizeof lanes);
  UNROLLED (lane, VECTOR_LANES) sum += lanes[lane];
  return sum;
}

INLINE void dot_group(int count, int64_t first, int64_t end, const double *const *vectors, const double *x,
                      double *results)
{
  Vector sum[DOT_GROUP][PARTS];
  UNROLLED (j, count)
    UNROLLED (p, PARTS) sum[j][p] = (Vector){0};
  for (int64_t i = first; i < end; i += WIDTH) {
    UNROLLED (j, count)
      UNROLLED (p, PARTS) sum[j][p] += load((const Real *)vectors[j] + i, p) * load((const Real *)x + (i - first), p);
  }
  UNROLLED (j, count) results[j] += sum_of_lanes(sum[j]);
}

static void dots(int64_t first, int64_t end, int count, const double *const *vectors, const double *x, double *results)
{
  int j = 0;
  for (; j + DOT_GROUP <= count; j += DOT_GROUP) dot_group(DOT_GROUP, first, end, vectors + j, x, results + j);
  for (; j < count; j++) dot_group(1, first, end, vectors + j, x, results + j);
}

static void combine(int64_t first, int64_t end, int count, const double *const *vectors, const double *weights,
                    double scale, double *y)
{
  for (int64_t i = first; i < end; i += WIDTH) {
    Vector sum[PARTS];
    UNROLLED (p, PARTS) sum[p] = (Vector){0};
    if (scale != 0) add_scaled_row(sum, (Real)scale, (const Real *)y + i);
    for (int j = 0; j < count; j++) add_scaled_row(sum, (Real)weights[j], (const Real *)vectors[j] + i);
    update_row((Real *)y + i, SET, sum);
  }
}
