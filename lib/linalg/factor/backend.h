/* All that the library asks of a sparse direct solver. cholmod.c and umfpack.c implement it. */
#pragma once
#include "linalg/scaling.h"

/* A pivot on the diagonal is kept unless it is this much smaller than an entry that it eliminates. Ten times UMFPACK's
 * default, since no refinement follows a solve. */
#define PIVOT_THRESHOLD 0.01

/* A column of a lower triangular matrix. Row numbers ascend from the diagonal, which is always there. */
typedef struct {
  const int32_t *rows;
  const double *values;
  int32_t count;
} Column;

/* A(row_order[i], column_order[j]) = (L U)(i, j). The arrays are lent for the duration of a FactorReader. */
typedef struct {
  int32_t size;
  const Column *lower, *upper;             /* the columns of L and of U'; one array if they are the same */
  const int32_t *row_order, *column_order; /* NULL for 0, 1, 2, ... */
} Triangles;

typedef stbddc_status (*FactorReader)(void *reader, const Triangles *triangles);

/* Both factor a finite matrix of at least one row, keeping its order where they can, and pass the result to `read`.
 * At an unusable pivot the first returns without calling `read`, and the second fails. Judging a pivot that is merely
 * small is left to the caller. */
stbddc_status backend_cholesky(Runtime *rt, const Sparse *a, const char *name, FactorReader read, void *reader);
stbddc_status backend_lu(Runtime *rt, const Sparse *a, const Scaling *scaling, const char *name, FactorReader read,
                         void *reader);

/* The size of a Cholesky factor, and the operations that compute it. */
typedef struct {
  double entries, operations;
} Fill;

/* Computes a minimum degree order. If there are `stages`, from 0 to fewer than the rows, it takes the rows stage by
 * stage. Then rearranges it, at no cost in fill, so that each subtree of the elimination tree is contiguous. */
stbddc_status backend_order(Runtime *rt, const Sparse *pattern, int32_t *stages, int32_t *order, Fill *fill);
