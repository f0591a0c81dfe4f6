/* The element matrices and loads of convection, diffusion and reaction. A matrix is stored by rows. */
#pragma once
#include "kits/fem/problem/batch.h"

/* The terms that the test functions depend on. */
static inline unsigned fem_test_terms(const stbddc_fem_problem *problem)
{
  return problem->supg ? STIFFNESS_TERMS : 0;
}

/* The terms that the load on facets depends on. */
static inline unsigned fem_flux_load_terms(const stbddc_fem_problem *problem)
{
  return fem_vanishes(problem, TERM(AMBIENT)) ? TERM(NEUMANN) : FLUX_TERMS;
}

/* Each takes `values` zeroed, and the time from the problem's batch. */
stbddc_status fem_assemble_mass(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells, double *values);
stbddc_status fem_assemble_stiffness(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells,
                                     double *values);
stbddc_status fem_assemble_load(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells, double *values);

/* Makes room to keep the test functions between loads, if that pays. */
stbddc_status fem_create_load_cache(stbddc_fem_problem *problem);
