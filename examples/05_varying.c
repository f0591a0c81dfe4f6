/* A coefficient that varies in time needs only saying so. With nu = 1 + t x and f = 3 - t, the solution is
 * 1 + x + 2 y + 3 t, which both the elements and the scheme hold exactly. */
#include "example.h"

typedef double (*Formula)(double x, double y, double t);

static double conductivity(double x, double y, double t)
{
  (void)y;
  return 1 + t * x;
}

static double source(double x, double y, double t)
{
  (void)x, (void)y;
  return 3 - t;
}

static double solution(double x, double y, double t)
{
  return 1 + x + 2 * y + 3 * t;
}

static int evaluate(void *formula, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  double t = 0;
  stbddc_fem_query_get_time(query, &t);
  for (int64_t i = 0; i < count; i++) values[i] = (*(Formula *)formula)(points[3 * i], points[3 * i + 1], t);
  return 0;
}

int main(void)
{
  struct {
    int term;
    Formula formula;
  } terms[] = {{STBDDC_FEM_DIFFUSION, conductivity},
               {STBDDC_FEM_SOURCE, source},
               {STBDDC_FEM_INITIAL, solution},
               {STBDDC_FEM_DIRICHLET, solution},
               {STBDDC_FEM_EXACT, solution}};
  stbddc_fem_mesh *mesh = NULL;
  stbddc_fem_problem *problem = NULL;
  stbddc_solver *solver = NULL;
  begin();
  check(
      stbddc_fem_mesh_create_box(context, STBDDC_FEM_TRIANGLE, 1, (int64_t[]){32, 32}, NULL, (int64_t[]){4, 4}, &mesh));
  check(stbddc_fem_problem_create(mesh, &problem));
  for (int i = 0; i < 5; i++)
    check(stbddc_fem_problem_set_function(problem, terms[i].term, NULL, STBDDC_VARIES_IN_TIME, evaluate,
                                          &terms[i].formula));

  check(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  check(stbddc_solver_set_option(solver, "rtol", "1e-10"));
  check(stbddc_solver_solve(solver, 0.02, 50));
  const double error = measure(mesh, problem, solver, "l2_error");
  if (rank == 0) printf("error at t = 1: %.1e\n", error);

  stbddc_solver_destroy(&solver);
  stbddc_fem_problem_destroy(&problem);
  stbddc_fem_mesh_destroy(&mesh);
  return end(error < 1e-8);
}
