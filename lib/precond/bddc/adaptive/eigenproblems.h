/* Adaptive primal constraints, from one small eigenproblem on each hard glob. doc/internals/adaptive.md has the method.
 */
#pragma once
#include "precond/bddc/local/deluxe.h"
#include "precond/bddc/local/neumann.h"
#include "precond/bddc/primal/averages.h"

/* Collective. Solves the eigenproblems of the globs with is_hard[glob], which must have deluxe blocks, and adds to the
 * averages the functionals that keep the other eigenvalues below `bound`. The first time rank decides for all. */
stbddc_status eigenproblems_add_constraints(const Neumann *neumann, const Deluxe *deluxe, const bool *is_hard,
                                            double bound, PrimalAverages *averages);
