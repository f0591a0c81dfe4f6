/* Quadrature on the reference cells. */
#pragma once
#include "kits/fem/element/cell_type.h"

enum { MAX_ORDER = 3, MAX_POINTS = 64 };

typedef struct {
  int count;
  double point[MAX_POINTS][3], weight[MAX_POINTS];
} FemQuadrature;

/* Exact for products of two polynomials of this order, on 0 to 3 dimensions. Only on the tetrahedron does MAX_ORDER
 * fall one degree short. */
void fem_quadrature(int dimension, FemFamily family, int order, FemQuadrature *quadrature);
