/* The window controller. It walks through a run, and alone decides how long each window is and when to try again. */
#pragma once
#include "driver/solver.h"

/* Collective. Solves the request's steps, after setup_update. */
stbddc_status controller_solve(stbddc_solver *solver, const Request *request);
