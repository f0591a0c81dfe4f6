/* Substitution by rows, on strided vectors. */
#pragma once
#include "linalg/kernels/products.h"

enum { SWEEP_SUMS = PARTS <= 2 ? 3 : 1 };

INLINE void sweep_row(Sparse a, const double *scale, int64_t i, Operands o, int64_t y_stride)
{
  Vector sum[SWEEP_SUMS][PARTS];
  UNROLLED (s, SWEEP_SUMS)
    UNROLLED (p, PARTS) sum[s][p] = s ? (Vector){0} : scale[i] * load(o.x + i * o.x_stride, p);
  int64_t k = a.start[i];
  const int64_t stop = a.start[i + 1];
  for (; k + SWEEP_SUMS < stop; k += SWEEP_SUMS) {
    UNROLLED (s, SWEEP_SUMS) add_scaled_row(sum[s], a.values[k + s], o.y + a.index[k + s] * y_stride);
  }
  UNROLLED (s, SWEEP_SUMS - 1)
    UNROLLED (p, PARTS) sum[0][p] += sum[s + 1][p];
  /* The last entry comes after the sums have met, so only one operation waits for the row before. */
  for (; k < stop; k++) add_scaled_row(sum[0], a.values[k], o.y + a.index[k] * y_stride);
  UNROLLED (p, PARTS) store(o.y + i * y_stride, p, sum[0][p]);
}

static void sweep(const Sparse *matrix, const double *scale, int64_t first, int64_t stop, const Operands *operands)
{
  const Sparse a = *matrix;
  const Operands o = *operands;
  const int64_t step = first < stop ? 1 : -1;
  if (o.y_stride == WIDTH)
    for (int64_t i = first; i != stop; i += step) sweep_row(a, scale, i, o, WIDTH);
  else
    for (int64_t i = first; i != stop; i += step) sweep_row(a, scale, i, o, o.y_stride);
}
