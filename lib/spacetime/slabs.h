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
#pragma once
#include "comm/grid.h"

typedef struct {
  const Grid *grid;
  int count;  /* in the window */
  int length; /* steps in each */
  int first;  /* this rank's first slab */
  int lanes;  /* this rank's slabs; the last time ranks may have none */
} Slabs;

/* At most `most_slabs` slabs that cover `steps`. */
Slabs slabs_create(const Grid *grid, int64_t steps, int64_t most_slabs);

/* The first slab of a time rank. One past the last rank gives their count. */
int slabs_first(const Slabs *slabs, int time_rank);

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

/* Between neighbours in time. Sends `last` to the rank with the next slabs, and receives `before` from the one with
 * the earlier slabs, where there are such ranks. Either may be NULL, to do only the other half. */
void slabs_pass_on(const Slabs *slabs, int32_t count, const double *last, double *before);

/* Between the first time rank and the one with the last of so many steps. Gives the first `count` rows of that step of
 * a window vector to the first rank, as `before`. `buffer` has the same length. */
void slabs_wrap_around(const Slabs *slabs, int64_t steps, int32_t count, const double *x, double *buffer,
                       double *before);

/* A run of lanes that meet the same matrices. */
typedef struct {
  int first, lanes;
} LaneRange;
