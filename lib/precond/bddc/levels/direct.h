/* The method of the last level: an exact march, for a system of one subdomain whose slabs have one step. */
#ifndef STBDDC_PRECOND_BDDC_LEVELS_DIRECT_H
#define STBDDC_PRECOND_BDDC_LEVELS_DIRECT_H

#include "precond/method.h"

extern const Method direct_method;

#endif
