/* Fast diagonalisation: the direct solver for a box.
 *
 * On each axis K V = M V diag(values) with V' M V = I. In the products of these modes the matrix falls apart into one
 * banded matrix in time, W + the sum of the mode's values times Z, for each mode. Time is not diagonalised, because the
 * eigenvectors of (W, Z) are singular to rounding beyond a few dozen spans. */
#pragma once
#include "kits/iga/system/kronecker.h"

typedef struct {
  const Kronecker *a;
  double *vectors[3]; /* [functions][modes], with zero rows for the two prescribed ends */
  double *values[3];
  int64_t modes;   /* of the whole layer; each rank solves a run of them */
  int32_t batch;   /* the layers that are transformed together */
  double *rows;    /* this rank's layers, as [rank][layer][that rank's modes] */
  double *columns; /* this rank's modes, as [layer][mode]; the same as `rows` on one rank */
  int *counts;     /* of the transposition: sizes and places in `rows`, and then in `columns` */
  int64_t work_size;
  double *work;
} Diagonal;

/* Collective. Needs a free coefficient on each axis. Free the result after a failure too. */
stbddc_status diagonal_create(const Kronecker *a, Diagonal *diagonal);
void diagonal_free(Diagonal *diagonal);

/* Collective, and cannot fail. x = inv(A) b on the free coefficients, and 0 on the others. */
void diagonal_solve(const Diagonal *diagonal, const double *b, double *x);
