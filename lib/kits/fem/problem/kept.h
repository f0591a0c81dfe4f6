/* Radiation and latent heat are nonlinear although the stiffness is constant, and each of their Jacobians and residuals
 * needs it again. So such a problem keeps each cell's matrix from when it is first assembled. */
#pragma once
#include "kits/fem/problem/forms.h"

/* Finds the quadrature weights of the flux facets, and makes room for the matrices if the stiffness is constant. A rank
 * touches the matrices of its own cells only. */
stbddc_status fem_keep_constants(stbddc_fem_problem *problem);

/* The results of fem_assemble_stiffness and fem_assemble_enthalpy_residual, for a scope that holds everything. */
FemAssembler fem_recall_stiffness, fem_recall_enthalpy_residual;
