/* The finite element kit makes the mesh and the elements: u_t = Laplace(u) on the unit square, from one sine.
 *
 *   cc 02_kit.c $(pkg-config --cflags --libs stbddc) -o kit && mpirun -n 2 ./kit
 */
#include "example.h"

/* The solution, which also gives the initial values. */
static int sine(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  double t = 0;
  (void)user;
  stbddc_fem_query_get_time(query, &t);
  for (int64_t i = 0; i < count; i++)
    values[i] = exp(-2 * PI * PI * t) * sin(PI * points[3 * i]) * sin(PI * points[3 * i + 1]);
  return 0;
}

int main(void)
{
  stbddc_fem_mesh *mesh = NULL;
  stbddc_fem_problem *problem = NULL;
  stbddc_solver *solver = NULL;
  begin();
  check(stbddc_fem_mesh_create_box(context, STBDDC_FEM_QUADRILATERAL, 1, (int64_t[]){64, 64}, NULL, NULL, &mesh));
  check(stbddc_fem_problem_create(mesh, &problem));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_DIRICHLET, NULL, 0));
  check(stbddc_fem_problem_set_function(problem, STBDDC_FEM_INITIAL, NULL, STBDDC_CONSTANT, sine, NULL));
  check(stbddc_fem_problem_set_function(problem, STBDDC_FEM_EXACT, NULL, STBDDC_VARIES_IN_TIME, sine, NULL));

  check(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  check(stbddc_solver_solve(solver, 1e-3, 100));
  const double error = measure(mesh, problem, solver, "l2_error");
  if (rank == 0) printf("error at t = 0.1: %.1e\n", error);

  stbddc_solver_destroy(&solver);
  stbddc_fem_problem_destroy(&problem);
  stbddc_fem_mesh_destroy(&mesh);
  return end(error < 2e-3);
}
