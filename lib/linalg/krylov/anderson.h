/* Anderson acceleration of a fixed-point iteration x <- x + f(x). */
#ifndef STBDDC_LINALG_KRYLOV_ANDERSON_H
#define STBDDC_LINALG_KRYLOV_ANDERSON_H

#include "comm/grid.h"

enum { MAX_ANDERSON_DEPTH = 20 };

/* Set the first four members, and leave the rest zero. Lengths are as in KrylovProblem. */
typedef struct {
  const Grid *grid;
  int64_t length, owned;
  int depth;

  int64_t count; /* of the steps so far; set it to 0 to forget them */
  double scale;  /* of f in `changes`, so that its squares are in range */
  /* A ring of the differences between successive f, and between successive x + relaxation f. They are allocated as they
   * are needed. The newest of each lacks its second term until the next step. */
  double *changes[MAX_ANDERSON_DEPTH + 1], *moves[MAX_ANDERSON_DEPTH + 1];
  double products[MAX_ANDERSON_DEPTH + 1][MAX_ANDERSON_DEPTH + 1];
} Anderson;

/* Collective. Replaces f, whose size is about 1 / scale, by the step to take. All of it must then be taken. */
stbddc_status anderson_step(Anderson *anderson, double relaxation, double scale, double *f);

void anderson_free(Anderson *anderson);

#endif
