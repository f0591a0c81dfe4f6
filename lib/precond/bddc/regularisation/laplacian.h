/* Interface regularisation. A subdomain's matrix may be singular or indefinite if it comes from the algebraic splitting
 * of an assembled matrix, or if it sees the masters of a hanging node only in one sum. A graph Laplacian along the
 * interface cures that. doc/internals/inputs.md has the method. */
#pragma once
#include "spacetime/frozen.h"

/* Allocates the weakest such Laplacian that will do, as values on subdomain s's pattern in space. Leaves NULL if none
 * is needed. Safe in threads. */
stbddc_status regularise_interface(const LocalPatterns *patterns, const Scheme *scheme, const FrozenStep *step,
                                   int32_t s, double **laplacian);
