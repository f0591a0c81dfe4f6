/* Work on a march's packed vectors, in either precision. */
#pragma once
#include "linalg/floats.h"
#include "linalg/local_solver.h"
#include "spacetime/march.h"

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

/* The vector from row i on. */
static inline Packed packed_row(const March *march, Packed x, int64_t i)
{
  return march->in_floats ? (Packed){.floats = x.floats + i * march->width} : (Packed){x.doubles + i * march->width};
}

static inline void packed_clear(const March *march, int64_t rows, Packed x)
{
  if (march->in_floats) memset(x.floats, 0, rows * march->width * sizeof *x.floats);
  else memset(x.doubles, 0, rows * march->width * sizeof *x.doubles);
}

static inline void packed_multiply(const March *march, const MarchMatrix *a, Packed x, Update update, Packed y)
{
  if (march->in_floats) floats_multiply(march->rt, &a->floats, march->width, x.floats, update, y.floats);
  else lanes_multiply(march->rt, &a->sparse, march->width, x.doubles, march->width, update, y.doubles, march->width);
}

static inline void packed_solve(const March *march, const LocalSolver *solver, Packed x)
{
  if (march->in_floats) local_solver_solve_floats(solver, march->width, x.floats);
  else local_solver_solve(solver, march->width, x.doubles);
}

/* packed <- strided, and strided <- packed, on the march's lanes. */
void packed_load(const March *march, RowMap map, const double *strided, Update update, Packed packed);
void packed_store(const March *march, RowMap map, Packed packed, Update update, double *strided);

/* Loads what precedes each of the march's slabs. `last_step` is the last step of lane 0 in row 0, and `before` has one
 * value a row, for the slab before this rank's first. Other rows among the first `extent` are spoilt. */
void packed_load_preceding(const March *march, RowMap map, const double *last_step, const double *before,
                           int32_t extent, Packed packed);
