#include "linalg/inverse_iteration.h"

double inverse_iteration(int32_t size, int steps, void (*solve)(const void *data, double *x), const void *data,
                         double *x)
{
  /* The start is irregular, so that it is orthogonal to no null vector. */
  for (uint32_t i = 0; i < (uint32_t)size; i++) x[i] = 0.5 + 0x1p-32 * (i * i * 2654435761U);
  double growth = 0;
  for (int step = 0; step < steps && size; step++) {
    solve(data, x);
    double squares = 0;
    for (int32_t i = 0; i < size; i++) squares += x[i] * x[i];
    growth = sqrt(squares / size);
    if (growth == 0 || !isfinite(growth)) break;
    for (int32_t i = 0; i < size; i++) x[i] /= growth;
  }
  return growth;
}
