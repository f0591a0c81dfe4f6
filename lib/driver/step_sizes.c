#include "driver/step_sizes.h"

/* The parts of the largest possible step that are wished for after a success, and after a rejection. */
static const double SAFETY = 0.8, SAFETY_AFTER_REJECTION = 0.7;
/* A size is kept while the wish lies between these multiples of it. */
static const double WORTH_SHRINKING = 0.75, WORTH_GROWING = 1.6;
/* A step grows by at most the number of steps that it was tried on, within these limits. */
static const double LEAST_GROWTH_LIMIT = 4, GREATEST_GROWTH_LIMIT = 16;
/* A step shrinks by at most the first factor, and by the second after its equations could not be solved. */
static const double GREATEST_SHRINKING = 1e-3, SHRINKING_AFTER_FAILURE = 0.25;
/* An error that is this many times that of the step before comes from a jump in the data. */
static const double SUDDEN_RISE = 30;
/* The errors of a window's first steps have stopped dying away where one is this many times the least before it. */
static const double END_OF_LAYER = 2;
/* In units of the rounding of the time: the shortest step, and how far a step may be moved to end on a given time. */
static const double LEAST_STEP = 1024, TIME_SLACK = 64;

double step_sizes_least(const StepSizes *sizes, double time)
{
  return fmax(sizes->shortest, LEAST_STEP * DBL_EPSILON * fabs(time));
}

/* The next time that a step must end on. One that rounding cannot tell from `time`, or from the end, is passed over. */
static double next_stop(const StepSizes *sizes, double time, int64_t *passed)
{
  while (*passed < sizes->time_count && sizes->times[*passed] <= time + TIME_SLACK * DBL_EPSILON * fabs(time))
    ++*passed;
  const double last = sizes->end - TIME_SLACK * DBL_EPSILON * fabs(sizes->end);
  return *passed < sizes->time_count && sizes->times[*passed] < last ? sizes->times[*passed] : sizes->end;
}

/* How many steps of size dt lead from one time to the other, or 0 if no whole number does. */
static double count_steps(double dt, double from, double to)
{
  const double count = dt > 0 ? round((to - from) / dt) : 0;
  return fabs(count * dt - (to - from)) <= TIME_SLACK * DBL_EPSILON * fmax(fabs(from), fabs(to)) ? count : 0;
}

int64_t step_sizes_plan(StepSizes *sizes, double time, int64_t most, double *ends)
{
  int64_t passed = 0, steps = 0;
  double stop = next_stop(sizes, time, &passed);
  if (passed) sizes->times += passed;
  sizes->time_count -= passed;
  sizes->wish = fmax(fmin(sizes->wish, sizes->longest), step_sizes_least(sizes, time));
  const double wished = count_steps(sizes->wish, time, stop) > 0 ? count_steps(sizes->wish, time, stop)
                                                                 : ceil((stop - time) / sizes->wish);
  double count = count_steps(sizes->dt, time, stop);
  const bool is_last_window = stop == sizes->end && count <= (double)most;
  if (count == 0 || sizes->wish < WORTH_SHRINKING * sizes->dt || (count >= WORTH_GROWING * wished && !is_last_window)) {
    count = wished;
    sizes->dt = (stop - time) / count;
  }
  /* The window goes on past a given time if the same size also fits the stretch after it. */
  for (passed = 0; count > 0 && steps < most;) {
    for (int64_t k = 1; (double)k <= count && steps < most; k++)
      ends[steps++] = (double)k == count ? stop : time + (double)k * sizes->dt;
    if (stop == sizes->end) break;
    time = stop;
    stop = next_stop(sizes, time, &passed);
    count = count_steps(sizes->dt, time, stop);
  }
  return steps;
}

static double factor_for(const StepSizes *sizes, double error)
{
  return pow(error, -1.0 / sizes->order);
}

/* The error of a step across a jump falls only in proportion to its size. The next window then just covers the rejected
 * step, and so finds the jump more closely. A rough state is similar: its error hardly falls until the steps resolve
 * the mesh. So each further rejection shrinks the step more. */
static double factor_after_rejection(const StepSizes *sizes, double error, bool is_jump, int64_t window)
{
  const double factor = is_jump ? fmax(SAFETY_AFTER_REJECTION / error, 1 / fmax((double)window, LEAST_GROWTH_LIMIT))
                                : SAFETY_AFTER_REJECTION * factor_for(sizes, error);
  return fmax(factor * pow(0.5, sizes->rejections), GREATEST_SHRINKING);
}

/* Whether a step's estimate is far above what the step before it leads one to expect. */
static bool rises_suddenly(const StepSizes *sizes, const double *errors, int64_t step)
{
  if (!step && sizes->latest_dt == 0) return true;
  const double expected =
      step ? errors[step - 1] : sizes->latest_error * pow(fmax(sizes->dt / sizes->latest_dt, 1), sizes->order);
  return errors[step] > SUDDEN_RISE * expected;
}

static double true_error(const StepSizes *sizes, const double *errors, int64_t step)
{
  return errors[step] / (rises_suddenly(sizes, errors, step) ? 1 : sizes->overstatement);
}

static double wish_after_success(const StepSizes *sizes, int64_t steps, const double *ends, const double *errors)
{
  double latest = 0;
  for (int64_t step = steps - divide_up(steps, 4); step < steps; step++)
    latest = fmax(latest, errors[step] / sizes->overstatement);
  const double limit =
      ends[steps - 1] < sizes->trouble ? 1 : fmin(fmax((double)steps, LEAST_GROWTH_LIMIT), GREATEST_GROWTH_LIMIT);
  /* A step that a given time has cut short says little about how long the next may be. */
  return fmin(SAFETY * factor_for(sizes, latest) * sizes->dt, fmax(limit * sizes->dt, sizes->wish));
}

void step_sizes_forgive_layer(int64_t steps, double *errors)
{
  int64_t end = 0;
  for (int64_t step = 1; step < steps && (step == 1 || errors[step] <= END_OF_LAYER * errors[end]); step++)
    if (step == 1 || errors[step] < errors[end]) end = step;
  for (int64_t step = 0; step < end && isfinite(errors[step]); step++) errors[step] = fmin(errors[step], errors[end]);
}

int64_t step_sizes_judge(StepSizes *sizes, int64_t steps, const double *ends, const double *errors, int64_t window)
{
  int64_t accepted = 0;
  while (accepted < steps && true_error(sizes, errors, accepted) <= 1) accepted++;
  /* What the shortest step cannot resolve is a jump of the solution, as where an algebraic equation starts from a wrong
   * value. One such step is let through. */
  if (!accepted && isfinite(*errors) && !sizes->was_forced && sizes->dt < 2 * step_sizes_least(sizes, *ends)) {
    sizes->was_forced = true;
    return 1;
  }
  if (accepted == steps) {
    sizes->wish = wish_after_success(sizes, steps, ends, errors);
  } else {
    const bool is_jump = accepted && rises_suddenly(sizes, errors, accepted);
    sizes->wish = sizes->dt * factor_after_rejection(sizes, true_error(sizes, errors, accepted), is_jump, window);
    sizes->trouble = is_jump ? ends[accepted] : -INFINITY;
  }
  sizes->rejections = accepted ? 0 : sizes->rejections + 1;
  if (accepted) sizes->was_forced = false, sizes->latest_error = errors[accepted - 1], sizes->latest_dt = sizes->dt;
  return accepted;
}

void step_sizes_note_failure(StepSizes *sizes, double end)
{
  sizes->wish = SHRINKING_AFTER_FAILURE * sizes->dt;
  sizes->trouble = end + sizes->dt;
}
