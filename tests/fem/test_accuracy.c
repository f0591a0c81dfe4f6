/* Manufactured solutions on every kind of cell, with convection, reaction and a diffusion that varies. */
#include "check.h"

#include <math.h>
#include <stbddc_fem.h>
#include <stdio.h>

static stbddc_context *context;
static const int dimensions[] = {0, 1, 2, 2, 3, 3};
static const double beta[3] = {1, -0.5, 0.25}, sigma = 0.5, capacity = 2, robin = 3;

/* u = profile(s) clock(t), where s = wave . x, and nu = 1 + nu_slope x. */
typedef struct {
  int dimension, degree; /* of the profile, which for 0 is sin(s) */
  bool curved_in_time, supg;
  double nu_slope;
} Solution;

static const double wave[3] = {1.5, 1, 0.5};

typedef struct {
  const Solution *solution;
  int term;
} Data;

static double profile(const Solution *solution, double s, int derivative)
{
  if (!solution->degree) return sin(s + derivative * M_PI / 2);
  if (derivative > solution->degree) return 0;
  return tgamma(solution->degree + 1) / tgamma(solution->degree - derivative + 1) *
         pow(1 + s, solution->degree - derivative);
}

static double term_at(const Solution *solution, int term, const double *x, double t)
{
  double s = 0, wave_squared = 0, drift = 0;
  for (int axis = 0; axis < 3 && axis < solution->dimension; axis++)
    s += wave[axis] * x[axis], wave_squared += wave[axis] * wave[axis], drift += beta[axis] * wave[axis];
  const double clock = solution->curved_in_time ? exp(t) : 1 + t, rate = solution->curved_in_time ? clock : 1;
  const double u = profile(solution, s, 0) * clock, slope = profile(solution, s, 1) * clock;
  const double nu = 1 + solution->nu_slope * x[0], flux = nu * slope * wave[0];
  const double diffusion = nu * wave_squared * profile(solution, s, 2) * clock + solution->nu_slope * wave[0] * slope;
  switch (term) {
  case STBDDC_FEM_DIFFUSION: return nu;
  case STBDDC_FEM_SOURCE: return capacity * profile(solution, s, 0) * rate - diffusion + drift * slope + sigma * u;
  case STBDDC_FEM_NEUMANN: return -flux;            /* on xmin */
  case STBDDC_FEM_AMBIENT: return u + flux / robin; /* on xmax */
  default: return u;
  }
}

static int evaluate(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  const Data *data = user;
  double time;
  stbddc_fem_query_get_time(query, &time);
  for (int64_t i = 0; i < count; i++) values[i] = term_at(data->solution, data->term, &points[3 * i], time);
  return 0;
}

/* The L2 error at t = 1. A box has a Neumann side and a Robin side. Destroys the mesh. */
static double error_on(stbddc_fem_mesh *mesh, bool is_box, const Solution *solution, int steps)
{
  Data data[] = {{solution, STBDDC_FEM_DIFFUSION}, {solution, STBDDC_FEM_SOURCE},  {solution, STBDDC_FEM_EXACT},
                 {solution, STBDDC_FEM_DIRICHLET}, {solution, STBDDC_FEM_INITIAL}, {solution, STBDDC_FEM_NEUMANN},
                 {solution, STBDDC_FEM_AMBIENT}};
  const char *const groups[] = {NULL, NULL, NULL, NULL, NULL, "xmin", "xmax"};
  stbddc_fem_problem *problem;
  CHECK_OK(stbddc_fem_problem_create(mesh, &problem));
  for (int i = 0; i < (is_box ? 7 : 5); i++)
    CHECK_OK(stbddc_fem_problem_set_function(problem, data[i].term, groups[i],
                                             i ? STBDDC_VARIES_IN_TIME : STBDDC_CONSTANT, evaluate, &data[i]));
  if (is_box) CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_ROBIN, "xmax", robin));
  for (int axis = 0; axis < solution->dimension; axis++)
    CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_VELOCITY_X + axis, NULL, beta[axis]));
  CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_REACTION, NULL, sigma));
  CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_CAPACITY, NULL, capacity));
  CHECK_OK(stbddc_fem_problem_set_stabilization(problem, solution->supg ? STBDDC_FEM_SUPG : STBDDC_FEM_GALERKIN));

  static double u[2000];
  double error = NAN;
  int64_t length = 0;
  stbddc_solver *solver;
  CHECK_OK(stbddc_fem_mesh_get_integer(mesh, "length", &length));
  CHECK_OK(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  CHECK_OK(stbddc_solver_set_option(solver, "method", "stbddc"));
  CHECK_OK(stbddc_solver_set_option(solver, "slabs", "2"));
  CHECK_OK(stbddc_solver_set_option(solver, "rtol", "1e-12"));
  CHECK_OK(stbddc_solver_solve(solver, 1.0 / steps, steps));
  if (CHECK(length <= 2000)) CHECK_OK(stbddc_solver_get_state(solver, NULL, NULL, length, u));
  CHECK_OK(stbddc_fem_problem_measure(problem, "l2_error", 1, length, u, &error));
  stbddc_solver_destroy(&solver);
  stbddc_fem_problem_destroy(&problem);
  stbddc_fem_mesh_destroy(&mesh);
  return error;
}

