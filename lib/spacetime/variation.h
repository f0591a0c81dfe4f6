/* How much the matrices of a window vary, judged by their diagonals. */
#pragma once
#include "spacetime/averages.h"

/* The least and the greatest of |M(i,i)| + dt |K(i,i)| over the steps, as [each subdomain's DOFs][lane]. */
typedef struct {
  int lanes;
  int64_t length;
  double *least, *greatest;
} Extremes;

stbddc_status extremes_measure(const WindowOperator *window, Extremes *extremes);
void extremes_free(Extremes *extremes);

/* Collective. The ratio of the greatest to the least, within a span and for the worst DOF. It estimates the square of
 * the factor by which the averaged matrices are off. With `earlier`, it is for the averages that were taken then. */
double extremes_spread(const Grid *grid, const Extremes *extremes, Span span, const Extremes *earlier);
