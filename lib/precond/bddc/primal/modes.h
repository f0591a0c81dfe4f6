/* The few smooth functions on a subdomain whose amplitudes the coarse problem carries from one slab to the next. */
#pragma once
#include "problem/patterns.h"

typedef struct {
  int32_t count;
  double *values; /* [count][free]; independent already on the interior */
} Modes;

/* For each field, the polynomials up to `degree` in each direction, the constant first. Without coordinates, patches
 * that do about as well. Small subdomains get fewer. */
stbddc_status modes_create(const Decomposition *decomposition, const LocalPattern *pattern, int degree, Modes *modes);

/* The directions that the degree counts in. */
static inline int modes_dimension(const Decomposition *decomposition)
{
  return decomposition->dimension ? decomposition->dimension : 2;
}
