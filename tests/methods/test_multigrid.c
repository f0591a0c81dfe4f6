/* The heat equation on small grids, against the figures of an independent prototype in SciPy. */
#include "box.h"
#include "check.h"
#include "grid_problem.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const schemes[] = {"euler", "dg1", "dg2", "dg3"};
static const char published[] =
    "method=multigrid rtol_norm=plain multigrid.presweeps=2 multigrid.sweeps=2 multigrid.damping=0.5";

/* The first eigenvector on 16 x 16 cells, as it decays without an error in time. */
static double mode(const double x[3], double t)
{
  const double c = cos(M_PI / 16), eigenvalue = 2 * 6 * 16 * 16 * (1 - c) / (2 + c);
  return exp(-eigenvalue * t) * sin(M_PI * x[0]) * sin(M_PI * x[1]);
}

static void the_errors_of_each_degree_match(void)
{
  static const double errors[3][4] = {{6.2119e-2, 3.2412e-2, 1.6558e-2, 8.3680e-3},
                                      {4.1117e-4, 5.4152e-5, 6.9719e-6, 8.8523e-7},
                                      {1.0489e-6, 3.3910e-8, 1.0801e-9, 3.4097e-11}};
  for (int degree = 0; degree < 3; degree++)
    for (int i = 0, steps = 4; i < 4; i++, steps *= 2) {
      GridProblem problem = {2, 16, .nested = i % 2, .initial = mode};
      double centre;
      grid_problem_open(&problem);
      set_options(problem.solver, "%s iteration=stationary scheme=%s rtol=2e-14", published, schemes[degree]);
      window_iterations(problem.solver, 0.1 / steps, steps);
      const double error = grid_problem_error(&problem, mode, &centre);
      if (!check_rank()) printf("# %s, %d steps: %.4e (%.4e)\n", schemes[degree], steps, error, errors[degree][i]);
      CHECK_CLOSE(error / errors[degree][i], 1, 1e-4);
      grid_problem_close(&problem);
    }
}

/* As in the prototype, the coefficients of the Legendre polynomials in each step are uniform in [0, 1). */
static void fill_at_random(int degree, int steps, int64_t nodes, double *x)
{
  const double radau[3][3] = {{1}, {1.0 / 3, 1}, {(4 - sqrt(6)) / 10, (4 + sqrt(6)) / 10, 1}};
  unsigned short seed[3] = {1, 2, 3};
  for (int64_t i = 0; i < nodes * steps; i++)
    for (int k = 0; k <= degree; k++) {
      const double coefficient = erand48(seed);
      for (int a = 0; a <= degree; a++) {
        const double s = radau[degree][a], legendre[] = {1, 2 * s - 1, 6 * s * s - 6 * s + 1};
        x[(i / nodes * (degree + 1) + a) * nodes + i % nodes] += coefficient * legendre[k];
      }
    }
}

/* Hands the solver a window vector as its load. */
typedef struct {
  int degree;
  double *vector;
} WindowLoad;

static int give_window_load(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const double weights[3][3] = {{1}, {0.75, 0.25}, {(16 - sqrt(6)) / 36, (16 + sqrt(6)) / 36, 1.0 / 9}};
  const WindowLoad *load = user;
  int64_t step;
  double t, dt;
  stbddc_query_get_step(query, &step);
  stbddc_query_get_time(query, &t);
  stbddc_query_get_step_size(query, &dt);
  const double point = t / dt - (double)(step - 1);
  const int stage = point > 0.9 ? load->degree : point > 0.5;
  const double *own = load->vector + ((step - 1) * (load->degree + 1) + stage) * length;
  for (int64_t i = 0; i < length; i++) values[i] = own[i] / (weights[load->degree][stage] * dt);
  return 0;
}

/* The cycles that reduce the residual by 1e-8, where the solution is random. */
static int count_cycles(stbddc_solver *solver, stbddc_operator *op, int degree, double dt, int steps,
                        const char *options)
{
  stbddc_preconditioner *window = NULL;
  int64_t length = 0;
  set_options(solver, "%s iteration=stationary rtol=1e-8 scheme=%s %s", published, schemes[degree], options);
  if (!CHECK_OK(stbddc_preconditioner_create(solver, dt, steps, &window))) return -1;
  stbddc_preconditioner_get_length(window, &length);
  double *x = calloc(2 * length, sizeof *x);
  WindowLoad load = {degree, x + length};
  fill_at_random(degree, steps, length / steps / (degree + 1), x);
  CHECK_OK(stbddc_preconditioner_apply_operator(window, length, x, load.vector));
  stbddc_preconditioner_destroy(&window);
  CHECK_OK(stbddc_operator_set_nodal_load(op, STBDDC_VARIES_IN_TIME, STBDDC_CONSISTENT, give_window_load, &load));
  const int cycles = window_iterations(solver, dt, steps);
  free(x);
  return cycles;
}

static int count_on_grid(GridProblem problem, int degree, double dt, int steps, const char *options)
{
  grid_problem_open(&problem);
  const int cycles = count_cycles(problem.solver, problem.op, degree, dt, steps, options);
  grid_problem_close(&problem);
  return cycles;
}

