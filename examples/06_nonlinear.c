/* A coefficient may read the solution. A wall with the conductivity 1 + u is held at 0 and 3, and settles to the state
 * in which u + u^2 / 2 is linear. */
#include "example.h"

static int conductivity(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  (void)user, (void)points;
  const stbddc_status status = stbddc_fem_query_get_solution(query, count, values, NULL);
  for (int64_t i = 0; i < count; i++) values[i] = 1 + fmax(values[i], 0);
  return status;
}

int main(void)
{
  stbddc_fem_mesh *mesh = NULL;
  stbddc_fem_problem *problem = NULL;
  stbddc_solver *solver = NULL;
  begin();
  check(stbddc_fem_mesh_create_box(context, STBDDC_FEM_QUADRILATERAL, 1, (int64_t[]){64, 16}, NULL, (int64_t[]){4, 1},
                                   &mesh));
  check(stbddc_fem_problem_create(mesh, &problem));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_DIRICHLET, "xmin", 0));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_DIRICHLET, "xmax", 3));
  check(stbddc_fem_problem_set_function(problem, STBDDC_FEM_DIFFUSION, NULL, STBDDC_VARIES_WITH_SOLUTION, conductivity,
                                        NULL));

  int64_t iterations = 0;
  check(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  check(stbddc_solver_solve(solver, 0.02, 40));
  check(stbddc_solver_get_integer(solver, "nonlinear_iterations", &iterations));
  const double mean = measure(mesh, problem, solver, "integral");
  if (rank == 0) printf("mean %.4f, and 1.8 in the steady state; %d nonlinear iterations\n", mean, (int)iterations);

  stbddc_solver_destroy(&solver);
  stbddc_fem_problem_destroy(&problem);
  stbddc_fem_mesh_destroy(&mesh);
  return end(fabs(mean - 1.8) < 1e-3);
}
