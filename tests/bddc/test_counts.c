/* Iteration counts against those that Badia and Olm published (SIAM J. Sci. Comput. 39(2), 2017), and on hard data. */
#include "check.h"
#include "stepping.h"

#include <math.h>
#include <stdio.h>

static double one(const double x[3], double t)
{
  (void)x, (void)t;
  return 1;
}

/* Of the host's window with f = 1, or a huge number if the solve fails. Closes the host. */
static int count_and_close(BoxHost *host, const char *options, int slabs, double dt, int steps)
{
  char all[256];
  snprintf(all, sizeof all, "method=stbddc slabs=%d %s", slabs, options);
  host->box.source = one;
  CHECK_OK(stbddc_operator_set_load(host->op, STBDDC_CONSTANT, box_load, host));
  CHECK_OK(box_set_options(host, all));
  const int count =
      CHECK_OK(stbddc_solver_solve(host->solver, dt, steps)) ? (int)box_integer(host, "iterations") : 9999;
  box_close(host);
  return count;
}

static int count(const Box *box, const char *options, int slabs, double dt, int steps)
{
  BoxHost host;
  CHECK_OK(box_open(box, MPI_COMM_WORLD, &host));
  return count_and_close(&host, options, slabs, dt, steps);
}

static const double viscosities[6] = {1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-6};
static const int published[2][6] = {{18, 11, 7, 5, 5, 5}, {28, 16, 11, 11, 11, 11}};

static int count_in_table(int row, int column, const char *options)
{
  const int parts = 3 * (row + 1);
  const Box box = {.cells = {30 * parts, 30 * parts},
                   .size = 0.3 * parts,
                   .parts = {parts, parts},
                   .nu = viscosities[column],
                   .beta = {1},
                   .sigma = 1e-4,
                   .supg = true};
  return count(&box, options, row + 1, 0.01, 30 * (row + 1));
}

static void the_paper_preset_gives_the_first_rows_of_table_1(void)
{
  for (int row = 0; row < 2; row++)
    for (int column = 0; column < 6; column++)
      CHECK_CLOSE(count_in_table(row, column, "bddc.preset=paper"), published[row][column], 2);
}

static void the_robust_preset_needs_at_most_65_percent_of_them(void)
{
  int ours = 0, theirs = 0;
  for (int row = 0; row < 2; row++)
    for (int column = 0; column < 6; column++) {
      ours += count_in_table(row, column, "bddc.preset=robust");
      theirs += published[row][column];
    }
  CHECK_THAT(ours <= 0.65 * theirs, "%d iterations against %d", ours, theirs);
}

static void time_only_counts_level_off_on_short_slabs(void)
{
  Box box = {.cells = {30, 30}, .parts = {1, 1}};
  for (int i = 0; i < 2; i++) {
    box.no_coordinates = i;
    const int some = count(&box, "bddc.preset=robust", 64, 1.0 / 3000, 640);
    const int many = count(&box, "bddc.preset=robust", 192, 1.0 / 3000, 1920);
    CHECK_ITERATIONS(many, 6);
    CHECK_THAT(many <= some + 1, "%d iterations for 64 slabs, and %d for 192", some, many);
  }
}

enum { CELLS = 64, SUBDOMAINS = 32, SLABS = 8, STEPS = 64 };
static const Box ragged = {.cells = {CELLS, CELLS}, .triangles = true, .whole = true};

static void conductivities_that_alternate_between_subdomains_are_no_obstacle(void)
{
  static double nu[2 * CELLS * CELLS];
  static int64_t parts[2 * CELLS * CELLS];
  BoxHost host;
  stbddc_partition *partition;
  CHECK_OK(box_open(&ragged, MPI_COMM_WORLD, &host));
  CHECK_OK(stbddc_partition_create(host.mesh, SUBDOMAINS, &partition));
  CHECK_OK(stbddc_partition_get_parts(partition, host.element_count, parts));
  CHECK_OK(stbddc_solver_set_partition(host.solver, partition));
  stbddc_partition_destroy(&partition);
  MPI_Allreduce(MPI_IN_PLACE, parts, (int)host.element_count, MPI_INT64_T, MPI_MAX, MPI_COMM_WORLD);
  for (int64_t e = 0; e < host.element_count; e++) nu[e] = parts[e] % 2 ? 1e6 : 1;
  host.box.element_nu = nu;
  CHECK_ITERATIONS(count_and_close(&host, "", SLABS, 0.01, STEPS), 7);
}

static void rotate(const double x[3], double beta[3])
{
  beta[0] = 2 * (0.5 - x[1]);
  beta[1] = 2 * (x[0] - 0.5);
}

static void a_rotating_flow_in_the_usual_form_is_no_obstacle(void)
{
  Box box = ragged;
  box.nu = 1e-4, box.flow = rotate, box.supg = box.supg_mass = true;
  CHECK_ITERATIONS(count(&box, "subdomains=32", SLABS, 1.0 / CELLS, STEPS), 15);
}

static double stiff_disc(const double x[3], double t)
{
  (void)t;
  return hypot(x[0] - 0.45, x[1] - 0.55) < 0.27 ? 1e6 : 1;
}

static void a_flow_past_a_jump_is_no_obstacle(void)
{
  Box box = ragged;
  box.nu = 1e-4, box.nu_factor = stiff_disc, box.flow = rotate, box.supg = true;
  CHECK_ITERATIONS(count(&box, "subdomains=32", SLABS, 1.0 / CELLS, STEPS), 13);
}

static void extreme_steps_are_no_obstacle(void)
{
  static const double steps[] = {1e-12, 1e-4, 1e-2, 1, 1e4, 1e12};
  for (int i = 0; i < 6; i++) CHECK_ITERATIONS(count(&ragged, "subdomains=32", SLABS, steps[i], STEPS), 11);
}

static void a_jump_through_the_subdomains_gives_the_right_answer(void)
{
  Box box = ragged;
  box.nu_factor = stiff_disc;
  CHECK_ITERATIONS(count(&box, "subdomains=32", SLABS, 0.01, STEPS), 8);
  box.cells[0] = box.cells[1] = 24, box.source = one;
  CHECK(stepping_compare(&box, "method=stbddc subdomains=12 slabs=4", 0.01, 16, NULL) < 1e-6);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(the_paper_preset_gives_the_first_rows_of_table_1);
  RUN(the_robust_preset_needs_at_most_65_percent_of_them);
  RUN(time_only_counts_level_off_on_short_slabs);
  RUN(conductivities_that_alternate_between_subdomains_are_no_obstacle);
  RUN(a_rotating_flow_in_the_usual_form_is_no_obstacle);
  RUN(a_flow_past_a_jump_is_no_obstacle);
  RUN(extreme_steps_are_no_obstacle);
  RUN(a_jump_through_the_subdomains_gives_the_right_answer);
  return check_end();
}
