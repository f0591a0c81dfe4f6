/* The right-hand side of a window. Both functions are collective. */
#pragma once
#include "spacetime/window_operator.h"

/* Writes the weighted loads to the free rows of `load`: without an iterate those that do not depend on the solution,
 * and with one the others, less the residual term. Padding gets none. `spare` is a window vector
 * that may be overwritten, or NULL. */
stbddc_status window_load(const WindowOperator *a, const Iterate *iterate, double *spare, double *load);

/* Writes the prescribed values to the fixed rows of `solution`. */
stbddc_status window_prescribe(const WindowOperator *a, double *solution);

/* Adds one of the host's nodal vectors to load[total], and leaves what ranks share additive. */
stbddc_status load_add_nodal(const stbddc_mesh *mesh, const Decomposition *dec, bool is_additive, const double *nodal,
                             double *load);
