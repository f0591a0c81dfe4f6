#include "solve/pulses.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

/* The samples take about a millisecond. Each number in the text adds up to two. */
enum { INTERVALS = 1 << 16, MOST_SAMPLES = INTERVALS + 1 + EXPRESSION_SIZE };

/* A change below the first part of a formula's range is no pulse. Times closer than the second part of the run are one.
 */
static const double LEAST_CHANGE = 1e-6, LEAST_SPACING = 1e-10;

/* A peak is narrow if its width at half height is less than this part of the time since the trough before it. That of a
 * sine is 1. */
static const double NARROW = 0.5;

typedef struct {
  const Formula *formula;
  int count;
  double t[MOST_SAMPLES], value[MOST_SAMPLES], least_change;
} Samples;

static int compare_times(const void *a, const void *b)
{
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double evaluate(const Samples *s, double time)
{
  double value;
  expression_evaluate(s->formula->expression, time, 1, 3, (double[3]){0}, &value);
  return value;
}

/* A pulse between two times that the text names is met however short it is. */
static void take_samples(Samples *s, double start, double end)
{
  s->count = 0;
  for (char *c = (char *)s->formula->text; *c;) {
    const bool is_number = isdigit((unsigned char)*c) || (*c == '.' && isdigit((unsigned char)c[1]));
    const double number = is_number ? strtod(c, &c) : start;
    if (number > start && number < end) s->t[s->count++] = number;
    c += !is_number;
  }
  qsort(s->t, (size_t)s->count, sizeof *s->t, compare_times);
  for (int i = 1, numbers = s->count; i < numbers; i++) s->t[s->count++] = (s->t[i - 1] + s->t[i]) / 2;
  for (int i = 0; i <= INTERVALS; i++) s->t[s->count++] = start + (end - start) * i / INTERVALS;
  qsort(s->t, (size_t)s->count, sizeof *s->t, compare_times);

  int distinct = 0;
  double lowest = HUGE_VAL, highest = -HUGE_VAL;
  for (int i = 0; i < s->count; i++) {
    const double time = s->t[i], value = evaluate(s, time);
    if (!isfinite(value) || (distinct && time == s->t[distinct - 1])) continue;
    s->t[distinct] = time, s->value[distinct++] = value;
    lowest = fmin(lowest, value), highest = fmax(highest, value);
  }
  s->count = distinct, s->least_change = LEAST_CHANGE * (highest - lowest);
}

static void add_time(const Samples *s, double time, Times *times)
{
  const double start = s->t[0], end = s->t[s->count - 1], spacing = LEAST_SPACING * (end - start);
  bool is_new = times->count < MOST_TIMES && time > start + spacing && time < end - spacing;
  for (int i = 0; is_new && i < times->count; i++) is_new = fabs(times->at[i] - time) > spacing;
  if (is_new) times->at[times->count++] = time;
}

/* The last time before the next sample that still has this one's value. */
static double find_departure(const Samples *s, int i)
{
  double before = s->t[i], after = s->t[i + 1];
  for (double middle; (middle = (before + after) / 2) > before && middle < after;)
    *(evaluate(s, middle) == s->value[i] ? &before : &after) = middle;
  return before;
}

/* Whether the value of a sample has lasted for a while before it or after it. Two equal samples may lie about a peak.
 */
static bool is_on_plateau(const Samples *s, int i)
{
  const double before = i ? (s->t[i - 1] + s->t[i]) / 2 : s->t[i], after = s->t[i] + (s->t[i + 1] - s->t[i]) / 1024;
  return (i && evaluate(s, before) == s->value[i]) || evaluate(s, after) == s->value[i];
}

static void add_departures(const Samples *s, Times *times)
{
  for (int i = 0; i + 1 < s->count; i++)
    if (fabs(s->value[i + 1] - s->value[i]) > s->least_change && is_on_plateau(s, i))
      add_time(s, find_departure(s, i), times);
}

/* The first sample of the next peak or trough after this one, or of the level at which the samples end. */
static int find_turn(const Samples *s, int from)
{
  int turn = from;
  for (int i = from + 1; i < s->count; i++) {
    const double change = s->value[i] - s->value[turn];
    if (change * (s->value[turn] - s->value[from]) < 0) break;
    if (change != 0) turn = i;
  }
  return turn;
}

static void add_narrow_peaks(const Samples *s, Times *times)
{
  for (int before = 0, peak = find_turn(s, 0), after; (after = find_turn(s, peak)) > peak;
       before = peak, peak = after) {
    const double top = s->value[peak], height = fmin(fabs(top - s->value[before]), fabs(top - s->value[after]));
    int left = peak, right = peak;
    while (fabs(top - s->value[left]) < height / 2) left--;
    while (fabs(top - s->value[right]) < height / 2) right++;
    const bool is_narrow = s->t[right] - s->t[left] < NARROW * (s->t[peak] - s->t[before]);
    if (is_narrow && height > s->least_change && !is_on_plateau(s, peak)) add_time(s, s->t[peak], times);
  }
}

bool pulses_find(const Formula *formulas, double start, double end, Times *times)
{
  Samples *samples = malloc(sizeof *samples);
  if (!samples) return false;
  for (const Formula *formula = formulas; formula; formula = formula->next) {
    const Expression *e = formula->expression;
    if (!expression_varies_in_time(e) || expression_varies_in_space(e) || expression_uses_solution(e)) continue;
    samples->formula = formula;
    take_samples(samples, start, end);
    add_departures(samples, times);
    add_narrow_peaks(samples, times);
  }
  free(samples);
  return true;
}
