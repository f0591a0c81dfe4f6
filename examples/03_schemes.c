/* One option raises the order in time. An insulated rod with u_t + u = 1 stays uniform, so the elements make no error,
 * and what is left is the scheme's. */
#include "example.h"

int main(void)
{
  static const char *const schemes[] = {"euler", "cn", "dg1", "dg2"};
  stbddc_fem_mesh *mesh = NULL;
  stbddc_fem_problem *problem = NULL;
  stbddc_solver *solver = NULL;
  begin();
  check(stbddc_fem_mesh_create_box(context, STBDDC_FEM_LINE, 1, (int64_t[]){40}, NULL, NULL, &mesh));
  check(stbddc_fem_problem_create(mesh, &problem));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_REACTION, NULL, 1));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_SOURCE, NULL, 1));
  check(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  check(stbddc_solver_set_option(solver, "rtol", "1e-11"));

  double error = 0;
  for (int i = 0; i < 4; i++) {
    check(stbddc_solver_set_option(solver, "scheme", schemes[i]));
    check(stbddc_solver_set_state(solver, 0, 0.0, 0, NULL));
    check(stbddc_solver_solve(solver, 0.25, 8));
    error = fabs(measure(mesh, problem, solver, "max") - (1 - exp(-2)));
    if (rank == 0) printf("%-6s error after 8 steps: %.1e\n", schemes[i], error);
  }

  stbddc_solver_destroy(&solver);
  stbddc_fem_problem_destroy(&problem);
  stbddc_fem_mesh_destroy(&mesh);
  return end(error < 1e-7);
}
