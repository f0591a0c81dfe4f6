/* Undoes a host's scaling of its rows and of its components, for the preconditioner alone. The methods measure, weigh
 * and repair local matrices as energies, which needs a symmetric matrix to look symmetric, and all components to have
 * comparable units. */
#pragma once
#include "linalg/scaling.h"
#include "problem/assembly.h"

/* Collective. Gives `scaling`, which starts zeroed, a factor for the row and the column of each DOF, or leaves it so
 * if M + dt K needs none. The first time rank's matrices decide for all. */
stbddc_status equilibration_find(const LocalPatterns *patterns, const Subassembled *mass, const Subassembled *stiffness,
                                 double dt, Scaling *scaling);

/* Scales a matrix whose subdomains share no values, and tests its symmetry anew. */
void equilibration_apply(const LocalPatterns *patterns, const Scaling *scaling, Subassembled *matrix);
