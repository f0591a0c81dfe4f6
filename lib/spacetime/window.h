/* The steps of one window, and the times in them. */
#pragma once
#include "problem/query.h"

typedef struct {
  int64_t steps_before; /* taken earlier in the run */
  int64_t steps;        /* without padding */
  bool is_steady;       /* then it is one step with no mass, in which no time passes */
  double start, dt;

  /* [steps]: the size and the end of each step. NULL if all have the size dt. */
  const double *sizes, *ends;
} Window;

/* Steps count from 0 here. Padding repeats the last one. */
static inline double window_step_size(const Window *window, int64_t step)
{
  return window->sizes ? window->sizes[MIN(step, window->steps - 1)] : window->dt;
}

/* What a step's K and f are multiplied by. */
static inline double window_scale(const Window *window, int64_t step)
{
  return window->is_steady ? 1 : window_step_size(window, step);
}

/* The end of a step. */
static inline Moment moment_of_step(const Window *window, int64_t step)
{
  if (window->is_steady) return (Moment){.step = window->steps_before, .time = window->start};
  const int64_t taken = MIN(step + 1, window->steps);
  const double time = window->ends ? window->ends[taken - 1] : window->start + (double)taken * window->dt;
  return (Moment){.step = window->steps_before + taken, .time = time, .dt = window_step_size(window, step)};
}

/* A time within the step, as a fraction of its size. */
static inline Moment moment_in_step(const Window *window, int64_t step, double fraction)
{
  Moment moment = moment_of_step(window, step);
  moment.time -= (1 - fraction) * moment.dt;
  return moment;
}
