/* Every step of a window equals plain time stepping, however the work is cut and dealt out. */
#include "check.h"
#include "stepping.h"

#include <math.h>
#include <stdio.h>

static double wave(const double x[3], double t)
{
  return sin(40 * t) * (1 + x[0]) + cos(3 * x[1] + x[2]);
}

static double drift(const double x[3], double t)
{
  return 1 + x[0] * cos(9 * t) + 2 * x[1] - x[2] * t;
}

static double bump(const double x[3], double t)
{
  return drift(x, t) + 4 * x[0] * (1 - x[0]);
}

static const Box square = {.cells = {12, 12}, .source = wave, .boundary = drift, .initial = bump};

/* On every way to arrange the ranks in space and time. */
static void check_equal(Box box, const char *options, double dt, int64_t steps)
{
  char all[256];
  snprintf(all, sizeof all, "method=stbddc rtol=1e-11 %s", options);
  for (box.time_ranks = 1; box.time_ranks <= check_ranks(); box.time_ranks++) {
    if (check_ranks() % box.time_ranks) continue;
    const double difference = stepping_compare(&box, all, dt, steps, NULL);
    CHECK_THAT(difference < 1e-8, "%s, %d time ranks: the difference is %g", options, box.time_ranks, difference);
  }
}

static void lines_squares_and_cubes_agree(void)
{
  Box box = square;
  check_equal(box, "subdomains=9 slabs=4", 0.01, 12);
  box.cells[0] = 40, box.cells[1] = 0;
  check_equal(box, "subdomains=5 slabs=4", 0.01, 12);
  box.cells[0] = box.cells[1] = box.cells[2] = 6;
  check_equal(box, "subdomains=8 slabs=3", 0.01, 9);
}

static void steps_need_not_divide_into_slabs(void)
{
  check_equal(square, "subdomains=4 slabs=4", 0.01, 10);
  check_equal(square, "subdomains=4 slabs=4", 0.01, 3);
  check_equal(square, "subdomains=4 slabs=19", 0.01, 37);
}

static void windows_continue_from_each_other(void)
{
  check_equal(square, "subdomains=4 slabs=3 window=7", 0.01, 23);
  check_equal(square, "subdomains=4 method=sequential", 0.01, 5);
  check_equal(square, "method=auto", 0.01, 23);
}

static void an_empty_coarse_problem_is_no_obstacle(void)
{
  check_equal(square, "subdomains=1 slabs=1", 0.01, 8);
  check_equal(square, "subdomains=1 slabs=4", 0.01, 8);
  check_equal(square, "subdomains=4 slabs=1", 0.01, 8);
}

static void convection_agrees(void)
{
  Box box = square;
  box.nu = 1e-3, box.beta[0] = 1, box.beta[1] = -0.5, box.sigma = 0.1, box.supg = box.supg_mass = true;
  check_equal(box, "subdomains=9 slabs=3", 0.05, 11);
  box.triangles = true;
  check_equal(box, "subdomains=7 slabs=3", 0.05, 11);
}

static void every_preset_and_weighting_agrees(void)
{
  Box box = square;
  box.triangles = true, box.beta[0] = 3;
  check_equal(box, "subdomains=6 slabs=4 bddc.preset=paper", 0.01, 14);
  check_equal(box, "subdomains=6 slabs=4 bddc.preset=paper", 0.01, 4);
  check_equal(box, "subdomains=6 slabs=4 bddc.preset=robust", 0.01, 14);
  check_equal(box, "subdomains=6 slabs=4 bddc.alpha=0.05 bddc.moments=2 bddc.degree=2", 0.01, 20);
}

static void whole_meshes_and_the_hosts_parts_agree(void)
{
  Box box = square;
  box.whole = true;
  check_equal(box, "subdomains=5 slabs=2", 0.01, 6);
  box.parts[0] = 3, box.parts[1] = 2;
  check_equal(box, "slabs=2", 0.01, 6);
  box.whole = false, box.parts[0] = 1, box.no_coordinates = true;
  check_equal(box, "slabs=2", 0.01, 6);
}

static void subdomains_of_one_element_agree(void)
{
  Box box = square;
  box.cells[0] = box.cells[1] = box.parts[0] = box.parts[1] = 5;
  check_equal(box, "slabs=3", 0.01, 9);
  check_equal(box, "slabs=3 bddc.preset=paper", 0.01, 9);
}

static void a_mesh_with_no_free_node_gives_its_boundary_values(void)
{
  Box box = square;
  box.cells[1] = 1;
  check_equal(box, "subdomains=3 slabs=2", 0.01, 4);
}

static void an_insulated_body_agrees(void)
{
  Box box = square;
  box.insulated = true, box.boundary = NULL;
  check_equal(box, "subdomains=4 slabs=3", 0.1, 9);
}

static void threads_kernels_and_sharing_change_nothing(void)
{
  Box box = square;
  box.parts[0] = box.parts[1] = 4;
  check_equal(box, "slabs=5 threads=3", 0.01, 10);
  check_equal(box, "slabs=5 kernels=portable sharing=off", 0.01, 10);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(lines_squares_and_cubes_agree);
  RUN(steps_need_not_divide_into_slabs);
  RUN(windows_continue_from_each_other);
  RUN(an_empty_coarse_problem_is_no_obstacle);
  RUN(convection_agrees);
  RUN(every_preset_and_weighting_agrees);
  RUN(whole_meshes_and_the_hosts_parts_agree);
  RUN(subdomains_of_one_element_agree);
  RUN(a_mesh_with_no_free_node_gives_its_boundary_values);
  RUN(an_insulated_body_agrees);
  RUN(threads_kernels_and_sharing_change_nothing);
  return check_end();
}
