/* Kernels on packed vectors in single precision, x[rows][width] with a width of 8 or 16. A vector register holds twice
 * as many of their lanes as of those in lanes.h, and a cache twice as many rows. */
#ifndef STBDDC_LINALG_FLOATS_H
#define STBDDC_LINALG_FLOATS_H

#include "linalg/lanes.h"

/* Fewer lanes fit in one register as doubles too. */
enum { FEWEST_FLOAT_LANES = 5, SLICE_ROWS = 4 };

/* Rows that a product takes together, padded with zeros to one length. */
typedef struct {
  int32_t length;
  int32_t rows[SLICE_ROWS]; /* the last slice repeats a row if it has too few */
} Slice;

/* One entry from each row of a slice. */
typedef struct {
  int32_t offsets[SLICE_ROWS]; /* 8 times the column */
  float values[SLICE_ROWS];
} SliceEntry;

/* A sparse matrix with its rows sorted by length, so that a product has no short loops and few branches. */
typedef struct {
  int32_t count, filled; /* all slices, and the first ones, which have entries */
  Slice *slices;
  SliceEntry *entries; /* slice by slice */
} FloatMatrix;

stbddc_status float_matrix_create(Runtime *rt, const Sparse *a, FloatMatrix *matrix);
void float_matrix_free(FloatMatrix *matrix);

/* y <- A x. */
void floats_multiply(const Runtime *rt, const FloatMatrix *a, int width, const float *x, Update update, float *y);

/* Some rows of a strided vector of doubles, and their places in a packed one. NULL stands for 0, 1, 2, ... */
typedef struct {
  int32_t count;
  int64_t stride;
  const int32_t *rows, *places;
  const double *scales; /* [count]: factors on the way, or NULL */
} RowMap;

/* packed <- strided, and strided <- packed. */
void floats_narrow(const Runtime *rt, const RowMap *map, int lanes, const double *strided, Update update, float *packed,
                   int width);
void floats_widen(const Runtime *rt, const RowMap *map, int lanes, const float *packed, int width, Update update,
                  double *strided);

#endif
