/* The negative part of X is X (I - sign(X)) / 2. The Newton-Schulz iteration finds the sign by products alone, and so
 * serves all lanes alike; its scaling is that of Chen and Chow (2014). */
#include "linalg/negative_part.h"
#include "base/memory.h"

enum { ITERATIONS = 6 };
static const double LEAST_EIGENVALUE = 0.02;

/* c = scale a b + shift I, for symmetric matrices that commute. */
static void multiply(int64_t n, float scale, const MatrixLanes *a, const MatrixLanes *b, float shift, MatrixLanes *c)
{
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j <= i; j++) {
      MatrixLanes sum = {0};
      for (int64_t k = 0; k < n; k++)
#pragma GCC unroll 8
        for (int lane = 0; lane < MATRICES_AT_ONCE; lane++)
          sum.of[lane] += a[i * n + k].of[lane] * b[j * n + k].of[lane];
#pragma GCC unroll 8
      for (int lane = 0; lane < MATRICES_AT_ONCE; lane++) sum.of[lane] = scale * sum.of[lane] + (i == j ? shift : 0);
      c[i * n + j] = c[j * n + i] = sum;
    }
}

void keep_negative_parts(int n, MatrixLanes *x, MatrixLanes *work)
{
  const int64_t entries = (int64_t)n * n;
  MatrixLanes *sign = work, *factor = work + entries, *next = work + 2 * entries;
  memcpy(sign, x, entries * sizeof *x);
  double least = LEAST_EIGENVALUE;
  for (int k = 0; k < ITERATIONS; k++) {
    const double stretch = sqrt(3 / (1 + least + least * least)), linear = 1.5 * stretch;
    const double cubic = -0.5 * stretch * stretch * stretch;
    const bool is_last = k == ITERATIONS - 1;
    multiply(n, (float)cubic, sign, sign, (float)linear, factor);
    multiply(n, is_last ? -0.5F : 1, sign, factor, is_last ? 0.5F : 0, next);
    SWAP(sign, next);
    least *= linear + cubic * least * least;
  }
  multiply(n, 1, x, sign, 0, next);
  memcpy(x, next, entries * sizeof *x);
}
