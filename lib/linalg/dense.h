/* Small dense matrices by rows, through LAPACK. */
#pragma once
#include "base/runtime.h"

/* Inverts a[n][n] in place, after scaling its rows and columns. A matrix that is singular to rounding gives
 * STBDDC_ERROR_SINGULAR with a message that begins with `name`. */
stbddc_status dense_invert(Runtime *rt, int32_t n, double *a, const char *name);
