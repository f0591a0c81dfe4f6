/* Small dense matrices by rows, through LAPACK. */
#pragma once
#include "base/runtime.h"

/* Inverts a[n][n] in place, after scaling its rows and columns. A matrix that is singular to rounding gives
 * STBDDC_ERROR_SINGULAR with a message that begins with `name`. */
stbddc_status dense_invert(Runtime *rt, int32_t n, double *a, const char *name);

/* The next two read only the symmetric parts of their matrices, and overwrite them. */

bool dense_is_definite(int32_t n, double *a);

/* Finds the eigenvalues of  f a v = lambda v  above a positive `bound`, for a[n][n] and f[n][n] that are about positive
 * semidefinite. *count gets their number, and the first rows of `a` get the vectors a v, from the greatest lambda down.
 */
stbddc_status dense_find_modes_above(Runtime *rt, int32_t n, double *a, double *f, double bound, int32_t *count);
