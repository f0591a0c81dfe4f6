/* Takes steps whose size follows their error, up to an end time. */
#pragma once
#include "driver/solver.h"

/* Collective. The request's dt is the first step, or 0 to have it chosen. */
stbddc_status error_control_solve(stbddc_solver *solver, const Request *request);
