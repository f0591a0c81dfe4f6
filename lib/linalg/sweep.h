/* Sweeps through the rows of interleaved vectors, as Gauss-Seidel and incomplete factors make them. */
#pragma once
#include "linalg/sparse.h"

/* x[i] = scale[i] b[i] + the sum of weights(i, j) x[j], for one row after the other. */
typedef struct {
  Sparse weights; /* its rows are not sorted: each ends with the column that was finished last */
  double *scale;
  bool backward;
} Sweep;

typedef enum { SWEEP_LOWER, SWEEP_UPPER, SWEEP_BOTH_BACKWARD } SweepPart;

/* The sweep that solves each row of `a` for its diagonal entry, with that part of the other entries. With
 * `unit_diagonal` it is taken as 1, whatever is stored. Columns past the last row count as upper ones. */
stbddc_status sweep_create(Runtime *rt, const Sparse *a, SweepPart part, bool unit_diagonal, Sweep *sweep);
void sweep_free(Sweep *sweep);

/* On `lanes` lanes of vectors whose rows lie `stride` apart. b may be x. */
void sweep_apply(const Runtime *rt, const Sweep *sweep, int64_t lanes, int64_t stride, const double *b, double *x);

/* The incomplete LU factors with no fill. */
typedef struct {
  Sweep lower, upper;
} Ilu;

/* Overwrites the values of `a`. A pivot that vanishes gives STBDDC_ERROR_SINGULAR, with `name` and `advice` in the
 * message. */
stbddc_status ilu_create(Runtime *rt, Sparse *a, const char *name, const char *advice, Ilu *ilu);
void ilu_free(Ilu *ilu);

/* x = inv(L U) x for x[rows][width]. */
void ilu_solve(const Runtime *rt, const Ilu *ilu, int width, double *x);
void ilu_solve_transposed(const Ilu *ilu, int width, double *x);
