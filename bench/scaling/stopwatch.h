/* Times a simulated rank's computation between its calls of MPI. */
#pragma once

/* Before such a call: lets the simulated time of the computation since the last one pass. */
void end_stretch(void);

/* After it. Returns its argument, which is the result of the call. */
int begin_stretch(int result);

/* Adds simulated time to the next stretch. */
void add_delay(double seconds);

/* This rank's number among SimGrid's actors, below MOST_RANKS. */
enum { MOST_RANKS = 8192 };
long own_actor(void);
