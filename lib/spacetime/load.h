/* The right-hand side of a window. Both functions are collective. */
#pragma once
#include "spacetime/window_operator.h"

/* Writes the weighted loads to the free rows of `load`: without an iterate those that do not depend on the solution,
 * and with one the others, less the residual term. Padding gets none. */
stbddc_status window_load(const WindowOperator *a, const Iterate *iterate, double *load);

/* Writes the prescribed values to the fixed rows of `solution`. */
stbddc_status window_prescribe(const WindowOperator *a, double *solution);
