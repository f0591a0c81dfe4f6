/* Kernels on packed vectors in single precision, x[rows][width] with a width of 8 or 16. A vector register holds twice
 * as many of their lanes as of those in lanes.h, and a cache twice as many rows. */
#pragma once
#include "linalg/lanes.h"

/* Fewer lanes fit in one register as doubles too. */
enum { FEWEST_FLOAT_LANES = 5 };

stbddc_status float_matrix_create(Runtime *rt, const Sparse *a, FloatMatrix *matrix);
void float_matrix_free(FloatMatrix *matrix);

/* y <- A x. */
void floats_multiply(const Runtime *rt, const FloatMatrix *a, int width, const float *x, Update update, float *y);

/* packed <- strided, and strided <- packed. */
void floats_narrow(const Runtime *rt, const RowMap *map, int lanes, const double *strided, Update update, float *packed,
                   int width);
void floats_widen(const Runtime *rt, const RowMap *map, int lanes, const float *packed, int width, Update update,
                  double *strided);

/* A dense matrix whose entries are stored as floats, so that a product reads half as much memory. */
typedef struct {
  int64_t rows, columns;
  float *values;
} FloatBlock;

stbddc_status float_block_create(Runtime *rt, int64_t rows, int64_t columns, const double *values, FloatBlock *block);

/* y += A x for strided vectors. The arithmetic is in double precision, so this is a linear map to that accuracy. */
void float_block_add_product(const Runtime *rt, const FloatBlock *a, int64_t lanes, const double *x, int64_t x_stride,
                             double *y, int64_t y_stride);

/* The most columns that such a matrix may have. */
enum { MOST_FLOAT_BLOCK_COLUMNS = 512 };
