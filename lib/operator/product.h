/* Products with the matrix A of a window. They communicate, but cannot fail. */
#ifndef STBDDC_OPERATOR_PRODUCT_H
#define STBDDC_OPERATOR_PRODUCT_H

#include "operator/march.h"

/* y <- A x, on the free rows of both. */
void system_multiply(const WindowSystem *system, const double *x, Update update, double *y);

/* What counts in a product. */
typedef enum {
  PART_UNKNOWN, /* the free rows of x */
  PART_KNOWN,   /* the fixed rows of x, and the values before the window; only to ADD or SUBTRACT */
  PART_ALL,
  PART_DIAGONAL /* the free rows of x, and of A only D */
} Part;

/* The same for a part. initial[total] has the values before the window, and is NULL where they do not count. */
void system_multiply_part(const WindowSystem *system, Part part, const double *x, const double *initial, Update update,
                          double *y);

/* y = A x for the x that has the free values of constant[total] at every step. */
void system_multiply_constant(const WindowSystem *system, const double *constant, double *y);

/* Sets the steps from `steps` on to zero in the free rows. */
void system_clear_padding(const WindowSystem *system, int64_t steps, double *x);

/* ---- For products with other matrices on the same vectors ---- */

typedef struct {
  const WindowSystem *system;
  const double *x;
  Part part;
  Update update;
  double *y;
  const void *self;
} Product;

/* Fetches the step before this rank's first, runs the task, and sums the slots into y. The task gets `job`, and
 * writes the interior rows of y and the slots. */
void product_run(Product *job, const double *initial, int group_count, const LaneRange *groups, MarchTask task);

/* packed[i] = what precedes each of the march's slabs in rows[i], for the DOFs of `sub`. */
void product_load_preceding(const Product *job, const March *march, const Subdomain *sub, const int32_t *rows,
                            double *packed);

/* The range of a subdomain's DOFs on which x counts. */
static inline int32_t part_first(Part part, const Subdomain *sub)
{
  return part == PART_KNOWN ? sub->free : 0;
}

static inline int32_t part_end(Part part, const Subdomain *sub)
{
  return part == PART_KNOWN || part == PART_ALL ? sub->total : sub->free;
}

#endif
