/* Steps with one pivoted factor of the whole problem, which the first rank in space holds. It does not scale, but it
 * solves whatever is not singular, so it is the last resort of the automatic choice. */
#pragma once
#include "precond/method.h"

extern const Method direct_stepping_method;
