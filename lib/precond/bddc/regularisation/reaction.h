/* A negative reaction makes a floating subdomain's matrix indefinite long before it does so to the whole problem. Its
 * Neumann problem then gets the reaction with the opposite sign, which changes only the smoothest functions much. */
#pragma once
#include "spacetime/frozen.h"

/* For symmetric matrices. Adds what that takes to the dt K in *addition, on subdomain s's pattern in space. Allocates
 * it if it is NULL and anything is needed. Safe in threads. */
stbddc_status regularise_reaction(const LocalPatterns *patterns, const Scheme *scheme, const FrozenStep *step,
                                  int32_t s, double **addition);
