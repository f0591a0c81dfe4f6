/* The vectors besides each component's constant that K maps to about zero, such as the rotations of an elastic body.
 * Smoothing cannot reduce them, so the coarse levels must hold them. */
#pragma once
#include "partition/decomposition.h"
#include "precond/amg/coarsening.h"

/* Gives the finest level the host's vectors, or the rotations if the components can be displacements. */
stbddc_status near_null_find(const Decomposition *dec, const int32_t *dof_of_row, SpaceLevel *finest);

/* `tentative` has a 1 in each row, at its aggregate. This adds a column for each aggregate and each vector that is new
 * on it. Such columns form components of their own, whose constants stand for the vectors from there on. It makes the
 * facts and the vectors of all coarse rows. */
stbddc_status near_null_add_columns(const SpaceLevel *fine, Sparse *tentative, Coarsening *coarsening);
