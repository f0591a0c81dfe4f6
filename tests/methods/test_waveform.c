/* Multigrid's waveform cycle gives every step of plain time stepping in few iterations, however the work is dealt out.
 */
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

/* It has more DOFs than the coarsest level, so that there is something to smooth. */
static const Box square = {.cells = {20, 20}, .triangles = true, .source = wave, .boundary = rim, .initial = rim};

/* Checks the answer of one window on every way to arrange the ranks, and returns the most iterations. */
static int64_t solve(Box box, const char *options, double dt, int64_t steps)
{
  char all[256];
  int64_t most = 0;
  snprintf(all, sizeof all, "method=multigrid rtol=1e-11 window=%lld %s", (long long)steps, options);
  for (box.time_ranks = 1; box.time_ranks <= check_ranks(); box.time_ranks *= 2) {
    int64_t iterations;
    const double difference = stepping_compare(&box, all, dt, steps, &iterations);
    CHECK_THAT(difference < 1e-8, "%s, %d time ranks: a difference of %g", all, box.time_ranks, difference);
    if (iterations > most) most = iterations;
  }
  return most;
}

static void windows_that_fill_the_lanes_or_not_agree(void)
{
  static const int lengths[] = {1, 2, 3, 7, 16, 17, 70};
  for (int i = 0; i < 7; i++) CHECK_ITERATIONS(solve(square, "", i % 2 ? 0.02 : 0.001, lengths[i]), 16);
  CHECK_ITERATIONS(solve(square, "slabs=5", 0.01, 23), 11);
  CHECK_ITERATIONS(solve(square, "window=7", 0.01, 23), 15);
}

static void lines_and_cubes_agree(void)
{
  Box box = square;
  box.triangles = false, box.cells[0] = 400, box.cells[1] = 0;
  CHECK_ITERATIONS(solve(box, "", 0.001, 12), 7);
  box.cells[0] = box.cells[1] = box.cells[2] = 7;
  CHECK_ITERATIONS(solve(box, "subdomains=8", 0.01, 9), 10);
}

static void all_kernels_and_both_precisions_agree(void)
{
  CHECK_ITERATIONS(solve(square, "kernels=portable", 0.01, 19), 11);
  CHECK_ITERATIONS(solve(square, "kernels=portable precision=double", 0.01, 19), 11);
  CHECK_ITERATIONS(solve(square, "precision=double", 0.01, 19), 11);
}

static void extreme_steps_agree(void)
{
  CHECK_ITERATIONS(solve(square, "", 1e-12, 8), 6);
  CHECK_ITERATIONS(solve(square, "", 1e12, 8), 11);
}

static void convection_agrees(void)
{
  Box box = square;
  box.nu = 1e-3, box.beta[0] = 1, box.beta[1] = -0.5, box.sigma = 0.1, box.supg = box.supg_mass = true;
  CHECK_ITERATIONS(solve(box, "", 0.05, 11), 12);
}

/* The flow crosses 3 and then 20 cells in a step. */
static void a_fast_flow_takes_few_iterations(void)
{
  Box box = square;
  box.nu = 1e-5, box.beta[0] = -1, box.beta[1] = 0.7, box.supg = true;
  CHECK_ITERATIONS(solve(box, "", 0.15, 16), 11);
  CHECK_ITERATIONS(solve(box, "", 1, 16), 10);
}

/* Growth by 1.8 in a step makes the incomplete factors' pivots negative, so Gauss-Seidel has to smooth. */
static void a_growing_solution_agrees(void)
{
  Box box = square;
  box.nu = 1e-3, box.sigma = -45;
  CHECK_ITERATIONS(solve(box, "", 0.01, 8), 15);
}

static void an_insulated_body_agrees(void)
{
  Box box = square;
  box.insulated = box.whole = box.no_coordinates = true, box.boundary = NULL;
  CHECK_ITERATIONS(solve(box, "", 0.1, 6), 16);
}

/* Only a mesh of this size is cut into blocks for threads. It is too large for a dense reference, so BDDC is one. */
static void threads_agree_with_bddc_and_cost_few_iterations(void)
{
  enum { CELLS = 200, NODES = (CELLS + 1) * (CELLS + 1) };
  static const char *const options[] = {"method=stbddc", "method=multigrid threads=1", "method=multigrid threads=3"};
  static double u[3][NODES];
  int64_t iterations[3];
  Box box = square;
  box.cells[0] = box.cells[1] = CELLS, box.whole = true;
  for (int i = 0; i < 3; i++) {
    BoxHost host;
    CHECK_OK(box_open(&box, MPI_COMM_WORLD, &host));
    CHECK_OK(box_set_options(&host, "rtol=1e-9"));
    CHECK_OK(box_set_options(&host, options[i]));
    CHECK_OK(stbddc_solver_solve(host.solver, 0.001, 8));
    CHECK_OK(stbddc_solver_get_state(host.solver, NULL, NULL, NODES, u[i]));
    iterations[i] = box_integer(&host, "iterations");
    box_close(&host);
    double difference = 0;
    for (int node = 0; node < NODES; node++) difference = fmax(difference, fabs(u[i][node] - u[0][node]));
    CHECK_CLOSE(difference, 0, 1e-7);
  }
  CHECK_ITERATIONS(iterations[1], 10);
  CHECK(iterations[2] <= iterations[1] + 2);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(windows_that_fill_the_lanes_or_not_agree);
  RUN(lines_and_cubes_agree);
  RUN(all_kernels_and_both_precisions_agree);
  RUN(extreme_steps_agree);
  RUN(convection_agrees);
  RUN(a_fast_flow_takes_few_iterations);
  RUN(a_growing_solution_agrees);
  RUN(an_insulated_body_agrees);
  RUN(threads_agree_with_bddc_and_cost_few_iterations);
  return check_end();
}
