/* Whether the marches of a window can be done in single precision. doc/internals/kernels.md has the rule and its
 * reasons. */
#pragma once
#include "precond/bddc/local/neumann.h"
#include "precond/bddc/local/schur.h"

/* Collective. Gives all ranks the same bound on the relative error that floats would cause in a residual, as far as the
 * Neumann problems show it; or 0 if floats are not to be used. */
stbddc_status precision_judge(const SchurComplement *schur, const Neumann *neumann, const Options *options,
                              double *roughness);

/* Collective. Corrects that bound by the interior factors. Unless it then is 0, both kinds of march get floats. */
stbddc_status precision_lower(const SchurComplement *schur, const Neumann *neumann, double *roughness);