static const double mus[] = {0.01, 1, 100};

static void the_cycles_for_4_to_256_steps_match(void)
{
  static const int table[6][3][4] = {
      {{13, 15, 16, 16}, {12, 13, 13, 12}, {8, 8, 8, 8}}, {{9, 9, 9, 9}, {8, 8, 8, 8}, {8, 8, 8, 8}},
      {{9, 9, 9, 9}, {8, 9, 9, 9}, {8, 8, 8, 8}},         {{13, 15, 16, 16}, {12, 13, 13, 12}, {9, 10, 10, 9}},
      {{9, 9, 9, 9}, {9, 10, 10, 10}, {9, 9, 9, 9}},      {{9, 9, 9, 9}, {9, 10, 11, 11}, {9, 9, 9, 9}}};
  for (int row = 0; row < 6; row++)
    for (int m = 0; m < 3; m++) {
      const GridProblem square = {2, 32, .nested = row < 3};
      const int length = cells_to_run(2, 4);
      int ours[4];
      char name[64];
      for (int i = 0; i < length; i++) ours[i] = count_on_grid(square, row % 3, mus[m] / 1024, 4 << 2 * i, "");
      snprintf(name, sizeof name, "%s, %s, mu = %g", row < 3 ? "nested" : "aggregation", schemes[row % 3], mus[m]);
      check_counts(name, length, ours, table[row][m], 2);
    }
}

static void the_coarsening_follows_the_step_size(void)
{
  static const char *const sequences[] = {"TTTTTFTF", "FFTFTTTT", "FFFTTTTT"};
  for (int i = 0; i < 3; i++) {
    GridProblem problem = {2, 32, .nested = true};
    grid_problem_open(&problem);
    set_options(problem.solver, "method=multigrid multigrid.cycle=jacobi scheme=dg1 window=256");
    CHECK_OK(stbddc_solver_setup(problem.solver, mus[i] / 1024, 256));
    CHECK_THAT(!strcmp(problem.coarsening, sequences[i]), "mu = %g gives %s", mus[i], problem.coarsening);
    grid_problem_close(&problem);
  }
}

static void the_counts_on_finer_grids_and_cubes_match(void)
{
  static const int squares[4][4] = {{8, 8, 8, 8}, {11, 9, 10, 10}, {7, 7, 6, 6}, {9, 8, 8, 7}};
  static const int cubes[4][3] = {{8, 8, 8}, {9, 11, 11}, {7, 7, 7}, {8, 8, 8}};
  for (int row = 0; row < 4; row++) {
    const char *iteration = row < 2 ? "iteration=stationary" : "iteration=krylov";
    const bool nested = row % 2 == 0;
    int ours[4], length = cells_to_run(2, 4);
    char name[64];
    for (int i = 0; i < length; i++)
      ours[i] = count_on_grid((GridProblem){2, 16 << i, .nested = nested}, 1, 0.01, 16, iteration);
    snprintf(name, sizeof name, "squares, %s, %s", nested ? "nested" : "aggregation", iteration);
    check_counts(name, length, ours, squares[row], 2);
    length = cells_to_run(1, 3);
    for (int i = 0; i < length; i++)
      ours[i] = count_on_grid((GridProblem){3, 16, .nested = nested}, 1, 0.01, 4 << 2 * i, iteration);
    snprintf(name, sizeof name, "cubes, %s, %s", nested ? "nested" : "aggregation", iteration);
    check_counts(name, length, ours, cubes[row], 2);
  }
}

static void the_cycles_on_irregular_triangles_match(void)
{
  static const double scaled_steps[] = {0.01, 0.4, 1, 100};
  const int length = cells_to_run(1, 4);
  int ours[4];
  for (int i = 0; i < length; i++) {
    BoxHost host;
    CHECK_OK(box_open(&(Box){.cells = {32, 32}, .triangles = true}, MPI_COMM_WORLD, &host));
    ours[i] = count_cycles(host.solver, host.op, 1, scaled_steps[i] / 1024, 128, "threads=1");
    box_close(&host);
  }
  check_counts("triangles", length, ours, (int[]){9, 10, 15, 13}, 2);
}

static void the_cycles_for_other_options_match(void)
{
  const GridProblem square = {2, 32, .nested = true};
  int ours[7];
  for (int i = 0; i < 3; i++) {
    ours[i] = count_on_grid(square, 1, mus[i] / 1024, 64, "multigrid.damping=1");
    ours[3 + i] = count_on_grid(square, 1, mus[i] / 1024, 64, "multigrid.presweeps=1 multigrid.sweeps=1");
  }
  ours[6] = count_on_grid(square, 1, mus[0] / 1024, 64, "multigrid.coarsening=full");
  check_counts("no damping, one sweep, full coarsening", 7, ours, (int[]){18, 16, 3, 18, 16, 15, 51}, 2);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(the_errors_of_each_degree_match);
  RUN(the_cycles_for_4_to_256_steps_match);
  RUN(the_coarsening_follows_the_step_size);
  RUN(the_counts_on_finer_grids_and_cubes_match);
  RUN(the_cycles_on_irregular_triangles_match);
  RUN(the_cycles_for_other_options_match);
  return check_end();
}
