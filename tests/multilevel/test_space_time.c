/* Multilevel BDDC in space and time, against plain time stepping and against two levels. */
#include "check.h"
#include "stepping.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double moving(const double x[3], double t)
{
  return 1 + sin(5 * x[0] - 9 * t) * cos(3 * x[1]);
}

static const Box heat = {.cells = {18, 18}, .parts = {6, 6}, .source = moving, .initial = moving};
static const Box flow = {
    .cells = {18, 18}, .parts = {6, 6}, .nu = 1e-3, .beta = {1, 0.4}, .supg = true, .source = moving};

static void check_agrees(Box box, const char *options, int levels)
{
  for (box.time_ranks = 1; box.time_ranks <= 3; box.time_ranks += 2) {
    if (check_ranks() % box.time_ranks) continue;
    char all[256];
    snprintf(all, sizeof all, "method=stbddc rtol=1e-10 slabs=7 bddc.levels=%d %s", levels, options);
    BoxHost host;
    CHECK_OK(box_open(&box, MPI_COMM_WORLD, &host));
    CHECK_OK(box_set_options(&host, all));
    const double difference = stepping_difference(&host, 0.01, 20);
    CHECK_THAT(difference < 1e-8, "%s, %d time ranks: the difference is %g", all, box.time_ranks, difference);
    CHECK(box_integer(&host, "levels") == levels);
    box_close(&host);
  }
}

static void every_grouping_in_time_agrees_with_stepping(void)
{
  check_agrees(heat, "", 3);
  check_agrees(heat, "bddc.time_coarsening=1", 3);
  check_agrees(flow, "bddc.time_coarsening=2 bddc.preset=paper", 3);
  check_agrees(flow, "bddc.time_coarsening=3 bddc.coarsening=4", 4);
  check_agrees(heat, "bddc.time_coarsening=7 bddc.constraints=c", 3);
}

static void ragged_subdomains_without_coordinates_agree_with_stepping(void)
{
  const Box ragged = {.cells = {14, 14}, .triangles = true, .whole = true, .no_coordinates = true, .source = moving};
  check_agrees(ragged, "subdomains=24", 3);
}

/* Of the iterate after three iterations, which shows the preconditioner. Only ranks with many slabs would use floats.
 */
static double sum_of_iterate(const Box *box, const char *options)
{
  BoxHost host;
  CHECK_OK(box_open(box, MPI_COMM_WORLD, &host));
  CHECK_OK(box_set_options(&host, "method=stbddc slabs=6 precision=double rtol=1e-12 max_iterations=3"));
  CHECK_OK(box_set_options(&host, options));
  CHECK_STATUS(stbddc_solver_solve(host.solver, 0.01, 24), STBDDC_NOT_CONVERGED);
  double *u = calloc(host.length + 1, sizeof *u), sum = 0;
  CHECK_OK(stbddc_solver_get_iterate(host.solver, host.length, u));
  for (int64_t i = 0; i < host.length; i++) sum += u[i] * (double)(1 + i % 7);
  free(u);
  box_close(&host);
  return sum;
}

static void dedicated_ranks_give_the_same_iterates(void)
{
  static const char *const options[] = {"bddc.levels=2", "bddc.levels=3 bddc.time_coarsening=2",
                                        "bddc.levels=3 bddc.preset=paper", "bddc.levels=3 scheme=dg1"};
  if (check_ranks() % 6) {
    check_skip("it needs six ranks");
    return;
  }
  for (int i = 0; i < 8; i++) {
    Box box = i % 2 ? flow : heat;
    box.whole = true;
    const double expected = sum_of_iterate(&box, options[i / 2]);
    box.time_ranks = 2;
    box.coarse_ranks = 2;
    const double sum = sum_of_iterate(&box, options[i / 2]);
    CHECK_THAT(fabs(sum - expected) < 1e-9 * fabs(expected), "case %d: %.12g, not %.12g", i, sum, expected);
  }
}

static double one(const double x[3], double t)
{
  (void)x, (void)t;
  return 1;
}

/* Row 4 of Badia and Olm's Table 1, with 6 cells and steps in a subdomain for their 30. */
static void three_levels_need_at_most_half_as_many_iterations_again(void)
{
  static const double viscosities[] = {1e-1, 1e-2, 1e-6};
  if (check_ranks() > 1) {
    check_skip("one rank shows it");
    return;
  }
  for (int i = 0; i < 6; i++) {
    const Box box = {.cells = {72, 72},
                     .size = 3.6,
                     .parts = {12, 12},
                     .nu = viscosities[i % 3],
                     .beta = {1},
                     .sigma = 1e-4,
                     .supg = true,
                     .source = one};
    BoxHost host;
    int64_t counts[2];
    CHECK_OK(box_open(&box, MPI_COMM_WORLD, &host));
    CHECK_OK(stbddc_operator_set_load(host.op, STBDDC_CONSTANT, box_load, &host));
    CHECK_OK(box_set_options(&host, i < 3 ? "method=stbddc slabs=4" : "method=stbddc slabs=4 bddc.preset=paper"));
    for (int more = 0; more < 2; more++) {
      CHECK_OK(box_set_options(&host, more ? "bddc.levels=3" : "bddc.levels=2"));
      CHECK_OK(stbddc_solver_set_state(host.solver, 0, 0, host.length, NULL));
      CHECK_OK(stbddc_solver_solve(host.solver, 0.05, 24));
      counts[more] = box_integer(&host, "iterations");
    }
    CHECK_THAT(2 * counts[1] <= 3 * counts[0], "case %d: %d against %d", i, (int)counts[1], (int)counts[0]);
    box_close(&host);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(every_grouping_in_time_agrees_with_stepping);
  RUN(ragged_subdomains_without_coordinates_agree_with_stepping);
  RUN(dedicated_ranks_give_the_same_iterates);
  RUN(three_levels_need_at_most_half_as_many_iterations_again);
  return check_end();
}
