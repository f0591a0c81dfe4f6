/* The kernels for one width and one instruction set. doubles.c is compiled once for each pair. */
#pragma once
#include "linalg/waveform.h"

enum { PANEL_COLUMNS = 8 };

/* Consecutive columns of a unit lower triangular matrix. Their values are stored row by row:
 *
 *   .          the strict triangle,
 *   0 .
 *   1 2 .
 *   3 4 5      then a dense row for each of `rows` row numbers, which ascend.
 *   6 7 8
 */
typedef struct {
  int32_t columns, rows;
} Panel;

/* A unit lower triangular matrix. The panels follow each other without gaps in `rows` and in `values`. */
typedef struct {
  int32_t size, count;
  int64_t row_count, value_count;
  Panel *panels;
  int32_t *rows;
  double *values;
} Panels;

static inline int64_t panel_value_count(Panel panel)
{
  return panel.columns * (panel.columns - 1) / 2 + (int64_t)panel.columns * panel.rows;
}

/* The source and the destination of a strided kernel, from their first lane on. */
typedef struct {
  const double *x;
  double *y;
  int64_t x_stride, y_stride;
  Update update;
} Operands;

/* From one row of a dense matrix to the next, and from one column to the next. */
typedef struct {
  int64_t row, column;
} Strides;

/* Some of the dense rows of a panel. */
typedef struct {
  Panel shape;
  const int32_t *rows;
  double *values;
} PanelRows;

/* The block on the diagonal of a panel after its elimination, as D U. Unused columns are zero. */
typedef struct {
  double upper[PANEL_COLUMNS][PANEL_COLUMNS], inverse_pivots[PANEL_COLUMNS];
} PivotBlock;

typedef struct {
  /* On packed vectors: x = inv(L) x, and x = inv(L') diag(scale) x, where L has these values. */
  void (*forward)(const Panels *l, const double *values, double *x);
  void (*backward)(const Panels *l, const double *values, const double *scale, double *x);

  /* For the width PANEL_COLUMNS, with a panel's columns as the lanes of x. x -= L diag(pivots) U, where the rows of
   * U' are numbered from `first` on; and L = x inv(block), which leaves those rows of x zero. */
  void (*update)(const PanelRows *l, const double *pivots, const PanelRows *u, int32_t first, double *x);
  void (*divide)(const PivotBlock *block, double *x, const PanelRows *l);

  /* As in lanes.h, on as many lanes as the width, for the rows first to end - 1. */
  void (*multiply)(const Sparse *a, int64_t first, int64_t end, const Operands *operands);
  void (*multiply_each)(const Sparse *a, int64_t stride, int64_t first, int64_t end, const Operands *operands);
  void (*multiply_differences)(const Sparse *a, int64_t stride, const int32_t *anchors, int64_t first, int64_t end,
                               const Operands *operands);
  void (*multiply_dense)(const double *a, Strides strides, int64_t columns, int64_t first, int64_t end,
                         const Operands *operands);
  void (*move)(const int32_t *from, const int32_t *to, const double *scales, int64_t first, int64_t end,
               const Operands *operands);

  /* As in sweep.h, from the row `first` up or down to the one before `stop`. The operands are b and x. */
  void (*sweep)(const Sparse *weights, const double *scale, int64_t first, int64_t stop, const Operands *operands);

  /* As in lanes.h, on a range whose length is a multiple of the width. */
  void (*dots)(int64_t first, int64_t end, int count, const double *const *vectors, const double *x, double *dots);
  void (*combine)(int64_t first, int64_t end, int count, const double *const *vectors, const double *weights,
                  double scale, double *y);

  WaveformKernels waveform;
} Kernels;

/* `width` is one from lanes_width. */
const Kernels *kernels_for(Isa isa, int width);

/* The solves as above, and the rest as in floats.h. floats.c is compiled for the widths 8 and 16. The vectors of `dots`
 * and `combine` hold floats, and their ranges count floats. */
typedef struct {
  void (*forward)(const Panels *l, const float *values, float *x);
  void (*backward)(const Panels *l, const float *values, const float *scale, float *x);
  void (*multiply)(const FloatMatrix *a, const float *x, Update update, float *y);
  void (*narrow)(const RowMap *map, int lanes, const double *strided, Update update, float *packed);
  void (*widen)(const RowMap *map, int lanes, const float *packed, Update update, double *strided);
  void (*dots)(int64_t first, int64_t end, int count, const double *const *vectors, const double *x, double *dots);
  void (*combine)(int64_t first, int64_t end, int count, const double *const *vectors, const double *weights,
                  double scale, double *y);
  WaveformKernels waveform;
} FloatKernels;

const FloatKernels *float_kernels_for(Isa isa, int width);
