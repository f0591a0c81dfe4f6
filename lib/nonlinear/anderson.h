/* Anderson acceleration of an iteration x <- x + B r(x). The latest iterates are first mixed so that the residual is
 * least, and B then acts on that residual. So B may be rough, and may change. */
#pragma once
#include "linalg/krylov.h"

enum { MAX_ANDERSON_DEPTH = 20 };

/* Set the first five members, and leave the rest zero. Lengths are as in KrylovProblem. */
typedef struct {
  const Grid *grid;
  int64_t length, owned;
  int depth;
  Norm norm;

  int64_t count; /* of the steps so far; set it to 0 to forget them */
  double scale;  /* of the residuals in `changes`, so that their squares are in range */
  /* A ring of the differences between successive residuals, and between successive iterates. They are allocated as they
   * are needed. The newest change lacks its second term until the next mixing. */
  double *changes[MAX_ANDERSON_DEPTH + 1], *moves[MAX_ANDERSON_DEPTH + 1];
  double products[MAX_ANDERSON_DEPTH + 1][MAX_ANDERSON_DEPTH + 1];
  double weights[MAX_ANDERSON_DEPTH];
} Anderson;

/* Collective. Replaces the iterate's residual, whose norm is about 1 / scale, by that of the best mixture. */
stbddc_status anderson_mix(Anderson *anderson, double scale, double *residual);

/* Replaces B times that residual by the step from the iterate. */
void anderson_step(Anderson *anderson, double relaxation, double *correction);

/* Notes that only half of it was taken. */
void anderson_halve_step(Anderson *anderson);

void anderson_free(Anderson *anderson);
