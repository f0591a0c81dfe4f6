/* The steps of the latest solve, which an adjoint solve goes back through. */
#pragma once
#include "base/options.h"
#include "spacetime/window.h"

typedef struct {
  double end, size;
} PastStep;

/* All zero is a valid start. */
typedef struct {
  int64_t steps_before, count, capacity;
  double start;
  PastStep *steps;
  bool is_graded, is_controlled;
  char scheme[16];
  double theta;
} History;

/* Notes the first steps of a window after the `count` that are there, but leaves it to the caller to count them. */
stbddc_status history_note(Runtime *rt, History *history, const Options *options, const Window *window, int64_t steps);
