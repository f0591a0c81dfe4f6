/* Passes over long vectors. Each reads its operands from memory once, on the rank's threads. Sums are formed over
 * parts that depend on the length alone, so they do not change with the number of threads. */
#pragma once
#include "linalg/krylov.h"

enum { MAX_PARTS = 128 };

/* y = scale * y + the sum of weights[j] * vectors[j]. With scale 0, y is not read. */
typedef struct {
  double *y;
  double scale;
  int count;
  const double *const *vectors;
  const double *weights;
} Combination;

/* The number of parts into which a pass cuts this many entries; at most MAX_PARTS. */
int vector_parts(int64_t length);

void vector_combine(Runtime *rt, int64_t length, const Combination *combination);

/* The same on the vectors of a problem, which may hold floats. */
void vector_combine_for(const KrylovProblem *problem, Combination combination);

/* The same, and in the same pass this rank's part of dots[j] = vectors[j] . y in the problem's inner product. `scratch`
 * has room for vector_parts(problem->length) * count values. */
void vector_combine_own_dots(const KrylovProblem *problem, const Combination *combination, int count,
                             const double *const *vectors, double *scratch, double *dots);

/* The same with y . y alone, which it returns. */
double vector_combine_own_square(const KrylovProblem *problem, const Combination *combination);

/* This rank's part of vector_dots. */
void vector_own_dots(Runtime *rt, int64_t owned, const Norm *norm, int count, const double *const *vectors,
                     const double *x, double *scratch, double *dots);

/* Collective. dots[j] = vectors[j] . x over the grid, in the inner product of `norm`, or with NULL in the plain one.
 * `scratch` has room for vector_parts(owned) * count values. */
void vector_dots(const Grid *grid, int64_t owned, const Norm *norm, int count, const double *const *vectors,
                 const double *x, double *scratch, double *dots);
