/* The calls that set up and solve. */
#pragma once
#include "driver/solver.h"

/* Collective. The whole set-up for the request's first window. */
stbddc_status solver_prepare(stbddc_solver *solver, const Request *request);
