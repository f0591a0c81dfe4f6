/* Schwarz and multigrid's block Jacobi cycle give every step of plain time stepping, however the work is cut and dealt
 * out. */
#include "check.h"
#include "stepping.h"

#include <math.h>
#include <stdio.h>

static double wave(const double x[3], double t)
{
  return cos(30 * t) * (2 - x[1]) + sin(4 * x[0] + x[2]);
}

static double rim(const double x[3], double t)
{
  return 2 - x[0] * sin(7 * t) + x[1] * x[1] + x[2] * t;
}

static const char JACOBI[] = "multigrid multigrid.cycle=jacobi";

static const Box square = {.cells = {14, 14}, .source = wave, .boundary = rim, .initial = rim};

/* Checks the answer on every way to arrange the ranks. A wrong preconditioner gives the right answer too, but slowly,
 * so this returns the most iterations. */
static int64_t solve(Box box, const char *method, const char *options, double dt, int64_t steps)
{
  char all[256];
  int64_t most = 0;
  snprintf(all, sizeof all, "method=%s rtol=1e-11 window=%lld %s", method, (long long)steps, options);
  for (box.time_ranks = 1; box.time_ranks <= check_ranks(); box.time_ranks++) {
    if (check_ranks() % box.time_ranks) continue;
    int64_t iterations;
    const double difference = stepping_compare(&box, all, dt, steps, &iterations);
    CHECK_THAT(difference < 1e-8, "%s, %d time ranks: a difference of %g", all, box.time_ranks, difference);
    if (iterations > most) most = iterations;
  }
  return most;
}

static void lines_squares_and_cubes_agree(void)
{
  Box box = square;
  CHECK_ITERATIONS(solve(box, "schwarz", "subdomains=9", 0.01, 12), 12);
  CHECK_ITERATIONS(solve(box, JACOBI, "subdomains=9", 0.01, 12), 11);
  box.cells[0] = 200, box.cells[1] = 0;
  CHECK_ITERATIONS(solve(box, "schwarz", "subdomains=5", 0.001, 12), 9);
  CHECK_ITERATIONS(solve(box, JACOBI, "subdomains=5", 0.001, 12), 12);
  box.cells[0] = box.cells[1] = box.cells[2] = 6;
  CHECK_ITERATIONS(solve(box, "schwarz", "subdomains=8", 0.01, 9), 9);
  CHECK_ITERATIONS(solve(box, JACOBI, "subdomains=8", 0.01, 9), 9);
}

static void any_number_of_steps_and_slabs_agrees(void)
{
  static const int cuts[][2] = {{1, 1}, {2, 1}, {3, 4}, {10, 4}, {21, 7}, {37, 19}};
  for (int i = 0; i < 6; i++) {
    char options[64];
    snprintf(options, sizeof options, "subdomains=4 slabs=%d", cuts[i][1]);
    CHECK_ITERATIONS(solve(square, "schwarz", options, i % 2 ? 0.02 : 0.001, cuts[i][0]), 17);
    CHECK_ITERATIONS(solve(square, JACOBI, options, i % 2 ? 0.02 : 0.001, cuts[i][0]), 12);
  }
}

static void windows_continue_from_each_other(void)
{
  CHECK_ITERATIONS(solve(square, "schwarz", "subdomains=4 window=7", 0.01, 23), 11);
  CHECK_ITERATIONS(solve(square, JACOBI, "subdomains=4 window=7", 0.01, 23), 10);
}

static void convection_agrees_on_irregular_triangles(void)
{
  Box box = square;
  box.nu = 1e-3, box.beta[0] = 1, box.beta[1] = -0.5, box.sigma = 0.1, box.supg = box.supg_mass = box.triangles = true;
  CHECK_ITERATIONS(solve(box, "schwarz", "subdomains=7", 0.05, 11), 15);
  CHECK_ITERATIONS(solve(box, JACOBI, "subdomains=7", 0.05, 11), 12);
}

