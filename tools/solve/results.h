/* What "stbddc solve" prints at its end. */
#ifndef STBDDC_TOOLS_SOLVE_RESULTS_H
#define STBDDC_TOOLS_SOLVE_RESULTS_H

#include "solve/recorder.h"

/* Collective. Describes the solve, and its last step, which is at `time`, on stdout. */
int results_print(const Recorder *recorder, double time);

#endif
