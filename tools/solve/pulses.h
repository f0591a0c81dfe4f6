/* Error control cannot see a pulse that falls within one step, so the program looks for pulses beforehand. */
#ifndef STBDDC_TOOLS_SOLVE_PULSES_H
#define STBDDC_TOOLS_SOLVE_PULSES_H

#include "solve/formula.h"

enum { MOST_TIMES = 10000 };

/* Times that a step must end on, in no order. */
typedef struct {
  int count;
  double at[MOST_TIMES];
} Times;

/* Samples each formula in t alone between `start` and `end`. Adds the times at which it leaves a constant value, and
 * those of its narrow peaks, as far as there is room. Returns false if memory runs out. */
bool pulses_find(const Formula *formulas, double start, double end, Times *times);

#endif
