#include "matrices.h"

#include "base/memory.h"
#include "linalg/factor.h"

#include <stdlib.h>

static void *allocate(Runtime *rt, int64_t count, size_t size)
{
  void *block = memory_allocate(rt, count, size);
  if (!block) abort();
  return block;
}

/* Bit d of a corner's number is its coordinate d. */
static double element_entry(Model model, double diffusivity, int row, int column)
{
  double mass = 1, stiffness = 0;
  for (int d = 0; d < model.dimension; d++) {
    const bool same = ((row ^ column) >> d & 1) == 0;
    mass *= same ? 1.0 / 3 : 1.0 / 6;
    stiffness += same ? 3 : -6;
  }
  const double convection = (column & 1 ? 0.5 : -0.5) * ((row ^ column) & 1 ? 6 : 3);
  return mass * (model.mass + diffusivity * stiffness + model.convection * convection);
}

Sparse model_matrix(Runtime *rt, Model model)
{
  const int corners = 1 << model.dimension, side = model.nodes - 1;
  int32_t size = 1, cells = 1;
  for (int d = 0; d < model.dimension; d++) {
    size *= model.nodes;
    cells *= side;
  }
  SCOPED int32_t *offsets = allocate(rt, cells + 1, sizeof *offsets);
  SCOPED int32_t *dofs = allocate(rt, (int64_t)cells * corners, sizeof *dofs);
  SCOPED int32_t *places = allocate(rt, (int64_t)cells * corners * corners, sizeof *places);
  for (int32_t k = 0; k < cells * corners; k++) {
    offsets[k / corners + 1] = k + 1;
    for (int32_t d = 0, rest = k / corners, stride = 1; d < model.dimension; d++, rest /= side, stride *= model.nodes)
      dofs[k] += stride * (rest % side + (k % corners >> d & 1));
  }
  Sparse a;
  if (sparse_from_cliques(rt, size, cells, offsets, dofs, &a, places)) abort();
  a.values = allocate(rt, sparse_count(&a), sizeof *a.values);
  for (int32_t k = 0; k < cells * corners * corners; k++) {
    const double diffusivity = k / corners / corners < cells / 2 ? 1 + model.jump : 1;
    a.values[places[k]] += element_entry(model, diffusivity, k / corners % corners, k % corners);
  }
  return a;
}

void reorder(Runtime *rt, double solves, Sparse *a)
{
  SCOPED int32_t *order = allocate(rt, a->rows, sizeof *order);
  Sparse ordered;
  if (ordering_compute(rt, a, solves, order) || sparse_extract(rt, a, a->rows, order, a->rows, order, false, &ordered))
    abort();
  sparse_free(a);
  *a = ordered;
}

void unbalance_pattern(Runtime *rt, Sparse *a)
{
  int32_t gap = 0;
  while (gap < a->start[1] && a->index[gap] == gap) gap++;
  if (gap == a->columns) return;
  Sparse b;
  if (sparse_create(rt, a->rows, a->columns, sparse_count(a) + 1, true, &b)) abort();
  for (int32_t i = 1; i <= a->rows; i++) b.start[i] = a->start[i] + 1;
  b.index[gap] = gap;
  for (int32_t k = 0; k < sparse_count(a); k++) {
    b.index[k + (k >= gap)] = a->index[k];
    b.values[k + (k >= gap)] = a->values[k];
  }
  sparse_free(a);
  *a = b;
}

Sparse sparse_from_dense(Runtime *rt, int32_t rows, int32_t columns, const double *dense)
{
  Sparse a;
  if (sparse_create(rt, rows, columns, (int64_t)rows * columns, true, &a)) abort();
  for (int32_t i = 0, count = 0; i < rows; i++) {
    for (int32_t j = 0; j < columns; j++) {
      if (dense[i * columns + j] == 0) continue;
      a.index[count] = j;
      a.values[count++] = dense[i * columns + j];
    }
    a.start[i + 1] = count;
  }
  return a;
}

double *random_values(Runtime *rt, int64_t count, uint64_t seed)
{
  double *values = allocate(rt, count, sizeof *values);
  for (int64_t i = 0; i < count; i++) {
    seed = (seed + 1) * 6364136223846793005U;
    values[i] = 0x1p-52 * (double)(seed >> 11) - 1;
  }
  return values;
}
