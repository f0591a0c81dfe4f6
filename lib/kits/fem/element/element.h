/* The Lagrange basis of a cell type, tabulated at quadrature points. */
#pragma once
#include "kits/fem/element/cell_type.h"
#include "kits/fem/element/quadrature.h"

/* A rule for the whole cell or for one face. A face has its own axes, and the basis of the whole cell. */
typedef struct {
  int dimension, points, nodes;
  bool affine;        /* the derivatives are the same at every point */
  uint32_t node_mask; /* the nodes that lie on it */
  double weight[MAX_POINTS];
  double value[MAX_POINTS * MAX_NODES];         /* [point][node] */
  double derivative[MAX_POINTS * MAX_NODES][3]; /* [point][node][axis] */
} FemRule;

/* Basis function i is the sum over m of coefficient[i][m] times monomial m. On a pyramid the third factor of a monomial
 * is a power of 1 - z, which may be negative: no polynomials fit both its square and its triangles. */
typedef struct {
  int count;
  bool is_rational;
  int exponent[MAX_NODES][3];
  double coefficient[MAX_NODES][MAX_NODES];
} FemBasis;

typedef struct {
  const FemCellType *type;
  FemBasis basis;
  FemRule cell, faces[MAX_FACES];
  FemRule fine;                                /* for errors, which are polynomials of a higher order */
  double hessian[MAX_NODES * MAX_NODES][3][3]; /* [point][node] of `cell` */
} FemElement;

/* `element` comes zeroed. */
void fem_element_tabulate(FemType type, FemElement *element);

/* A rule of one point, anywhere in the reference cell. */
void fem_element_at(const FemElement *element, const double point[3], FemRule *rule);
