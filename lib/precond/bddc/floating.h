/* The coarse element of a subdomain whose factor has the shift of neumann.h, in a symmetric problem of one step.
 *
 * The shift would act as a weak spring on every subdomain. It would hold a body that nothing else holds, and stiffen
 * the bending of a slender one. So the element is computed anew, as the energy of the coarse basis without the shift.
 */
#ifndef STBDDC_PRECOND_BDDC_FLOATING_H
#define STBDDC_PRECOND_BDDC_FLOATING_H

#include "precond/bddc/basis.h"

/* Replaces basis->element. Fails if the constraints leave the subdomain a motion without energy. */
stbddc_status floating_element(const Neumann *neumann, const March *march, Basis *basis);

#endif
