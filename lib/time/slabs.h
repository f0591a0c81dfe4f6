/* A window of steps, cut into slabs of equal length and dealt to the time ranks.
 *
 * A rank's slabs are the lanes of its vectors. A window vector is x[DOF][step in the slab][lane], so a DOF's whole
 * history is one row, and step k of all slabs lies side by side:
 *
 *     10 steps in 4 slabs:   lane 0   1   2   3
 *                     k = 0       0   3   6   9
 *                     k = 1       1   4   7   .      "." is padding, past the end of the window. Nothing before it
 *                     k = 2       2   5   8   .      depends on it, so it is solved with the rest and dropped.
 */
#ifndef STBDDC_TIME_SLABS_H
#define STBDDC_TIME_SLABS_H

#include "comm/grid.h"

typedef struct {
  const Grid *grid;
  int count;  /* in the window */
  int length; /* steps in each */
  int first;  /* this rank's first slab */
  int lanes;  /* this rank's slabs; the last time ranks may have none */
} Slabs;

/* The steps of one window. */
typedef struct {
  int64_t steps_before; /* taken earlier in the run */
  int64_t steps;        /* without padding */
  double start, dt;     /* a dt of 0 marks a steady problem */

  /* [steps]: the size and the end of each step. NULL if all have the size dt. */
  const double *sizes, *ends;
} Window;

/* At most `most_slabs` slabs that cover `steps`. */
Slabs slabs_create(const Grid *grid, int64_t steps, int64_t most_slabs);

/* The time rank that holds a step, counted from 0 in the window. */
int slabs_holder(const Slabs *slabs, int64_t step);

/* The values in one row of a window vector. */
static inline int64_t slabs_row_width(const Slabs *slabs)
{
  return (int64_t)slabs->length * slabs->lanes;
}

/* The step in the window that is step k of a lane, and the other way round its place in a row. */
static inline int64_t slabs_step(const Slabs *slabs, int lane, int k)
{
  return (int64_t)(slabs->first + lane) * slabs->length + k;
}

static inline int64_t slabs_place(const Slabs *slabs, int64_t step)
{
  return step % slabs->length * slabs->lanes + (step / slabs->length - slabs->first);
}

/* How many of a window's steps this rank holds. The first is slabs_step(slabs, 0, 0). */
static inline int64_t slabs_held_steps(const Slabs *slabs, int64_t steps)
{
  return MAX(0, MIN(slabs_row_width(slabs), steps - slabs_step(slabs, 0, 0)));
}

static inline bool slabs_holds_last(const Slabs *slabs)
{
  return slabs->lanes && slabs->first + slabs->lanes == slabs->count;
}

/* The time at the end of a step, counted from 0. Padding repeats the last one. */
static inline double window_time(const Window *window, int64_t step)
{
  if (window->ends) return window->ends[MIN(step, window->steps - 1)];
  return window->start + (double)MIN(step + 1, window->steps) * window->dt;
}

static inline double window_step_size(const Window *window, int64_t step)
{
  return window->sizes ? window->sizes[MIN(step, window->steps - 1)] : window->dt;
}

/* What a step's K and f are multiplied by. A steady problem is one step of size 1 with no mass. */
static inline double window_scale(const Window *window, int64_t step)
{
  return window->dt > 0 ? window_step_size(window, step) : 1;
}

/* Between neighbours in time. Sends `last` to the rank with the next slabs, and receives `before` from the one with
 * the earlier slabs, where there are such ranks. Either may be NULL, to do only the other half. */
void slabs_pass_on(const Slabs *slabs, int32_t count, const double *last, double *before);

/* A run of lanes that meet the same matrices. */
typedef struct {
  int first, lanes;
} LaneRange;

#endif
