/* All of it together: a torch passes over a steel bracket with a copper insert. The steel's conductivity falls as it
 * heats, and the rim loses heat to a coolant. Open bracket.pvd in ParaView. Units are SI, with degrees Celsius.
 *
 *   ./bracket [MESH]      the mesh has the groups "steel", "copper" and "rim"; 08_bracket.geo makes one
 */
#include "example.h"

enum { STEPS = 80, STEPS_PER_FILE = 4 };
static const double DT = 0.25, COOLANT = 20, THICKNESS = 0.005;
static const double POWER = 600, SPEED = 0.004, RADIUS = 0.004; /* of the torch */

/* Carbon steel, as in Eurocode 3, part 1-2. */
static int steel_conductivity(void *user, const stbddc_fem_query *query, int64_t count, const double *points,
                              double *values)
{
  (void)user, (void)points;
  const stbddc_status status = stbddc_fem_query_get_solution(query, count, values, NULL);
  for (int64_t i = 0; i < count; i++) values[i] = fmax(54 - 0.0333 * values[i], 27.3);
  return status;
}

static int torch(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  double t = 0;
  (void)user;
  stbddc_fem_query_get_time(query, &t);
  for (int64_t i = 0; i < count; i++) {
    const double x = (points[3 * i] - 0.01 - SPEED * t) / RADIUS, y = (points[3 * i + 1] - 0.031) / RADIUS;
    values[i] = POWER / (PI * RADIUS * RADIUS * THICKNESS) * exp(-x * x - y * y);
  }
  return 0;
}

static void set_terms(stbddc_fem_problem *problem)
{
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_CAPACITY, "steel", 7850 * 600));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_CAPACITY, "copper", 8960 * 385));
  check(stbddc_fem_problem_set_function(problem, STBDDC_FEM_DIFFUSION, "steel", STBDDC_VARIES_WITH_SOLUTION,
                                        steel_conductivity, NULL));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_DIFFUSION, "copper", 390));
  check(stbddc_fem_problem_set_function(problem, STBDDC_FEM_SOURCE, NULL, STBDDC_VARIES_IN_TIME, torch, NULL));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_ROBIN, "rim", 500));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_AMBIENT, "rim", COOLANT));
  check(stbddc_fem_problem_set_value(problem, STBDDC_FEM_INITIAL, NULL, COOLANT));
}

static int write_step(void *output, int64_t step, double time, int64_t length, const double *u)
{
  return step % STEPS_PER_FILE ? 0 : stbddc_fem_output_write(output, step, time, length, u);
}

int main(int argc, char **argv)
{
  stbddc_fem_mesh *mesh = NULL;
  stbddc_fem_problem *problem = NULL;
  stbddc_fem_output *output = NULL;
  stbddc_solver *solver = NULL;
  begin();
  check(stbddc_fem_mesh_read_gmsh(context, argc > 1 ? argv[1] : "examples/08_bracket.msh", 0, &mesh));
  check(stbddc_fem_problem_create(mesh, &problem));
  set_terms(problem);
  check(stbddc_fem_output_create(mesh, "bracket.pvd", "temperature", &output));

  check(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  check(stbddc_solver_set_option(solver, "scheme", "cn"));
  check(stbddc_solver_set_output(solver, STBDDC_IN_TIME_ORDER, write_step, output));
  check(stbddc_solver_solve(solver, DT, STEPS));
  const double coldest = measure(mesh, problem, solver, "min"), hottest = measure(mesh, problem, solver, "max");
  if (rank == 0) printf("after %g s, from %.0f to %.0f degrees; see bracket.pvd\n", STEPS * DT, coldest, hottest);

  stbddc_solver_destroy(&solver);
  stbddc_fem_output_destroy(&output);
  stbddc_fem_problem_destroy(&problem);
  stbddc_fem_mesh_destroy(&mesh);
  return end(coldest > COOLANT && hottest > coldest);
}
