/* Work on a march's packed vectors, which hold floats if the march is `in_floats`, and else doubles. */
#ifndef STBDDC_OPERATOR_PACKED_H
#define STBDDC_OPERATOR_PACKED_H

#include "linalg/factor.h"
#include "linalg/floats.h"
#include "operator/march.h"

#include <string.h>

/* A matrix for marches of both kinds. */
typedef struct {
  Sparse sparse;
  FloatMatrix floats; /* empty unless some march is in floats */
} MarchMatrix;

static inline stbddc_status march_matrix_add_floats(Runtime *rt, MarchMatrix *a)
{
  return float_matrix_create(rt, &a->sparse, &a->floats);
}

static inline void march_matrix_free(MarchMatrix *a)
{
  sparse_free(&a->sparse);
  float_matrix_free(&a->floats);
}

/* The same march, in floats if that is allowed and would gain anything. */
static inline March march_in_floats(March march, bool allowed)
{
  march.in_floats = allowed && march.lanes >= FEWEST_FLOAT_LANES;
  return march;
}

/* Where row i begins. */
static inline double *packed_row(const March *march, double *packed, int64_t i)
{
  return packed + i * (march->in_floats ? march->width / 2 : march->width);
}

static inline void packed_clear(const March *march, int64_t rows, double *packed)
{
  memset(packed, 0, (size_t)(packed_row(march, packed, rows) - packed) * sizeof *packed);
}

static inline void packed_multiply(const March *march, const MarchMatrix *a, const double *x, Update update, double *y)
{
  if (march->in_floats) floats_multiply(march->rt, &a->floats, march->width, (const float *)x, update, (float *)y);
  else lanes_multiply(march->rt, &a->sparse, march->width, x, march->width, update, y, march->width);
}

static inline void packed_solve(const March *march, const Factor *factor, double *x)
{
  if (march->in_floats) factor_solve_floats(factor, march->width, (float *)x);
  else factor_solve(factor, march->width, x);
}

/* packed <- strided, and strided <- packed, on the march's lanes. */
void packed_load(const March *march, RowMap map, const double *strided, Update update, double *packed);
void packed_store(const March *march, RowMap map, const double *packed, Update update, double *strided);

/* Loads what precedes each of the march's slabs. `last_step` is the last step of lane 0 in row 0, and `before` has one
 * value a row, for the slab before this rank's first. Other rows among the first `extent` are spoilt. */
void packed_load_preceding(const March *march, RowMap map, const double *last_step, const double *before,
                           int32_t extent, double *packed);

#endif
