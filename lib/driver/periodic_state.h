/* Finds the state that repeats after a period, as one window. */
#pragma once
#include "driver/solver.h"

/* Collective, after the set-up for the request. */
stbddc_status periodic_state_solve(stbddc_solver *solver, const Request *request);
