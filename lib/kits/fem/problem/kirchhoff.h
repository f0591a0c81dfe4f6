/* A diffusion coefficient nu(u) that may jump, by Kirchhoff's transformation.
 *
 * At quadrature points such a coefficient makes the discrete equations discontinuous, so that they may have no
 * solution. Its integral, the potential P(u), is continuous. The flux is taken as the gradient of P's nodal
 * interpolant, and a cell's diffusion is then K1 P(u), where K1 is its matrix for nu = 1. */
#pragma once
#include "kits/fem/problem/batch.h"

/* Takes a batch that has gathered the solution. Finds the potential and its slope at the nodes of the items that have
 * one. */
stbddc_status fem_find_potentials(FemBatch *batch);

/* Turns K1 into the symmetric matrix whose product with u is K1 P(u), or for a Jacobian into the derivative of that. */
void fem_apply_potential(const FemBatch *batch, const FemItem *item, double *matrix);
