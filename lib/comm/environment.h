/* The options in the environment variable STBDDC_OPTIONS. They count above those that the host sets, so that a built
 * program can be tuned. */
#pragma once
#include "base/options.h"
#include "comm/grid.h"

/* Collective. Reads the variable of the first rank, since a launcher need not pass it to the others. */
stbddc_status environment_read(const Grid *grid, Options *environment);

/* Sets the options that the environment has. */
void environment_apply(const Options *environment, Options *options);

void environment_log(Runtime *rt, const Options *environment);
