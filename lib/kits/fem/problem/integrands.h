/* What the integrands of matrices, loads and Jacobians share. A matrix is stored by rows. */
#pragma once
#include "kits/fem/problem/integrate.h"
#include <math.h>

/* In W / (m^2 K^4); CODATA 2018. */
static const double STEFAN_BOLTZMANN = 5.670374419e-8;

/* The terms of the stiffness on cells. */
static inline unsigned fem_stiffness_terms(const stbddc_fem_problem *problem)
{
  return STIFFNESS_TERMS | problem->tensor_terms;
}

/* The terms that the test functions depend on. */
static inline unsigned fem_test_terms(const stbddc_fem_problem *problem)
{
  return problem->supg ? fem_stiffness_terms(problem) : 0;
}

static inline void fem_add_outer_product(int n, double scale, const double *row, const double *column, double *matrix)
{
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) matrix[i * n + j] += scale * row[i] * column[j];
}

/* The entries are in the order of the terms: xx, yy, zz, xy, yz, xz. */
static inline void fem_apply_tensor(const double a[6], const double v[3], double product[3])
{
  product[0] = a[0] * v[0] + a[3] * v[1] + a[5] * v[2];
  product[1] = a[3] * v[0] + a[1] * v[1] + a[4] * v[2];
  product[2] = a[5] * v[0] + a[4] * v[1] + a[2] * v[2];
}

/* The tensor that multiplies nu at a point. */
static inline void fem_item_tensor(const FemBatch *batch, const FemItem *item, int q, double tensor[6])
{
  for (int k = 0; k < 6; k++)
    tensor[k] = batch->problem->tensor_terms ? item->term[STBDDC_FEM_TENSOR_XX + k][q] : k < 3;
}

static inline void fem_item_velocity(const FemItem *item, int q, double beta[3])
{
  for (int axis = 0; axis < 3; axis++) beta[axis] = item->term[STBDDC_FEM_VELOCITY_X + axis][q];
}

/* The diffusion along the flow, which must not be still. */
static inline double fem_diffusion_along(const FemBatch *batch, const FemItem *item, int q, const double beta[3])
{
  const double nu = item->term[STBDDC_FEM_DIFFUSION][q];
  if (!batch->problem->tensor_terms) return nu;
  double tensor[6], product[3];
  fem_item_tensor(batch, item, q, tensor);
  fem_apply_tensor(tensor, beta, product);
  return nu * fem_dot(beta, product) / fem_dot(beta, beta);
}

/* What SUPG adds to each test function at a point: tau beta . grad phi. Without SUPG it is 0. */
static inline void fem_find_upwinding(const FemBatch *batch, const FemItem *item, const FemGeometry *geometry, int q,
                                      double *upwinding)
{
  const int n = item->rule->nodes;
  double beta[3] = {0};
  if (batch->problem->supg) fem_item_velocity(item, q, beta);
  const double speed = sqrt(fem_dot(beta, beta));
  for (int i = 0; i < n; i++) upwinding[i] = 0;
  if (speed == 0) return;
  /* A reaction that makes u grow could otherwise cancel the rest. */
  const double h = geometry->spacing[q], sigma = fmax(item->term[STBDDC_FEM_REACTION][q], 0);
  const double tau = 1 / (4 * fem_diffusion_along(batch, item, q, beta) / (h * h) + 2 * speed / h + sigma);
  for (int i = 0; i < n; i++) upwinding[i] = tau * fem_dot(beta, geometry->gradient[q * n + i]);
}

/* What a black body at the temperature u emits. It is continued as an odd function, so that an equation with radiation
 * has no second root below 0 K. */
static inline double fem_black_body(double u)
{
  return STEFAN_BOLTZMANN * u * u * u * fabs(u);
}
