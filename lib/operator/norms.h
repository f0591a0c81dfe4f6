/* Norms of window vectors, which neither overflow nor underflow. */
#ifndef STBDDC_OPERATOR_NORMS_H
#define STBDDC_OPERATOR_NORMS_H

#include "operator/system.h"

/* Collective, and cannot fail. Returns the 2-norm of x - y over the free rows and the first `steps` steps, and leaves
 * each step's in norms[]. y may be NULL. `norms` has the length below. */
double system_norm(const WindowSystem *system, int64_t steps, const double *x, const double *y, double *norms);

/* The steps with their padding, and a row of work space for each thread. */
static inline int64_t norms_length(const Slabs *slabs)
{
  return (int64_t)slabs->count * slabs->length + slabs->grid->rt->threads * slabs_row_width(slabs);
}

/* A power of two near 1 / size, or 1 if there is none. */
double scale_to_one(double size);

#endif
