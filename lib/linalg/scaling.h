/* Equilibration, so that pivots and singularity are judged whatever the units of the rows and columns. */
#pragma once
#include "linalg/sparse.h"

/* An equilibrated matrix that shrinks some vector by more than this is singular to rounding. */
#define SINGULAR_LIMIT 1e14

/* The entries of diag(rows) A diag(columns) are at most about 1, and each row and column has one of some size. */
typedef struct {
  double *rows, *columns;
} Scaling;

/* For a square matrix; one that is to be `definite` gets a unit diagonal. NaN or infinity gives
 * STBDDC_ERROR_NOT_FINITE, and a zero row or column STBDDC_ERROR_SINGULAR, with a message that begins with `name`.
 * `scaling` starts zeroed, and must be freed even after a failure. */
stbddc_status scaling_create(Runtime *rt, const Sparse *a, bool definite, const char *name, Scaling *scaling);
void scaling_free(Scaling *scaling);
