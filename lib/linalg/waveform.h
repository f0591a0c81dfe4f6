/* Kernels on waveforms: vectors x[row][stage][lane] in which each lane is one of a rank's consecutive steps.
 *
 * Every `void *` here points to floats or to doubles, as the kernels were chosen. None of them can fail or starts
 * threads. */
#pragma once
#include "linalg/operands.h"

enum { WAVEFORM_STAGES = 4 };

/* The equations  D x_k - B x_(k-1)  of consecutive steps, where D and B combine M and dt K. */
typedef struct {
  int stages;
  int chunks; /* of lanes in each stage of a row; a chunk is as wide as the kernels */
  /* The weights of M and of dt K: in D for each pair of stages, and in B for each stage and the last one. */
  double diagonal[WAVEFORM_STAGES][WAVEFORM_STAGES][2], below[WAVEFORM_STAGES][2];

  /* A row lists the columns that a forward sweep has passed, then from upper[row] - 1 on itself and the others. */
  int32_t *start, *upper, *index;
  /* NULL, unless it is one triangle of a factor. That has only these rows of the vectors, no diagonal and no `upper`.
   */
  const int32_t *rows;
  void *values; /* [entry][2]: of M and dt K */
  /* [row][stage][stages + 1]: the inverse of the row's own block of D, and then that inverse times its block of B */
  void *inverses;
} WaveformMatrix;

typedef enum {
  WAVEFORM_PRODUCT,       /* y = A x */
  WAVEFORM_RESIDUAL,      /* y = b - A x */
  WAVEFORM_FROM_ZERO,     /* a Gauss-Seidel sweep from x = 0, in which each row solves for all its steps */
  WAVEFORM_LEFT_BY_SWEEP, /* y = b - A x after that sweep, which needs only the columns that it has not passed */
  WAVEFORM_FORWARD,       /* such a sweep from any x */
  WAVEFORM_BACKWARD
} WaveformPass;

typedef struct {
  const void *b;        /* NULL for zero */
  void *x, *y;          /* a sweep needs no y, and adds its new x to one that it is given */
  const double *inflow; /* [row][stage]: B x of the step before the first lane; NULL for zero */
} WaveformOperands;

/* A sparse matrix whose values have the kernels' precision. */
typedef struct {
  int32_t rows;
  const int32_t *start, *index;
  void *values;
} WaveformTransfer;

/* Where the values of a waveform lie in a vector of doubles. */
typedef struct {
  int stages;
  int steps, lanes;      /* of each stage of a row: in the doubles, and with the padding in the waveform */
  const int32_t *rows;   /* [row][stage], or NULL for the same order */
  const int32_t *places; /* [steps]: within such a row, or NULL likewise */
  const double *scales;  /* [row]: factors on the way, or NULL */
} WaveformMap;

/* All work on the rows from `first` to `end` - 1. */
typedef struct {
  void (*pass)(WaveformPass pass, const WaveformMatrix *a, int32_t first, int32_t end, WaveformOperands operands);
  /* outflow[row][stage] = B x of one lane. */
  void (*outflow)(const WaveformMatrix *a, int32_t first, int32_t end, const void *x, int lane, double *outflow);
  /* y <- T x, by SET or ADD, for rows of so many chunks. */
  void (*transfer)(const WaveformTransfer *t, int chunks, int32_t first, int32_t end, const void *x, Update update,
                   void *y);
  void (*read)(const WaveformMap *map, int32_t first, int32_t end, const double *from, void *x);
  void (*write)(const WaveformMap *map, int32_t first, int32_t end, const void *x, Update update, double *to);
} WaveformKernels;

/* `width` is one from lanes_width, and at least 8 for floats. */
const WaveformKernels *waveform_kernels_for(Isa isa, bool in_floats, int width);
