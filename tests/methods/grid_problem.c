#include "grid_problem.h"

#include "check.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int evaluate(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  double t;
  stbddc_fem_query_get_time(query, &t);
  for (int64_t i = 0; i < count; i++) values[i] = (*(PointValue *)user)(points + 3 * i, t);
  return 0;
}

static bool is_inner(const GridProblem *problem, const double x[3])
{
  bool inner = true;
  for (int axis = 0; axis < problem->dimension; axis++) inner &= x[axis] > 0 && x[axis] < 1;
  return inner;
}

static void clear_inner_state(const GridProblem *problem)
{
  double *u = calloc(problem->length, sizeof *u);
  CHECK_OK(stbddc_solver_get_state(problem->solver, NULL, NULL, problem->length, u));
  for (int64_t i = 0; i < problem->length; i++) u[i] *= !is_inner(problem, problem->points[i]);
  CHECK_OK(stbddc_solver_set_state(problem->solver, 0, 0, problem->length, u));
  free(u);
}

/* M is the product of a matrix for each direction. The boundary rows come out wrong, and do not count. */
static int mass_times_source(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const GridProblem *problem = user;
  int64_t step;
  double t, dt, *before = calloc(length, sizeof *before);
  stbddc_query_get_time(query, &t);
  stbddc_query_get_step(query, &step);
  stbddc_query_get_step_size(query, &dt);
  for (int64_t i = 0; i < length; i++) values[i] = problem->source(problem->points[i], t);
  for (int64_t i = 0; step == 1 && i < length; i++)
    if (is_inner(problem, problem->points[i])) values[i] += problem->initial(problem->points[i], 0) / dt;
  for (int64_t stride = 1; stride < length; stride *= problem->cells + 1) {
    memcpy(before, values, length * sizeof *values);
    for (int64_t i = stride; i < length - stride; i++)
      values[i] = (before[i - stride] + 4 * before[i] + before[i + stride]) / (6 * problem->cells);
  }
  free(before);
  return 0;
}

static void note_coarsening(void *user, const char *line)
{
  GridProblem *problem = user;
  if (strstr(line, "(F): ")) snprintf(problem->coarsening, sizeof problem->coarsening, "%s", strrchr(line, ' ') + 1);
}

static void set_terms(GridProblem *problem, stbddc_fem_problem *terms)
{
  for (int axis = 0; problem->speed != 0 && axis < problem->dimension; axis++)
    CHECK_OK(stbddc_fem_problem_set_value(terms, STBDDC_FEM_VELOCITY_X + axis, NULL, problem->speed));
  if (problem->boundary)
    CHECK_OK(stbddc_fem_problem_set_function(terms, STBDDC_FEM_DIRICHLET, NULL, STBDDC_VARIES_IN_TIME, evaluate,
                                             &problem->boundary));
  else CHECK_OK(stbddc_fem_problem_set_value(terms, STBDDC_FEM_DIRICHLET, NULL, 0));
  if (problem->initial)
    CHECK_OK(
        stbddc_fem_problem_set_function(terms, STBDDC_FEM_INITIAL, NULL, STBDDC_CONSTANT, evaluate, &problem->initial));
  if (problem->nested) CHECK_OK(stbddc_fem_problem_use_nested_meshes(terms));
}

void grid_problem_open(GridProblem *problem)
{
  const int64_t n = problem->cells, b = problem->blocks, cells[] = {n, n, n}, blocks[] = {b, b, b};
  const int shape = problem->dimension == 2 ? STBDDC_FEM_QUADRILATERAL : STBDDC_FEM_HEXAHEDRON;
  stbddc_fem_mesh *mesh = NULL;
  stbddc_fem_problem *terms = NULL;
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, 1, &problem->context));
  CHECK_OK(stbddc_context_set_log(problem->context, note_coarsening, problem));
  CHECK_OK(stbddc_fem_mesh_create_box_whole(problem->context, shape, 1, cells, NULL, b ? blocks : NULL, &mesh));
  CHECK_OK(stbddc_fem_mesh_get_integer(mesh, "length", &problem->length));
  problem->points = calloc(problem->length, sizeof *problem->points);
  CHECK_OK(stbddc_fem_mesh_get_coordinates(mesh, problem->length, problem->points[0]));
  CHECK_OK(stbddc_fem_problem_create(mesh, &terms));
  set_terms(problem, terms);
  CHECK_OK(stbddc_fem_problem_create_solver(terms, &problem->solver, &problem->op));
  if (problem->source)
    CHECK_OK(stbddc_operator_set_nodal_load(problem->op, STBDDC_VARIES_IN_TIME, STBDDC_CONSISTENT, mass_times_source,
                                            problem));
  if (problem->source) clear_inner_state(problem);
  set_options(problem->solver, "threads=1");
  stbddc_fem_problem_destroy(&terms);
  stbddc_fem_mesh_destroy(&mesh);
}

void grid_problem_close(GridProblem *problem)
{
  stbddc_solver_destroy(&problem->solver);
  stbddc_operator_destroy(&problem->op);
  stbddc_context_destroy(&problem->context);
  free(problem->points);
}

void set_options(stbddc_solver *solver, const char *format, ...)
{
  char text[512], key[64], value[64];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  for (int at = 0, used = 0; sscanf(text + at, " %63[^=]=%63s%n", key, value, &used) == 2; at += used)
    CHECK_THAT(!stbddc_solver_set_option(solver, key, value), "%s=%s is refused", key, value);
}

int window_iterations(stbddc_solver *solver, double dt, int steps)
{
  int64_t iterations = -1;
  set_options(solver, "window=%d", steps);
  CHECK_OK(stbddc_solver_solve(solver, dt, steps));
  CHECK_OK(stbddc_solver_get_integer(solver, "iterations", &iterations));
  return (int)iterations;
}

double grid_problem_error(const GridProblem *problem, PointValue exact, double *centre)
{
  double t = 0, error = 0, *u = calloc(problem->length, sizeof *u);
  CHECK_OK(stbddc_solver_get_state(problem->solver, NULL, &t, problem->length, u));
  for (int64_t i = 0; i < problem->length; i++) error = fmax(error, fabs(u[i] - exact(problem->points[i], t)));
  *centre = u[problem->length / 2];
  free(u);
  return error;
}

int cells_to_run(int quick, int all)
{
  return getenv("STBDDC_WHOLE_TABLES") ? all : quick;
}

void check_counts(const char *row, int count, const int *ours, const int *reference, int slack)
{
  if (!check_rank()) printf("# %s:", row);
  for (int i = 0; !check_rank() && i < count; i++)
    printf(" %d (%d)%s", ours[i], reference[i], i + 1 < count ? "" : "\n");
  for (int i = 0; i < count; i++)
    CHECK_THAT(abs(ours[i] - reference[i]) <= slack, "%s: %d iterations in place of %d", row, ours[i], reference[i]);
}
