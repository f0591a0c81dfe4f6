/* Terms that the host gives as arrays or sparse matrices. */
#pragma once
#include "problem/operator.h"

/* Fails if the rank's constant matrices have a free row that is empty although its column is not. Such matrices add up
 * to the right ones, but no subdomain could be solved with them. */
stbddc_status operator_refuse_padding(const stbddc_operator *op);
