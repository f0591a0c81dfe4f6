/* The box that is most like a mapped domain, which preconditions it.
 *
 * In parameters the equation has a volume |det J|, and a conductivity for each axis. Fast diagonalisation allows each
 * of them to be a product of one function for each axis, provided that along a space axis all but that axis's own
 * conductivity have the same one. Those functions are fitted by least squares in the logarithm. Shear and drift are
 * left to GMRES. */
#pragma once
#include "kits/iga/system/form.h"
#include "kits/iga/system/kronecker.h"

/* Collective. The caller frees box->storage, after a failure too. */
stbddc_status separable_fit(const Form *form, Coefficients *box);
