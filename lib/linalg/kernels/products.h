/* Sparse and dense products, and moves of rows, on strided vectors. */
#pragma once
#include "linalg/kernels/simd.h"

/* Independent sums hide the latency of the additions. */
enum { SPARSE_SUMS = PARTS <= 2 ? 4 : 1, DENSE_ROWS = MIN(8, HELD / PARTS) };

INLINE void multiply_rows(Sparse a, int64_t first, int64_t end, Operands o, int64_t x_stride)
{
  for (int64_t i = first; i < end; i++) {
    int64_t k = a.start[i];
    const int64_t stop = a.start[i + 1];
    if (k == stop && !overwrites(o.update)) continue;
    Vector sum[SPARSE_SUMS][PARTS];
    UNROLLED (s, SPARSE_SUMS)
      UNROLLED (p, PARTS) sum[s][p] = (Vector){0};
    for (; k + SPARSE_SUMS <= stop; k += SPARSE_SUMS) {
      UNROLLED (s, SPARSE_SUMS) add_scaled_row(sum[s], a.values[k + s], o.x + a.index[k + s] * x_stride);
    }
    for (; k < stop; k++) add_scaled_row(sum[0], a.values[k], o.x + a.index[k] * x_stride);
    UNROLLED (s, SPARSE_SUMS - 1)
      UNROLLED (p, PARTS) sum[0][p] += sum[s + 1][p];
    update_row(o.y + i * o.y_stride, o.update, sum[0]);
  }
}

static void multiply(const Sparse *a, int64_t first, int64_t end, const Operands *operands)
{
  /* A constant stride saves a multiplication for each entry. */
  if (operands->x_stride == WIDTH) multiply_rows(*a, first, end, *operands, WIDTH);
  else multiply_rows(*a, first, end, *operands, operands->x_stride);
}

static void multiply_each(const Sparse *a, int64_t stride, int64_t first, int64_t end, const Operands *operands)
{
  enum { READ_AHEAD = 256 }; /* values, which come from memory and are used once */
  const Operands o = *operands;
  for (int64_t i = first; i < end; i++) {
    Vector sum[PARTS];
    UNROLLED (p, PARTS) sum[p] = (Vector){0};
    for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
      const double *values = a->values + k * stride, *x = o.x + a->index[k] * o.x_stride;
      UNROLLED (line, WIDTH / 8) __builtin_prefetch(values + READ_AHEAD + 8L * line);
      UNROLLED (p, PARTS) sum[p] += load(values, p) * load(x, p);
    }
    update_row(o.y + i * o.y_stride, o.update, sum);
  }
}

/* `stride` separates the entries of a matrix that has values for each lane, and is 0 for one that all lanes share. */
INLINE void multiply_difference_rows(Sparse a, int64_t stride, const int32_t *anchors, int64_t first, int64_t end,
                                     Operands o)
{
  for (int64_t i = first; i < end; i++) {
    Vector sum[PARTS], of_anchors[PARTS], size[PARTS];
    UNROLLED (p, PARTS) sum[p] = of_anchors[p] = size[p] = (Vector){0};
    for (int64_t k = a.start[i]; k < a.start[i + 1]; k++) {
      const double *x = o.x + a.index[k] * o.x_stride, *anchor = o.x + (anchors ? anchors[k] : i) * o.x_stride;
      UNROLLED (p, PARTS) {
        const Vector value = stride ? load(a.values + k * stride, p) : a.values[k] - (Vector){0};
        const Vector term = value * load(anchor, p);
        sum[p] += value * (load(x, p) - load(anchor, p));
        of_anchors[p] += term;
        size[p] += magnitude(term);
      }
    }
    UNROLLED (p, PARTS) sum[p] += keep_if_above(of_anchors[p], ROW_SUM_ROUNDING * size[p]);
    update_row(o.y + i * o.y_stride, o.update, sum);
  }
}

static void multiply_differences(const Sparse *a, int64_t stride, const int32_t *anchors, int64_t first, int64_t end,
                                 const Operands *operands)
{
  if (stride || anchors) multiply_difference_rows(*a, stride, anchors, first, end, *operands);
  else multiply_difference_rows(*a, 0, NULL, first, end, *operands);
}

/* Takes `rows` rows at a time while they last, and returns the first row that is left. */
INLINE int64_t multiply_blocks(int rows, const double *a, Strides strides, int64_t columns, int64_t i, int64_t end,
                               Operands o)
{
  for (; i + rows <= end; i += rows) {
    Vector sum[DENSE_ROWS][PARTS];
    UNROLLED (r, rows)
      UNROLLED (p, PARTS) sum[r][p] = (Vector){0};
    for (int64_t k = 0; k < columns; k++) {
      UNROLLED (r, rows) add_scaled_row(sum[r], a[(i + r) * strides.row + k * strides.column], o.x + k * o.x_stride);
    }
    UNROLLED (r, rows) update_row(o.y + (i + r) * o.y_stride, o.update, sum[r]);
  }
  return i;
}

static void multiply_dense(const double *a, Strides strides, int64_t columns, int64_t first, int64_t end,
                           const Operands *operands)
{
  first = multiply_blocks(DENSE_ROWS, a, strides, columns, first, end, *operands);
  if (DENSE_ROWS > 4) first = multiply_blocks(4, a, strides, columns, first, end, *operands);
  if (DENSE_ROWS > 2) first = multiply_blocks(2, a, strides, columns, first, end, *operands);
  if (DENSE_ROWS > 1) multiply_blocks(1, a, strides, columns, first, end, *operands);
}

INLINE void move_rows(const int32_t *from, const int32_t *to, const double *scales, int64_t first, int64_t end,
                      Operands o)
{
  for (int64_t i = first; i < end; i++) {
    Vector row[PARTS];
    UNROLLED (p, PARTS) row[p] = (scales ? scales[i] : 1) * load(o.x + (from ? from[i] : i) * o.x_stride, p);
    update_row(o.y + (to ? to[i] : i) * o.y_stride, o.update, row);
  }
}

static void move(const int32_t *from, const int32_t *to, const double *scales, int64_t first, int64_t end,
                 const Operands *operands)
{
  if (scales) move_rows(from, to, scales, first, end, *operands);
  else move_rows(from, to, NULL, first, end, *operands);
}
