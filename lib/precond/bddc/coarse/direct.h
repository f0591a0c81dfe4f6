/* The method of the last level: an exact march, for a coarse level of one subdomain. */
#ifndef STBDDC_PRECOND_BDDC_COARSE_DIRECT_H
#define STBDDC_PRECOND_BDDC_COARSE_DIRECT_H

#include "precond/method.h"

extern const Method direct_method;

#endif
