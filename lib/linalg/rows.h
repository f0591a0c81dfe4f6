/* The lane kernels on whole vectors x[rows][width], on the rank's threads. None of them can fail. */
#pragma once
#include "linalg/lanes.h"
#include "linalg/sweep.h"

/* The rows that a thread takes at a time. */
static inline int64_t rows_in_chunk(int64_t width)
{
  enum { VALUES_IN_CHUNK = 1 << 11 };
  return divide_up(VALUES_IN_CHUNK, MAX(width, 1));
}

/* y <- A x. */
void rows_multiply(Runtime *rt, const Sparse *a, int64_t width, const double *x, Update update, double *y);

/* Row to[i] of y = row from[i] of x, for i < count. One of the lists is NULL, and stands for i. */
void rows_move(Runtime *rt, int32_t count, int64_t width, const double *x, const int32_t *from, double *y,
               const int32_t *to);

/* The threads share the lanes, so that their number does not change the result. */
void rows_sweep(Runtime *rt, const Sweep *sweep, int64_t width, const double *b, double *x);
