/* The pattern of a Cholesky factor. */
#pragma once
#include "linalg/factor/backend.h"

/* Passes the pattern of the factor of a symmetric pattern to `read`. The columns have no values. */
stbddc_status symbolic_factor(Runtime *rt, const Sparse *pattern, FactorReader read, void *reader);
