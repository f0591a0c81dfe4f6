/* The two steps that compute a panel of a factor. Its columns are the lanes. */
#pragma once
#include "linalg/kernels/triangular.h"

_Static_assert(WIDTH == PANEL_COLUMNS, "a row of lanes holds a row of a panel");

INLINE void update_strips(int columns, const PanelRows *l, const double *pivots, const PanelRows *u, int32_t first,
                          double *x)
{
  double known[PANEL_COLUMNS][WIDTH];
  UNROLLED (c, columns)
    UNROLLED (p, PARTS) store(known[c], p, (Vector){0});
  for (int32_t r = 0; r < u->shape.rows; r++) {
    UNROLLED (c, columns) known[c][u->rows[r] - first] = u->values[r * columns + c];
  }
  const int parts = strip_parts(columns);
  for (int lane = 0; lane < WIDTH; lane += parts * VECTOR_LANES) {
    Vector own[PANEL_COLUMNS][PARTS];
    UNROLLED (c, columns)
      UNROLLED (p, parts) own[c][p] = pivots[c] * load(known[c] + lane, p);
    subtract_strip(columns, parts, own, l->shape.rows, l->rows, l->values, x + lane);
  }
}

static void update(const PanelRows *l, const double *pivots, const PanelRows *u, int32_t first, double *x)
{
  WITH_CONSTANT(l->shape.columns, update_strips, l, pivots, u, first, x);
}

INLINE void divide_rows(int columns, const PivotBlock *block, double *x, const PanelRows *l)
{
  double *restrict values = l->values;
  for (int32_t r = 0; r < l->shape.rows; r++, values += columns) {
    double *row = x + (int64_t)l->rows[r] * WIDTH, own[PANEL_COLUMNS];
    UNROLLED (c, columns) {
      own[c] = row[c];
      UNROLLED (k, c) own[c] -= own[k] * block->upper[k][c];
      values[c] = own[c] *= block->inverse_pivots[c];
    }
    UNROLLED (p, PARTS) store(row, p, (Vector){0});
  }
}

static void divide(const PivotBlock *block, double *x, const PanelRows *l)
{
  WITH_CONSTANT(l->shape.columns, divide_rows, block, x, l);
}