static double error_on_box(int shape, int order, int64_t n, Solution solution, int steps)
{
  stbddc_fem_mesh *mesh;
  solution.dimension = dimensions[shape];
  CHECK_OK(stbddc_fem_mesh_create_box(context, shape, order, (int64_t[]){n, n, n}, (double[]){1, 0.8, 1.2},
                                      (int64_t[]){2, 2, 1}, &mesh));
  return error_on(mesh, true, &solution, steps);
}

static void boxes_hold_polynomials_of_their_order_exactly_with_supg_too(void)
{
  for (int shape = STBDDC_FEM_LINE; shape <= STBDDC_FEM_HEXAHEDRON; shape++)
    for (int order = 1; order <= 2; order++) {
      CHECK_CLOSE(error_on_box(shape, order, 3, (Solution){.degree = order, .supg = true}, 2), 0, 1e-9);
      if (order == 1) CHECK_CLOSE(error_on_box(shape, order, 3, (Solution){.degree = 1, .nu_slope = 1}, 2), 0, 1e-9);
    }
}

static void second_order_cells_from_gmsh_hold_quadratics_exactly(void)
{
  const char *const names[] = {"plate_tri6_quad9", "plate_tri6_quad8", "block_tet10", "block_hex27", "block_hex20"};
  for (int i = 0; i < 5; i++) {
    char path[4096];
    stbddc_fem_mesh *mesh;
    snprintf(path, sizeof path, "%s/%s.msh", MESHES, names[i]);
    Solution solution = {.dimension = i < 2 ? 2 : 3, .degree = 2, .nu_slope = 1};
    CHECK_OK(stbddc_fem_mesh_read_gmsh(context, path, 0, &mesh));
    CHECK_CLOSE(error_on(mesh, false, &solution, 2), 0, 1e-9);
    solution.degree = 1;
    CHECK_OK(stbddc_fem_mesh_read_gmsh(context, path, 1, &mesh));
    CHECK_CLOSE(error_on(mesh, false, &solution, 2), 0, 1e-9);
  }
}

static void check_rate(const char *what, int shape, double coarse, double fine, double refinement, int expected)
{
  const double rate = log(coarse / fine) / log(refinement);
  if (!check_rank()) printf("# shape %d: order %.2f in %s\n", shape, rate, what);
  CHECK_CLOSE(rate, expected, 0.1);
}

static void the_error_falls_at_order_2_in_space_and_3_on_second_order_cells(void)
{
  const Solution smooth = {.nu_slope = 1};
  for (int shape = STBDDC_FEM_LINE; shape <= STBDDC_FEM_HEXAHEDRON; shape++)
    for (int order = 1; order <= 2; order++)
      check_rate("space", shape, error_on_box(shape, order, 8 / order, smooth, 2),
                 error_on_box(shape, order, 10 / order, smooth, 2), 1.25, order + 1);
}

static void the_error_falls_at_order_1_in_time(void)
{
  const Solution curved = {.degree = 1, .curved_in_time = true};
  const int shape = STBDDC_FEM_QUADRILATERAL;
  check_rate("time", shape, error_on_box(shape, 1, 4, curved, 16), error_on_box(shape, 1, 4, curved, 32), 2, 1);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  stbddc_context_create(MPI_COMM_WORLD, 1, &context);
  RUN(boxes_hold_polynomials_of_their_order_exactly_with_supg_too);
  RUN(second_order_cells_from_gmsh_hold_quadratics_exactly);
  RUN(the_error_falls_at_order_2_in_space_and_3_on_second_order_cells);
  RUN(the_error_falls_at_order_1_in_time);
  stbddc_context_destroy(&context);
  return check_end();
}
