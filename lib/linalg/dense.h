/* Small dense matrices by rows, through LAPACK. */
#ifndef STBDDC_LINALG_DENSE_H
#define STBDDC_LINALG_DENSE_H

#include "base/runtime.h"

/* Inverts a[n][n] in place, after scaling its rows and columns. A matrix that is singular to rounding gives
 * STBDDC_ERROR_SINGULAR with a message that begins with `name`. */
stbddc_status dense_invert(Runtime *rt, int32_t n, double *a, const char *name);

#endif
