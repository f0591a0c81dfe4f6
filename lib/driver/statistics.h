/* The facts about the latest solve, which the host reads by their keys. */
#pragma once
#include "driver/solver.h"

/* Collective. Takes the figures of the set-up and of the runtime, and makes them the same on all ranks. */
void statistics_share(stbddc_solver *solver);

/* Collective. Keeps the residuals of the steps that follow those counted so far. */
stbddc_status statistics_record_steps(stbddc_solver *solver, int64_t count, const double *residuals);
