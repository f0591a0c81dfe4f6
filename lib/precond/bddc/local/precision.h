/* Whether the marches of a window can be done in single precision. doc/internals/kernels.md has the rule and its
 * reasons. */
#pragma once
#include "precond/bddc/local/neumann.h"
#include "precond/bddc/local/schur.h"

/* Collective. If they can, this adds the floats to both, and gives all ranks the same bound on the relative error that
 * those cause in a residual. Otherwise that is 0. */
stbddc_status precision_lower(const SchurComplement *schur, const Neumann *neumann, double *roughness);
