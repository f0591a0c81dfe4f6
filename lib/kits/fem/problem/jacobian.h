/* The derivative of K u - f with respect to the solver's unknowns. */
#pragma once
#include "kits/fem/problem/forms.h"

/* Whether the solver should get it. */
bool fem_has_jacobian(const stbddc_fem_problem *problem);

/* The host's functions are differentiated by differences. SUPG's test functions count as fixed. */
FemAssembler fem_assemble_jacobian;
