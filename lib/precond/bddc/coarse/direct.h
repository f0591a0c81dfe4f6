/* The method of the last level: an exact march, for a coarse level of one subdomain. */
#pragma once
#include "precond/method.h"

extern const Method direct_method;
