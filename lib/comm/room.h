/* What fits in a rank's share of its machine's memory, judged before that memory is taken. */
#pragma once
#include "comm/grid.h"

/* Fails unless this rank can have so many more doubles. The message begins with `what`, and ends with `advice`. */
stbddc_status room_require(const Grid *grid, double doubles, const char *what, const char *advice);

/* Collective. How many steps of so many doubles each take at most half of every rank's share; at least one. */
int64_t room_for_steps(const Grid *grid, int64_t doubles);
