/* The right-hand side of a window. */
#ifndef STBDDC_OPERATOR_LOAD_H
#define STBDDC_OPERATOR_LOAD_H

#include "operator/system.h"

/* Collective. Writes the prescribed values to the fixed rows of `solution`, and F to the free rows of `load`, with
 * those values and initial[total] moved into it. Padding gets no load. */
stbddc_status system_load(const WindowSystem *system, const stbddc_operator *op, const Window *window,
                          const double *initial, double *solution, double *load);

#endif
