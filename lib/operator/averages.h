/* Matrices for a method, where the true ones vary: their means over spans of steps. */
#ifndef STBDDC_OPERATOR_AVERAGES_H
#define STBDDC_OPERATOR_AVERAGES_H

#include "operator/window_operator.h"

/* The steps that share their matrices. A window's span ends with the steps that a time rank holds. */
typedef enum { SPAN_WINDOW, SPAN_SLAB, SPAN_STEP } Span;

/* Collective. Replaces the groups and kinds of the system that `window` stands on. */
stbddc_status system_average(WindowSystem *system, const WindowOperator *window, Span span);

/* The least and the greatest of |M(i,i)| + dt |K(i,i)| over the steps, as [each subdomain's DOFs][lane]. */
typedef struct {
  int lanes;
  int64_t length;
  double *least, *greatest;
} Extremes;

stbddc_status extremes_measure(const WindowOperator *window, Extremes *extremes);
void extremes_free(Extremes *extremes);

/* The ratio of the greatest to the least, within a span and for the worst DOF. It estimates the factor by which the
 * means are off. With `earlier`, it is for the means that were taken when that was measured. Collective. */
double extremes_spread(const Grid *grid, const Extremes *extremes, Span span, const Extremes *earlier);

#endif
