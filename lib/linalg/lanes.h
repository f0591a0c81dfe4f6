/* Kernels on interleaved vectors. A row of such a vector holds one value for each lane, and all lanes meet the same
 * matrix. rt->isa picks the version. None of them can fail or starts threads.
 *
 * A "packed" vector is x[rows][width], with `width` from lanes_width, and is aligned as by ALLOCATE (or starts at a
 * row of such a vector). A "strided" one has any number of lanes in rows that lie `stride` apart, and no alignment. */
#pragma once
#include "linalg/operands.h"

/* The narrowest packed width that holds this many lanes, or MAX_WIDTH. */
static inline int lanes_width(int lanes)
{
  return lanes <= 2 ? MAX(lanes, 1) : lanes <= 4 ? 4 : lanes <= 8 ? 8 : MAX_WIDTH;
}

/* The best instruction set that this processor runs, and the name of one. */
Isa lanes_best_isa(void);
const char *lanes_isa_name(Isa isa);

/* y <- A x, for strided (or packed) vectors that do not overlap. Empty rows cost next to nothing. */
void lanes_multiply(const Runtime *rt, const Sparse *a, int64_t lanes, const double *x, int64_t x_stride, Update update,
                    double *y, int64_t y_stride);

/* The same where each lane has a matrix of its own on one pattern: the values are a->values[entry][lanes]. */
void lanes_multiply_each(const Runtime *rt, const Sparse *a, int64_t lanes, const double *x, int64_t x_stride,
                         Update update, double *y, int64_t y_stride);

/* y <- A x for a stiffness matrix, with one matrix for all lanes or with one for each. Each entry multiplies the
 * difference between its column's value and that of its anchor, which is a column of the same row and component; NULL
 * stands for the diagonal. The anchors' own part is dropped if it is only rounding. So a constant added to a component
 * of x changes nothing, and a good conductor does not make or lose heat by rounding. */
void lanes_multiply_differences(const Runtime *rt, const Sparse *a, bool has_values_for_each_lane,
                                const int32_t *anchors, int64_t lanes, const double *x, int64_t x_stride, Update update,
                                double *y, int64_t y_stride);

/* y <- A x for a dense a[rows][a_stride] of which `columns` are used, and strided vectors. */
void lanes_multiply_dense(const Runtime *rt, int64_t rows, int64_t columns, const double *a, int64_t a_stride,
                          int64_t lanes, const double *x, int64_t x_stride, Update update, double *y, int64_t y_stride);

/* y += a' x for a dense a[rows][a_stride] of which `columns` are used, and strided vectors. */
void lanes_add_inner_products(const Runtime *rt, int64_t rows, int64_t columns, const double *a, int64_t a_stride,
                              int64_t lanes, const double *x, int64_t x_stride, double *y, int64_t y_stride);

/* Row to[i] of y <- scales[i] times row from[i] of x, for i < count, on `lanes` lanes of strided vectors. NULL stands
 * for the row i, or the scale 1. */
void lanes_move_scaled(const Runtime *rt, int32_t count, int64_t lanes, const double *scales, const double *x,
                       int64_t x_stride, const int32_t *from, Update update, double *y, int64_t y_stride,
                       const int32_t *to);

static inline void lanes_move(const Runtime *rt, int32_t count, int64_t lanes, const double *x, int64_t x_stride,
                              const int32_t *from, Update update, double *y, int64_t y_stride, const int32_t *to)
{
  lanes_move_scaled(rt, count, lanes, NULL, x, x_stride, from, update, y, y_stride, to);
}

/* dots[j] += the inner product of x[length] with the entries of vectors[j] from `first` on, for j < count. */
void lanes_dots(const Runtime *rt, int64_t first, int64_t length, int count, const double *const *vectors,
                const double *x, double *dots);

/* y = scale * y + the sum of weights[j] * vectors[j], over the same range. With scale 0, y is not read. */
void lanes_combine(const Runtime *rt, int64_t first, int64_t length, int count, const double *const *vectors,
                   const double *weights, double scale, double *y);
