/* Norms of window vectors, which neither overflow nor underflow, and the sizes of the operator's rows. */
#pragma once
#include "spacetime/window_operator.h"

/* Collective, and cannot fail. Returns the 2-norm of x over the free rows and the first `steps` steps, and leaves each
 * step's in norms[], which has the length below. Each row is first multiplied by its weight, unless those are NULL. */
double layout_norm(const WindowLayout *layout, int64_t steps, const double *weights, const double *x, double *norms);

/* The steps with their padding, and a row of work space for each thread. */
static inline int64_t norms_length(const Slabs *slabs)
{
  return (int64_t)slabs->count * slabs->length + slabs->grid->rt->threads * slabs_row_width(slabs);
}

/* ranges[row] = {least, greatest} of each of the first `rows` rows, over those of the window's steps that this rank
 * holds. NaN gives an infinite range, and a rank without steps gets empty ones. */
void layout_row_ranges(const WindowLayout *layout, int64_t steps, int32_t rows, const double *x, double (*ranges)[2]);

/* What window_row_sizes finds for each row. */
enum {
  ROW_HOLD,        /* what holds the DOF in place: M(i,i), plus the sum of dt K over its own component */
  ROW_INEXACT,     /* the sum of dt |K| over its own component, or 0 if those entries add up to zero */
  ROW_BY_COMPONENT /* from here on, the sum of |M| + dt |K| over the columns of each component */
};

static inline int64_t row_sizes_width(const Decomposition *dec)
{
  return ROW_BY_COMPONENT + dec->component_count;
}

/* Collective. Fills sizes[free DOFs in space][row_sizes_width] with means over the steps that this rank holds. */
stbddc_status window_row_sizes(const WindowOperator *a, double *sizes);

/* A power of two near 1 / size, or 1 if there is none. */
double scale_to_one(double size);
