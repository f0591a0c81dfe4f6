/* How many of the ranks to spend on time. doc/scaling.md has the measurements behind the rule. */
#pragma once
#include <stdint.h>

/* A divisor of `ranks`. */
int choose_time_ranks(int ranks, int dimension, int64_t unknowns, int64_t steps);
