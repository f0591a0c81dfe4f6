/* The singular value decomposition of a small dense matrix, through LAPACK. */
#pragma once
#include "base/runtime.h"

/* For a[rows][columns] with rows <= columns: replaces its first `rows` columns by the left singular vectors, and gives
 * the singular values in descending order. They are all zero if the matrix is not finite. */
stbddc_status svd_left_vectors(Runtime *rt, int rows, int columns, double *a, double *values);
