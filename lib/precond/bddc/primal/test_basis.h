/* The test basis Psi: the coarse basis of the transposed problem. Psi' r is a subdomain's part D C y of the coarse
 * load, straight from its residual r and before its march for y. Dedicated ranks can then solve the coarse problem
 * during that march. */
#pragma once
#include "precond/bddc/primal/basis.h"

typedef struct {
  double *shared; /* [size][shared][step] */
  double *end;    /* [size][interior]; with shooting [size][free], for the packed start of a march instead */
} TestBasis;

/* Uses the subdomain, the group and the packed vectors of `march`. */
stbddc_status test_basis_create(const Neumann *neumann, const CoarseBasis *basis, March march, bool shooting,
                                TestBasis *psi);
void test_basis_free(TestBasis *psi);

/* Takes the loads of neumann_march in `trace`, and with shooting in march->packed[0]. */
void test_basis_apply(const TestBasis *psi, const CoarseBasis *basis, const March *march, bool shooting, Trace trace,
                      double *load, int64_t stride);