static void every_form_of_schwarz_agrees(void)
{
  static const char *const forms[] = {"schwarz.levels=1", "schwarz.levels=4 schwarz.cycle=v schwarz.time_coarsening=3",
                                      "schwarz.levels=3 schwarz.cycle=additive schwarz.type=additive",
                                      "schwarz.type=additive schwarz.overlap=3 schwarz.local_solver=exact",
                                      "schwarz.overlap=0"};
  for (int i = 0; i < 5; i++) {
    char options[128];
    snprintf(options, sizeof options, "subdomains=6 slabs=4 %s", forms[i]);
    CHECK_ITERATIONS(solve(square, "schwarz", options, 0.01, 14), 31);
  }
}

/* Subdomains that cover the whole mesh and the whole window are the exact inverse. */
static void an_overlap_of_everything_needs_one_iteration(void)
{
  CHECK(solve(square, "schwarz", "subdomains=5 slabs=1 schwarz.levels=1 schwarz.overlap=14 schwarz.local_solver=exact",
              0.01, 6) == 1);
}

static void every_form_of_multigrid_agrees(void)
{
  CHECK_ITERATIONS(solve(square, JACOBI, "iteration=stationary", 0.01, 13), 14);
  CHECK_ITERATIONS(
      solve(square, JACOBI, "multigrid.coarsening=semi multigrid.presweeps=1 multigrid.sweeps=1", 0.01, 13), 13);
  CHECK_ITERATIONS(solve(square, JACOBI, "multigrid.coarsening=full multigrid.damping=1", 0.1, 13), 6);
}

static void extreme_steps_agree(void)
{
  CHECK_ITERATIONS(solve(square, "schwarz", "subdomains=9", 1e-12, 8), 7);
  CHECK_ITERATIONS(solve(square, JACOBI, "subdomains=9", 1e-12, 8), 4);
  CHECK_ITERATIONS(solve(square, "schwarz", "subdomains=9", 1e12, 8), 11);
  CHECK_ITERATIONS(solve(square, JACOBI, "subdomains=9", 1e12, 8), 8);
}

static void odd_meshes_agree(void)
{
  Box box = square;
  box.whole = box.no_coordinates = true;
  CHECK_ITERATIONS(solve(box, "schwarz", "subdomains=5", 0.01, 6), 11);
  CHECK_ITERATIONS(solve(box, JACOBI, "subdomains=5", 0.01, 6), 10);
  box = square, box.insulated = true, box.boundary = NULL;
  CHECK_ITERATIONS(solve(box, "schwarz", "subdomains=4", 0.1, 6), 13);
  CHECK_ITERATIONS(solve(box, JACOBI, "subdomains=4", 0.1, 6), 12);
  box = square, box.cells[0] = box.cells[1] = box.parts[0] = box.parts[1] = 4;
  CHECK_ITERATIONS(solve(box, "schwarz", "", 0.01, 6), 8);
  CHECK_ITERATIONS(solve(box, JACOBI, "", 0.01, 6), 8);
  box = square, box.cells[1] = 1;
  CHECK_ITERATIONS(solve(box, "schwarz", "subdomains=3", 0.01, 4), 0);
  CHECK_ITERATIONS(solve(box, JACOBI, "subdomains=3", 0.01, 4), 0);
}

static void threads_and_kernels_change_nothing(void)
{
  CHECK_ITERATIONS(solve(square, "schwarz", "subdomains=4 slabs=35 threads=3", 0.01, 35), 17);
  CHECK_ITERATIONS(solve(square, JACOBI, "subdomains=4 slabs=35 threads=3", 0.01, 35), 13);
  CHECK_ITERATIONS(solve(square, "schwarz", "subdomains=4 kernels=portable", 0.01, 19), 13);
  CHECK_ITERATIONS(solve(square, JACOBI, "subdomains=4 kernels=portable", 0.01, 19), 12);
  CHECK_ITERATIONS(solve(square, "schwarz", "subdomains=4 slabs=35 threads=3 schwarz.type=additive", 0.01, 35), 32);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(lines_squares_and_cubes_agree);
  RUN(any_number_of_steps_and_slabs_agrees);
  RUN(windows_continue_from_each_other);
  RUN(convection_agrees_on_irregular_triangles);
  RUN(every_form_of_schwarz_agrees);
  RUN(an_overlap_of_everything_needs_one_iteration);
  RUN(every_form_of_multigrid_agrees);
  RUN(extreme_steps_agree);
  RUN(odd_meshes_agree);
  RUN(threads_and_kernels_change_nothing);
  return check_end();
}
