/* The negative parts of several small symmetric matrices at once, to a few digits. */
#pragma once

enum { MATRICES_AT_ONCE = 8, LARGEST_SMALL_MATRIX = 32 };

/* One entry of each matrix. */
typedef struct {
  float of[MATRICES_AT_ONCE];
} MatrixLanes;

/* Replaces x[n][n], whose matrices have a norm of at most 1, by their parts with negative eigenvalues. An eigenvalue
 * within 0.01 of zero counts only in part. `work` has room for 3 n n entries. */
void keep_negative_parts(int n, MatrixLanes *x, MatrixLanes *work);
