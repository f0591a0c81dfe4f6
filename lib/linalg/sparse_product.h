/* Sparse matrices that are made from others. */
#pragma once
#include "linalg/sparse.h"

/* c = a b, on a pattern that depends on their patterns alone. Their rows may be unsorted and repeat a column, and a
 * pattern `a` counts as ones. */
stbddc_status sparse_product(Runtime *rt, const Sparse *a, const Sparse *b, Sparse *c);

/* c = r a p with unsorted rows, and the same for a second matrix on the pattern of `a`. */
stbddc_status sparse_project(Runtime *rt, const Sparse *r, const Sparse *a, const double *second, const Sparse *p,
                             Sparse *c, double **c_second);

/* block(i, j) = a(rows[i], rows[j]), in a time that depends on the block alone. `place` has an entry for each column
 * of `a`, which is j at rows[j] and negative elsewhere. */
stbddc_status sparse_principal(Runtime *rt, const Sparse *a, int32_t count, const int32_t *rows, const int32_t *place,
                               Sparse *block);
