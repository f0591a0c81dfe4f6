/* Sparse direct solves. doc/internals/kernels.md describes the steps. Safe in threads. */
#pragma once
#include "linalg/sparse.h"

/* Lists the rows of a symmetric pattern in an order that keeps a factor sparse. `solves` is about how many
 * right-hand sides the factors on this pattern will see, and decides how much effort is worth while. */
stbddc_status ordering_compute(Runtime *rt, const Sparse *pattern, double solves, int32_t *order);

typedef struct Factor Factor;

/* Factors a square matrix of any size, even 0, that is ALREADY in the order of ordering_compute: vectors then need no
 * permutation. Uses Cholesky if `symmetric`, else LU with pivoting. A matrix that is singular to rounding, or
 * symmetric but not positive definite, gives STBDDC_ERROR_SINGULAR with a message that begins with `name`. */
stbddc_status factor_create(Runtime *rt, const Sparse *a, bool symmetric, const char *name, Factor **factor);

/* The same for a symmetric matrix, but one that is not positive definite to rounding is no failure, and gives NULL. */
stbddc_status factor_create_if_definite(Runtime *rt, const Sparse *a, const char *name, Factor **factor);

bool factor_has_positive_diagonal(const Sparse *a);

/* Accepts NULL. */
void factor_destroy(Factor *factor);

/* x = inv(A) x for x[n][width], with `width` from lanes_width and x aligned as by ALLOCATE. */
void factor_solve(const Factor *factor, int width, double *x);
void factor_solve_transposed(const Factor *factor, int width, double *x);

/* About the norm of the inverse, once rows and columns are scaled to equal size. A solve loses this factor of accuracy.
 */
double factor_condition(const Factor *factor);

/* Drops entries that are so small that a solve changes by about this fraction. That shortens the factors of a matrix
 * whose inverse decays. */
stbddc_status factor_prune(Factor *factor, double error);

/* Keeps a copy in single precision, for a matrix whose entries are well within that range, and solves with it for
 * x[n][width] as in floats.h. */
stbddc_status factor_add_floats(Factor *factor);
void factor_solve_floats(const Factor *factor, int width, float *x);

/* The multiplications in one solve for one lane. */
int64_t factor_work(const Factor *factor);
