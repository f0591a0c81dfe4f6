/* The right-hand side of a window. Both functions are collective. */
#ifndef STBDDC_OPERATOR_LOAD_H
#define STBDDC_OPERATOR_LOAD_H

#include "operator/iterate.h"

/* Writes the weighted loads to the free rows of `load`: without an iterate those that do not depend on the solution,
 * and with one the others, less the residual term. Padding gets none. */
stbddc_status system_load(const WindowSystem *system, const stbddc_operator *op, const Window *window,
                          const Iterate *iterate, double *load);

/* Writes the prescribed values to the fixed rows of `solution`. */
stbddc_status system_prescribe(const WindowSystem *system, const stbddc_operator *op, const Window *window,
                               double *solution);

#endif
