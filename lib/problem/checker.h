/* Tries a host's callbacks for the mistakes that a solve would not notice. */
#pragma once
#include "problem/query.h"

/* Collective. `solution` is given to the callbacks that read it. */
stbddc_status operator_check_callbacks(const stbddc_operator *op, Moment first, Moment second, const double *solution);
