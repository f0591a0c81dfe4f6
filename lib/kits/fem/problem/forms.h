/* The element matrices of convection, diffusion and reaction. */
#pragma once
#include "kits/fem/problem/integrands.h"

/* Finds the matrices or vectors of `count` cells, one after the other. It takes `values` zeroed, and the time, the
 * solution and the scope from the problem's batch. */
typedef stbddc_status FemAssembler(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells,
                                   double *values);

FemAssembler fem_assemble_mass, fem_assemble_stiffness;

/* The diagonal of the lumped mass, as a vector. */
FemAssembler fem_assemble_nodal_capacity;

/* With an enthalpy the solver multiplies K by its own unknowns w. This residual, K (u - w), makes that K u. */
FemAssembler fem_assemble_enthalpy_residual;

/* Adds the product of an item's matrix with u - w to its result. */
void fem_add_latent_product(const FemBatch *batch, const FemItem *item, const double *matrix);

/* Assembles a chunk of the cells at a time, and hands each cell's values to `take`. */
typedef void FemTaker(void *data, int node_count, const int32_t *nodes, const double *values);
stbddc_status fem_assemble_each(const stbddc_fem_problem *problem, FemAssembler *assemble, bool matrices,
                                const FemIndices *cells, FemTaker *take, void *data);

/* Adds a cell's vector to the nodal vector `data`. */
FemTaker fem_add_to_nodes;
