/* Triangular solves. The unknowns of a panel stay in registers while its rows stream past. */
#pragma once
#include "linalg/kernels/simd.h"
#if WIDTH == 1
#include "linalg/kernels/single.h"
#endif

/* Calls function(columns, ...) with `columns` as a constant. */
#define WITH_CONSTANT(columns, function, ...)                                                                          \
  switch (columns) {                                                                                                   \
  case 1: function(1, __VA_ARGS__); break;                                                                             \
  case 2: function(2, __VA_ARGS__); break;                                                                             \
  case 3: function(3, __VA_ARGS__); break;                                                                             \
  case 4: function(4, __VA_ARGS__); break;                                                                             \
  case 5: function(5, __VA_ARGS__); break;                                                                             \
  case 6: function(6, __VA_ARGS__); break;                                                                             \
  case 7: function(7, __VA_ARGS__); break;                                                                             \
  default: function(PANEL_COLUMNS, __VA_ARGS__); break;                                                                \
  }

/* The parts of a row that one pass over a panel takes: all, if the registers hold them. */
INLINE int strip_parts(int columns)
{
  const int fit = HELD / columns;
  return MIN(PARTS, fit >= 8 ? 8 : fit >= 4 ? 4 : fit >= 2 ? 2 : 1);
}

/* The updates of one row wait for each other, so several rows take turns. */
enum { ROWS_AT_ONCE = HELD / 6 };

INLINE void subtract_rows(int count, int columns, int parts, Vector own[][PARTS], const int32_t *rows,
                          const Real *values, Real *x)
{
  Real *row[ROWS_AT_ONCE];
  Vector sum[ROWS_AT_ONCE][PARTS];
  UNROLLED (r, count) {
    row[r] = x + (int64_t)rows[r] * WIDTH;
    UNROLLED (p, parts) sum[r][p] = load(row[r], p);
  }
  UNROLLED (c, columns)
    UNROLLED (r, count)
      UNROLLED (p, parts) sum[r][p] -= values[r * columns + c] * own[c][p];
  UNROLLED (r, count)
    UNROLLED (p, parts) store(row[r], p, sum[r][p]);
}

/* Each of the rows of x loses its row of `values` times `own`. */
INLINE void subtract_strip(int columns, int parts, Vector own[][PARTS], int32_t row_count, const int32_t *rows,
                           const Real *values, Real *x)
{
#if WIDTH == 1
  if (columns >= SPAN) {
    subtract_along_rows(columns, own, row_count, rows, values, x);
    return;
  }
#endif
  int64_t r = 0;
  for (; r + ROWS_AT_ONCE <= row_count; r += ROWS_AT_ONCE)
    subtract_rows(ROWS_AT_ONCE, columns, parts, own, rows + r, values + r * columns, x);
  for (; r < row_count; r++) subtract_rows(1, columns, parts, own, rows + r, values + r * columns, x);
}

INLINE void forward_strip(int columns, int parts, int64_t first, int32_t row_count, const int32_t *rows,
                          const Real *values, Real *x)
{
  Vector own[PANEL_COLUMNS][PARTS];
  UNROLLED (c, columns) {
    Real *row = x + (first + c) * WIDTH;
    UNROLLED (p, parts) own[c][p] = load(row, p);
    UNROLLED (k, c)
      UNROLLED (p, parts) own[c][p] -= values[k] * own[k][p];
    if (c > 0)
      UNROLLED (p, parts) store(row, p, own[c][p]);
    values += c;
  }
  subtract_strip(columns, parts, own, row_count, rows, values, x);
}

/* The transposed step. It reads the values from their end, so that the whole sweep is one descending stream. */
INLINE void collect_strip(int columns, int parts, Vector own[][PARTS], int32_t row_count, const int32_t *rows,
                          const Real *values, const Real *x)
{
#if WIDTH == 1
  if (columns >= SPAN) {
    collect_along_rows(columns, own, row_count, rows, values, x);
    return;
  }
#endif
  values += (int64_t)columns * row_count;
  for (int32_t r = row_count - 1; r >= 0; r--) {
    values -= columns;
    Vector known[PARTS];
    UNROLLED (p, parts) known[p] = load(x + (int64_t)rows[r] * WIDTH, p);
    UNROLLED (c, columns)
      UNROLLED (p, parts) own[c][p] -= values[c] * known[p];
  }
}

INLINE void backward_strip(int columns, int parts, int64_t first, int32_t row_count, const int32_t *rows,
                           const Real *values, const Real *scale, Real *x)
{
  Vector own[PANEL_COLUMNS][PARTS];
  UNROLLED (c, columns)
    UNROLLED (p, parts) own[c][p] = scale[first + c] * load(x + (first + c) * WIDTH, p);
  values += panel_value_count((Panel){columns, 0});
  collect_strip(columns, parts, own, row_count, rows, values, x);
  UNROLLED (step, columns) {
    const int c = columns - 1 - step;
    values -= c;
    UNROLLED (p, parts) store(x + (first + c) * WIDTH, p, own[c][p]);
    UNROLLED (k, c)
      UNROLLED (p, parts) own[k][p] -= values[k] * own[c][p];
  }
}

/* Forward if `scale` is NULL. */
INLINE void solve_strips(int columns, int64_t first, int32_t row_count, const int32_t *rows, const Real *values,
                         const Real *scale, Real *x)
{
  const int parts = strip_parts(columns);
  _Pragma("GCC unroll 1") for (int lane = 0; lane < WIDTH; lane += parts * VECTOR_LANES)
  {
    if (scale) backward_strip(columns, parts, first, row_count, rows, values, scale, x + lane);
    else forward_strip(columns, parts, first, row_count, rows, values, x + lane);
  }
}

INLINE void solve_panel(Panel panel, int64_t first, const int32_t *rows, const Real *values, const Real *scale, Real *x)
{
  WITH_CONSTANT(panel.columns, solve_strips, first, panel.rows, rows, values, scale, x);
}

static void forward(const Panels *l, const Real *values, Real *x)
{
  const int32_t *rows = l->rows;
  int64_t first = 0;
  for (int32_t i = 0; i < l->count; i++) {
    const Panel panel = l->panels[i];
    solve_panel(panel, first, rows, values, NULL, x);
    first += panel.columns;
    rows += panel.rows;
    values += panel_value_count(panel);
  }
}

__attribute__((nonnull)) static void backward(const Panels *l, const Real *values, const Real *scale, Real *x)
{
  const int32_t *rows = l->rows + l->row_count;
  values += l->value_count;
  int64_t first = l->size;
  for (int32_t i = l->count - 1; i >= 0; i--) {
    const Panel panel = l->panels[i];
    first -= panel.columns;
    rows -= panel.rows;
    values -= panel_value_count(panel);
    solve_panel(panel, first, rows, values, scale, x);
  }
}
