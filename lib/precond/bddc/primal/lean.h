/* A ragged cut in 3D gives each subdomain dozens of edges and corners of a few DOFs. For scalar diffusion the averages
 * on the faces do nearly as well without them, and the coarse problem is a third of the size. */
#pragma once
#include "precond/bddc/local/system.h"

/* Collective. Whether the cut is such a one, and the problem too. */
stbddc_status lean_is_suited(const LocalSystem *system, bool *is_suited);

/* Collective. Clears has_average[object] for the edges and corners that can go, unless is_hard[glob]. */
stbddc_status lean_drop_objects(const LocalSystem *system, const bool *is_hard, bool *has_average);
