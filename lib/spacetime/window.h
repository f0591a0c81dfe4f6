/* The steps of one window, and the times in them. */
#pragma once
#include "problem/query.h"

typedef struct Adjoint Adjoint;

typedef struct {
  int64_t steps_before; /* taken earlier in the run */
  int64_t steps;        /* without padding */
  bool is_steady;       /* then it is one step with no mass, in which no time passes */
  bool is_controlled;   /* the solver has chosen the steps, by their error */
  bool is_periodic;     /* the step before the first is the last */
  double start, dt;

  /* [steps]: the size and the end of each step. `sizes` is NULL if all have the size dt, and `ends` if they
   * follow from that. */
  const double *sizes, *ends;

  uint64_t *digests; /* [steps]: of the host's data, if those may depend on the steps before; else NULL */

  /* Of an adjoint window, and else zero; see spacetime/adjoint.h. Its steps count back from the forward solve's last,
   * and `ends` has one more entry, for the time before them. */
  Adjoint *adjoint;
  int64_t last_step;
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

/* The time after so many equal steps. A run that began at 0 gets the same times however it is cut into calls. */
static inline double window_time_after(const Window *window, int64_t steps)
{
  if (window->start == (double)window->steps_before * window->dt)
    return (double)(window->steps_before + steps) * window->dt;
  return window->start + (double)steps * window->dt;
}

/* The end of a step. */
static inline Moment moment_of_step(const Window *window, int64_t step)
{
  if (window->is_steady) return (Moment){.step = window->steps_before, .time = window->start};
  const int64_t taken = MIN(step + 1, window->steps);
  const double time = window->ends ? window->ends[taken - 1] : window_time_after(window, taken);
  const int64_t count = window->steps_before + taken;
  return (Moment){.step = window->adjoint ? window->last_step + 1 - count : count,
                  .is_transposed = window->adjoint,
                  .time = time,
                  .dt = window_step_size(window, step),
                  .is_controlled = window->is_controlled,
                  .is_trial = window->digests && taken > 1};
}

/* A time within the step, as a fraction of its size. The host's data may jump where an error-controlled step ends, so
 * such a step keeps a little more than rounding away from its two ends, and sees only its own side of the jump. */
static inline Moment moment_in_step(const Window *window, int64_t step, double fraction)
{
  Moment moment = moment_of_step(window, step);
  const double end = moment.time;
  moment.time -= (1 - fraction) * moment.dt;
  if (!window->is_controlled) return moment;
  const int64_t before = MIN(step, window->steps - 1) - 1;
  const double begin = window->adjoint ? window->ends[before + 2]
                       : before < 0    ? window->start
                                       : moment_of_step(window, before).time;
  const double margin = fmin(16 * DBL_EPSILON * fmax(fabs(begin), fabs(end)), (end - begin) / 16);
  moment.time = fmin(fmax(moment.time, begin + margin), end - margin);
  return moment;
}

/* The same for the one time that a window asks for a linear load or the prescribed values. */
static inline Moment moment_to_record(const Window *window, int64_t step, double fraction)
{
  Moment moment = moment_in_step(window, step, fraction);
  if (window->digests) moment.digest = &window->digests[step];
  return moment;
}
