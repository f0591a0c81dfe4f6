/* What the lane kernels take, in either precision. */
#pragma once
#include "linalg/sparse.h"

enum { MAX_WIDTH = 16, SLICE_ROWS = 4 };

/* A row of a stiffness matrix whose sum is this small, against the magnitudes of its entries, was meant to sum to zero.
 * Quadrature and assembly leave a few units in the last place. */
#define ROW_SUM_ROUNDING 0x1p-49

/* What happens to the destination y, given a result v. */
typedef enum { SET, ADD, SUBTRACT, SET_NEGATED } Update;

/* Some rows of a strided vector of doubles, and their places in a packed one. NULL stands for 0, 1, 2, ... */
typedef struct {
  int32_t count;
  int64_t stride;
  const int32_t *rows, *places;
  const double *scales; /* [count]: factors on the way, or NULL */
} RowMap;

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
