/* With one lane the vectors run along the dense rows of a panel instead. */
#pragma once
#include "linalg/kernels/simd.h"

/* Longer vectors cost more to sum than they save. */
enum { SPAN = MIN(4, NATIVE_LANES), SPANS = PANEL_COLUMNS / SPAN };
typedef double Span __attribute__((vector_size(SPAN * sizeof(double)), aligned(sizeof(double))));

INLINE Span load_span(const double *values, int64_t span)
{
  return *(const Span *)(values + span * SPAN);
}

#if defined(__AVX2__)
INLINE Span make_span(double own[][1])
{
  return (Span){own[0][0], own[1][0], own[2][0], own[3][0]};
}

INLINE double sum_of_span(Span span)
{
  typedef double Pair __attribute__((vector_size(2 * sizeof(double))));
  const Pair pair = (Pair){span[0], span[1]} + (Pair){span[2], span[3]};
  return pair[0] + pair[1];
}
#else
INLINE Span make_span(double own[][1])
{
  return (Span){own[0][0], own[1][0]};
}

INLINE double sum_of_span(Span span)
{
  return span[0] + span[1];
}
#endif

/* x[rows[r]] -= values[r] . own. The columns that fill no span are taken one by one. */
INLINE void subtract_along_rows(int columns, double own[][1], int32_t row_count, const int32_t *rows,
                                const double *values, double *x)
{
  const int spans = columns / SPAN;
  Span known[SPANS];
  UNROLLED (s, spans) known[s] = make_span(own + s * SPAN);
  for (int32_t r = 0; r < row_count; r++, values += columns) {
    Span products = load_span(values, 0) * known[0];
    UNROLLED (s, spans - 1) products += load_span(values, s + 1) * known[s + 1];
    double entry = x[rows[r]];
    UNROLLED (c, columns % SPAN) entry -= values[spans * SPAN + c] * own[spans * SPAN + c][0];
    x[rows[r]] = entry - sum_of_span(products);
  }
}

/* own -= the sum of values[r] x[rows[r]]. Several sums hide the latency of the additions. */
INLINE void collect_along_rows(int columns, double own[][1], int32_t row_count, const int32_t *rows,
                               const double *values, const double *x)
{
  enum { SUMS = 2 };
  const int spans = columns / SPAN;
  Span sums[SUMS][SPANS];
  UNROLLED (k, SUMS)
    UNROLLED (s, spans) sums[k][s] = (Span){0};
  for (int64_t r = row_count; r > 0;) {
    UNROLLED (k, SUMS) {
      if (r-- == 0) break;
      const double known = x[rows[r]], *row = values + r * columns;
      UNROLLED (s, spans) sums[k][s] += load_span(row, s) * known;
      UNROLLED (c, columns % SPAN) own[spans * SPAN + c][0] -= row[spans * SPAN + c] * known;
    }
  }
  UNROLLED (k, SUMS - 1)
    UNROLLED (s, spans) sums[0][s] += sums[k + 1][s];
  UNROLLED (c, spans * SPAN) own[c][0] -= sums[0][c / SPAN][c % SPAN];
}
