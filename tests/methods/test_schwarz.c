/* The example of Li, Shao and Cai (2019) on small grids, against the figures of an independent prototype in SciPy. */
#include "check.h"
#include "grid_problem.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

static double exact(const double x[3], double t)
{
  const double q = t + 0.2;
  return exp(-(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]) / (4 * q)) / (4 * q);
}

static double source(const double x[3], double t)
{
  return (1 - x[0] - x[1] - x[2]) * exact(x, t) / (2 * (t + 0.2));
}

static GridProblem example(int cells, bool nested)
{
  return (GridProblem){3, cells, cells / 8, nested, 1, exact, exact, .source = source};
}

static void the_errors_at_time_one_match(void)
{
  static const double centres[] = {0.17889787, 0.17852833}, errors[] = {7.0093e-4, 3.3469e-4};
  for (int i = 0, n = 8; i < 2; i++, n *= 2) {
    GridProblem problem = example(n, i);
    double centre;
    grid_problem_open(&problem);
    set_options(problem.solver, "method=schwarz rtol=1e-11");
    window_iterations(problem.solver, 1.0 / n, n);
    CHECK_CLOSE(grid_problem_error(&problem, exact, &centre), errors[i], 1e-8);
    CHECK_CLOSE(centre, centres[i], 1e-8);
    grid_problem_close(&problem);
  }
}

typedef struct {
  int steps_in_unit_time;
  bool nested;
  int levels, merged;
  const char *cycle, *more;
} Variant;

static int count(Variant variant, int cells, int steps, int slab_steps)
{
  GridProblem problem = example(cells, variant.nested);
  grid_problem_open(&problem);
  set_options(
      problem.solver,
      "method=schwarz rtol_norm=plain slabs=%d schwarz.levels=%d schwarz.time_coarsening=%d schwarz.cycle=%s %s",
      (steps + slab_steps - 1) / slab_steps, variant.levels, variant.merged, variant.cycle, variant.more);
  const int iterations = window_iterations(problem.solver, 1.0 / variant.steps_in_unit_time, steps);
  grid_problem_close(&problem);
  return iterations;
}

static void check_row(Variant variant, int length, const int *ours, const int *reference)
{
  char row[200];
  snprintf(row, sizeof row, "dt=1/%d %s levels=%d c=%d %s %s", variant.steps_in_unit_time,
           variant.nested ? "nested" : "aggregation", variant.levels, variant.merged, variant.cycle, variant.more);
  check_counts(row, length, ours, reference, 2);
}

static void the_counts_for_1_to_64_steps_match(void)
{
  static const struct {
    Variant variant;
    int counts[7];
  } table[] = {
      {{16, true, 1, 1, "additive", "schwarz.type=additive"}, {23, 26, 29, 34, 35, 35, 35}},
      {{16, true, 1, 1, "additive", ""}, {11, 13, 15, 17, 18, 18, 18}},
      {{16, true, 2, 2, "additive", "schwarz.type=additive"}, {18, 24, 25, 27, 26, 26, 26}},
      {{16, true, 2, 2, "additive", ""}, {10, 13, 14, 16, 16, 16, 16}},
      {{16, true, 3, 2, "additive", ""}, {11, 17, 17, 19, 19, 19, 18}},
      {{16, true, 2, 2, "hybrid", ""}, {5, 9, 10, 10, 10, 10, 10}},
      {{16, true, 3, 2, "hybrid", ""}, {5, 9, 10, 10, 10, 10, 10}},
      {{16, true, 2, 2, "v", ""}, {3, 6, 6, 7, 7, 7, 7}},
      {{16, true, 2, 1, "hybrid", ""}, {5, 5, 5, 5, 5, 5, 5}},
      {{16, false, 2, 2, "additive", ""}, {10, 14, 14, 16, 16, 16, 16}},
      {{16, false, 2, 2, "hybrid", ""}, {6, 10, 11, 11, 11, 11, 11}},
      {{16, false, 3, 2, "hybrid", ""}, {6, 10, 11, 11, 11, 11, 11}},
      {{16, false, 2, 1, "additive", ""}, {10, 11, 11, 11, 11, 11, 11}},
      {{16, false, 2, 1, "hybrid", ""}, {6, 6, 6, 6, 6, 6, 6}},
      {{16, false, 3, 1, "hybrid", ""}, {6, 6, 6, 6, 6, 6, 6}},
      {{1024, true, 1, 1, "additive", ""}, {3, 3, 4, 6, 8, 13, 21}},
      {{1024, true, 2, 2, "additive", ""}, {6, 6, 7, 8, 11, 14, 17}},
      {{1024, true, 2, 2, "hybrid", ""}, {3, 3, 3, 4, 6, 7, 7}},
      {{1024, false, 2, 1, "hybrid", ""}, {3, 3, 3, 4, 6, 9, 10}},
      {{1024, false, 2, 2, "hybrid", ""}, {3, 3, 3, 4, 6, 9, 10}},
  };
  for (int row = 0; row < COUNT_OF(table); row++) {
    const int length = cells_to_run(4, 7);
    int ours[7];
    for (int i = 0; i < length; i++) ours[i] = count(table[row].variant, 16, 1 << i, 4);
    check_row(table[row].variant, length, ours, table[row].counts);
  }
}

static void the_counts_for_1_to_64_subdomains_match(void)
{
  static const struct {
    Variant variant;
    int counts[4];
  } table[] = {
      {{0, true, 1, 1, "additive", ""}, {8, 17, 25, 32}}, {{0, true, 2, 2, "additive", ""}, {10, 16, 20, 22}},
      {{0, true, 2, 2, "hybrid", ""}, {6, 10, 13, 16}},   {{0, true, 2, 1, "hybrid", ""}, {5, 5, 5, 5}},
      {{0, false, 2, 1, "hybrid", ""}, {4, 6, 6, 6}},
  };
  for (int row = 0; row < COUNT_OF(table); row++) {
    Variant variant = table[row].variant;
    const int length = cells_to_run(2, 4);
    int ours[4];
    for (int i = 0; i < length; i++) {
      variant.steps_in_unit_time = 8 * (i + 1);
      ours[i] = count(variant, 8 * (i + 1), 8, 4);
    }
    check_row(variant, length, ours, table[row].counts);
  }
}

static void the_counts_for_other_options_match(void)
{
  const int ours[] = {count((Variant){16, true, 2, 2, "hybrid", "schwarz.local_solver=exact"}, 16, 16, 4),
                      count((Variant){16, true, 2, 2, "hybrid", "schwarz.overlap=0"}, 16, 16, 4),
                      count((Variant){16, true, 2, 2, "hybrid", "schwarz.overlap=2"}, 16, 16, 4),
                      count((Variant){16, true, 2, 4, "hybrid", ""}, 16, 16, 4),
                      count((Variant){1024, true, 2, 2, "hybrid", ""}, 16, 16, 1)};
  check_counts("exact, overlap 0, overlap 2, c=4, slabs of one short step", 5, ours, (int[]){8, 16, 10, 14, 18}, 2);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(the_errors_at_time_one_match);
  RUN(the_counts_for_1_to_64_steps_match);
  RUN(the_counts_for_1_to_64_subdomains_match);
  RUN(the_counts_for_other_options_match);
  return check_end();
}
