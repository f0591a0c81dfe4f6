/* The direct solver for a host's M and K.
 *
 * The real QZ form W = Q S Y', Z = Q T Y' has orthogonal Q and Y, and S and T upper triangular but for blocks of order
 * 2. So S (x) M + T (x) K is solved by back substitution, with one sparse factor for each block. Ranks and threads
 * share the factors; the substitution is sequential. */
#pragma once
#include "kits/iga/system/kronecker.h"
#include "linalg/factor.h"

typedef struct {
  const Kronecker *a;
  int order;             /* the free layers: all but the first */
  double *s, *t, *q, *y; /* [order][order] each, by columns */
  int block_count;
  int *block_start; /* [block_count + 1] */
  Factor **factors; /* NULL where another rank has the block */
  int32_t free_count;
  int32_t *free_dofs; /* in the order of the factors */
  int *counts;        /* the size and the place of each rank's part of a vector */
  double *whole, *transformed, *work, *packed;
} Qz;

/* Collective. Needs a DOF that is not fixed. Free the result after a failure too. */
stbddc_status qz_create(const Kronecker *a, const bool *is_fixed, Qz *qz);
void qz_free(Qz *qz);

/* Collective, and cannot fail. x = inv(A) b on the free coefficients, and 0 on the others. */
void qz_solve(const Qz *qz, const double *b, double *x);
