/* Steps that each have their own size. A plate at u = 1 is quenched on both faces: it changes fast at first, and then
 * ever more slowly. */
#include "example.h"

enum { STEPS = 40 };

int main(void)
{
  stbddc_fem_mesh *mesh = NULL;
  stbddc_fem_problem *problem = NULL;
  stbddc_solver *solver = NULL;
  begin();
  check(stbddc_fem_mesh_create_box(context, STBDDC_FEM_LINE, 1, (int64_t[]){2000}, NULL, NULL, &mesh));
  check(stbddc_fem_problem_create(mesh, &problem));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_INITIAL, NULL, 1));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_DIRICHLET, NULL, 0));
  check(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  check(stbddc_solver_set_option(solver, "scheme", "dg1"));

  double sizes[STEPS], end_time = 0;
  for (int i = 0; i < STEPS; i++) end_time += sizes[i] = 1e-6 * pow(1.3, i);
  check(stbddc_solver_solve_graded(solver, STEPS, sizes));

  double series = 0;
  for (int n = 1; n < 20; n += 2) series += 8 / (n * n * PI * PI) * exp(-n * n * PI * PI * end_time);
  const double heat = measure(mesh, problem, solver, "integral");
  if (rank == 0) printf("heat left at t = %.3f: %.5f, and by Fourier's series %.5f\n", end_time, heat, series);

  stbddc_solver_destroy(&solver);
  stbddc_fem_problem_destroy(&problem);
  stbddc_fem_mesh_destroy(&mesh);
  return end(fabs(heat - series) < 1e-4);
}
