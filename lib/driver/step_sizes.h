/* Chooses the size of error-controlled steps. A new size costs a new preconditioner, so a size is kept while it is
 * nearly right. All ranks come to the same choices without communication. */
#pragma once
#include "base/runtime.h"

typedef struct {
  double end;
  const double *times; /* that a step must end on, ascending; those that have been passed are dropped */
  int64_t time_count;
  double longest, shortest; /* the limits of a step; rounding raises the second as time grows */
  int order;                /* of the error estimate */
  double overstatement;     /* of the error by the estimate, where the solution is smooth */

  double wish;                    /* the size that the estimates call for */
  double dt;                      /* the size in use, or 0 */
  double latest_error, latest_dt; /* of the latest step that was accepted; 0 before the first */
  double trouble;                 /* steps do not grow before this time, since a jump or a failure lies ahead */
  int rejections;                 /* in a row, with no step accepted in between */
  bool was_forced;                /* the latest step was accepted only because it could not be shorter */
} StepSizes;

/* The step below which the time would be lost in rounding. */
double step_sizes_least(const StepSizes *sizes, double time);

/* Sets sizes->dt for a window from `time`, and lists the ends of up to `most` steps of that size. Returns how many. */
int64_t step_sizes_plan(StepSizes *sizes, double time, int64_t most, double *ends);

/* A rough state or a new load causes errors that die away within a few steps. This replaces the errors of such first
 * steps by what they leave in the later ones. */
void step_sizes_forgive_layer(int64_t steps, double *errors);

/* Takes the errors of a window's steps, relative to the tolerance. Returns how many steps are accepted, and changes
 * the wish. `window` is the number of steps that the next window can have. */
int64_t step_sizes_judge(StepSizes *sizes, int64_t steps, const double *ends, const double *errors, int64_t window);

/* Changes the wish after the equations of the step that ends at this time could not be solved. */
void step_sizes_note_failure(StepSizes *sizes, double end);
