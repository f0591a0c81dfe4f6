/* Single precision inside BDDC changes neither the answer nor the iterations, and stays out where it would. */
#include "check.h"
#include "run.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static double size_of_matrices = 1, size_of_data = 1;

static double orbit(const double x[3], double t)
{
  const double dx = x[0] - 0.5 - 0.3 * cos(20 * t), dy = x[1] - 0.5 - 0.3 * sin(20 * t);
  return size_of_matrices * size_of_data * exp(-50 * (dx * dx + dy * dy));
}

static double capacity(const double x[3], double t)
{
  (void)x, (void)t;
  return size_of_matrices;
}

static void notice(void *user, const char *line)
{
  *(int *)user |= strstr(line, "single precision") != NULL;
}

/* Returns the iterations. */
static int64_t solve_and_check(const Run *run, const char *options, const char *precision, bool uses_floats)
{
  RunHost host;
  int noticed = 0;
  run_open(run, options, &host);
  CHECK_OK(box_set_options(&host.box, precision));
  CHECK_OK(box_set_options(&host.box, "subdomains=9 rtol=1e-11"));
  CHECK_OK(stbddc_context_set_log(host.box.context, notice, &noticed));
  double *expected = tableau_solve(run);
  const double difference = run_difference(run, &host.box, expected);
  MPI_Allreduce(MPI_IN_PLACE, &noticed, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  CHECK_THAT(difference < 1e-8, "%s %s: the difference is %g", options, precision, difference);
  CHECK_THAT(noticed == uses_floats, "%s %s, matrices of size %g", options, precision, size_of_matrices);
  const int64_t iterations = box_integer(&host.box, "iterations");
  free(expected);
  box_close(&host.box);
  return iterations;
}

static void check_both(const Run *run, const char *options, bool uses_floats)
{
  const int64_t in_double = solve_and_check(run, options, "precision=double", false);
  const int64_t mixed = solve_and_check(run, options, "", uses_floats);
  CHECK_THAT(mixed <= in_double + 1, "%s: %d iterations, for %d in double", options, (int)mixed, (int)in_double);
}

static void any_number_of_slabs_reaches_a_tolerance_far_below_a_floats(void)
{
  const Box heat = {.cells = {12, 12}, .source = orbit};
  const Box flow = {.cells = {12, 12}, .nu = 1e-2, .beta = {1, 0.5}, .supg = true, .source = orbit};
  for (const char *const *slabs = (const char *[]){"slabs=5", "slabs=8", "slabs=14", "slabs=40", NULL}; *slabs;
       slabs++) {
    check_both(&(Run){&heat, .dt = 0.01, .steps = 40}, *slabs, true);
    check_both(&(Run){&flow, .dt = 0.05, .steps = 40}, *slabs, true);
  }
  check_both(&(Run){&heat, "cn", .dt = 0.01, .steps = 24}, "slabs=8", true);
  check_both(&(Run){&heat, "dg1", .dt = 0.01, .steps = 16}, "slabs=8", true);
  check_both(&(Run){&heat, .dt = 0.01, .steps = 24}, "slabs=8 bddc.alpha=0.5", true);
}

/* The second time rank holds too few slabs for floats. */
static void ranks_may_differ_in_their_precision(void)
{
  const Box box = {.cells = {12, 12}, .source = orbit, .time_ranks = check_ranks()};
  check_both(&(Run){&box, .dt = 0.01, .steps = 27}, "slabs=9", true);
}

static void few_slabs_and_very_long_steps_stay_in_double(void)
{
  const Box box = {.cells = {12, 12}, .source = orbit};
  check_both(&(Run){&box, .dt = 0.01, .steps = 16}, "slabs=4", false);
  check_both(&(Run){&box, .dt = 1e3, .steps = 16}, "slabs=8", false);
}

static void sizes_near_and_past_the_range_of_floats_do_no_harm(void)
{
  const double sizes[][2] = {{1e-9, 1e-7}, {1e-9, 1e16}, {1e10, 1e-16}, {1, 1e-60}, {1, 1e60}, {1e-40, 1}, {1e40, 1}};
  for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
    size_of_matrices = sizes[i][0];
    size_of_data = sizes[i][1];
    const Box box = {.cells = {12, 12}, .nu = size_of_matrices, .source = orbit};
    check_both(&(Run){&box, .dt = 0.01, .steps = 16, .capacity = capacity}, "slabs=8",
               fabs(log10(size_of_matrices)) < 20);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(any_number_of_slabs_reaches_a_tolerance_far_below_a_floats);
  RUN(ranks_may_differ_in_their_precision);
  RUN(few_slabs_and_very_long_steps_stay_in_double);
  RUN(sizes_near_and_past_the_range_of_floats_do_no_harm);
  return check_end();
}
