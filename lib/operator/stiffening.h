/* A subdomain's matrix may be singular or indefinite although the sum of all is not: if it is a guessed share of an
 * assembled matrix, or if it sees the masters of a constraint only in one sum. Springs along the interface cure that,
 * in the preconditioner alone. doc/inputs.md has the method. */
#ifndef STBDDC_OPERATOR_STIFFENING_H
#define STBDDC_OPERATOR_STIFFENING_H

#include "operator/system.h"

/* Adds the weakest springs that will do to `values`, which are on the pattern of the kind's D. Safe in threads. */
stbddc_status stiffen_interface(const WindowSystem *system, int32_t kind, double *values);

#endif
