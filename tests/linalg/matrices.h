/* Model matrices for the tests and benchmarks of the linear algebra. These functions abort if memory runs out. */
#ifndef STBDDC_TESTS_LINALG_MATRICES_H
#define STBDDC_TESTS_LINALG_MATRICES_H

#include "linalg/sparse.h"

/* mass M + K + convection C for Q1 elements on a grid of unit cells, with no boundary condition. */
typedef struct {
  int dimension, nodes; /* nodes along each side */
  double mass, convection;
  double jump; /* added to the diffusivity of 1 in the first half of the cells */
} Model;

Sparse model_matrix(Runtime *rt, Model model);

/* Replaces a matrix by itself in the order of ordering_compute. */
void reorder(Runtime *rt, double solves, Sparse *a);

/* Stores one zero in the first row, where the first column has none. The values stay symmetric but the pattern does
 * not, which leaves the matrix to CHOLMOD or UMFPACK. Does nothing if that row is full. */
void unbalance_pattern(Runtime *rt, Sparse *a);

/* The nonzero entries of dense[rows][columns]. */
Sparse sparse_from_dense(Runtime *rt, int32_t rows, int32_t columns, const double *dense);

/* Numbers between -1 and 1 that depend on the seed alone. Free them with memory_free. */
double *random_values(Runtime *rt, int64_t count, uint64_t seed);

#endif
