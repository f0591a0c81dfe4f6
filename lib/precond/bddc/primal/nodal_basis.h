/* The coarse basis of a subdomain whose factor has the floating shift, in a symmetric problem of one step.
 *
 * The shift would act as a weak elastic foundation under every subdomain. It would hold a body that nothing else holds,
 * and stiffen the bending of a slender one. So the element is computed anew, as the energy of the basis without the
 * shift.
 *
 * X and y would also be huge, and lose half their digits when they cancel. So X becomes the "nodal" basis Phi = X D,
 * and D the identity. The coarse load is then Phi' r, and y is solved for what that leaves of r. */
#pragma once
#include "precond/bddc/primal/basis.h"

/* Makes the basis nodal if the subdomain is such a one. Fails if the constraints leave the subdomain a motion without
 * energy. */
stbddc_status nodal_basis_create(const Neumann *neumann, const March *march, CoarseBasis *basis);

/* r[shared] -= C' coarse_load, where the rows of coarse_load lie `stride` apart. */
void nodal_basis_deflate(const CoarseBasis *basis, const double *coarse_load, int64_t stride, double *r);
