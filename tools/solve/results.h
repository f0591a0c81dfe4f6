/* What "stbddc solve" prints at its end. */
#ifndef STBDDC_TOOLS_SOLVE_RESULTS_H
#define STBDDC_TOOLS_SOLVE_RESULTS_H

#include "solve/model.h"

/* Collective. Describes the solve, and the nodal vector u at `time`, on stdout. */
int results_print(Program *program, const Request *request, const Model *model, double time, const double *u);

#endif
