/* The coarse levels: merged steps, the host's prolongations, and the kit's. */
#include "check.h"
#include "precond/amg/merged_steps.h"

#include <math.h>
#include <stbddc_fem.h>
#include <stdio.h>
#include <string.h>

static void merged_steps_of_dg_are_dg_with_the_longer_step(void)
{
  for (int degree = 0; degree < MAX_STAGES; degree++)
    for (int pieces = 2; pieces <= 3; pieces++) {
      const Scheme scheme = scheme_radau(degree);
      const Scheme fine = scheme, coarse = scheme_merge(&fine, pieces);
      for (int a = 0; a <= degree; a++)
        for (int b = 0; b <= degree; b++) {
          CHECK_CLOSE(coarse.diagonal.mass.at[a][b], fine.diagonal.mass.at[a][b], 1e-13);
          CHECK_CLOSE(coarse.diagonal.stiffness.at[a][b], pieces * fine.diagonal.stiffness.at[a][b], 1e-13);
          CHECK_CLOSE(coarse.below.mass.at[a][b], fine.below.mass.at[a][b], 1e-13);
        }
    }
}

enum { CELLS = 24, NODES = CELLS + 1 };

static int line_matrix(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  (void)query, (void)elements;
  for (int64_t i = 0; i < 4 * count; i++) values[i] = ((const double *)user)[i % 4];
  return 0;
}

static int unit_load(void *user, const stbddc_query *query, int64_t length, double *values)
{
  (void)user, (void)query;
  for (int64_t i = 0; i < length; i++) values[i] = 1;
  return 0;
}

typedef struct {
  stbddc_context *context;
  stbddc_mesh *mesh;
} Line;

static Line line_open(void)
{
  Line line = {0};
  int64_t offsets[NODES], labels[2 * CELLS];
  for (int e = 0; e <= CELLS; e++) offsets[e] = 2 * e;
  for (int i = 0; i < 2 * CELLS; i++) labels[i] = (i + 1) / 2;
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, 1, &line.context));
  CHECK_OK(stbddc_mesh_create_whole(line.context, CELLS, offsets, labels, 0, &line.mesh));
  CHECK_OK(stbddc_mesh_set_dirichlet(line.mesh, 2, (int64_t[]){0, CELLS}));
  return line;
}

/* Solves by two-level Schwarz, and closes the line. */
static stbddc_status line_solve(Line *line, int64_t *iterations, int64_t *coarse_unknowns, char message[512])
{
  static double mass[] = {2, 1, 1, 2}, stiffness[] = {100, -100, -100, 100};
  static const char *const options[][2] = {
      {"method", "schwarz"}, {"schwarz.levels", "2"}, {"subdomains", "4"}, {"slabs", "1"}};
  stbddc_operator *op = NULL;
  stbddc_solver *solver = NULL;
  CHECK_OK(stbddc_operator_create(line->mesh, STBDDC_ROW_MAJOR, &op));
  CHECK_STATUS(stbddc_mesh_add_prolongation(line->mesh, 0, NULL, NULL, NULL), STBDDC_ERROR_ORDER);
  CHECK_OK(stbddc_operator_set_mass(op, STBDDC_CONSTANT, line_matrix, mass));
  CHECK_OK(stbddc_operator_set_stiffness(op, STBDDC_CONSTANT, line_matrix, stiffness));
  CHECK_OK(stbddc_operator_set_nodal_load(op, STBDDC_CONSTANT, STBDDC_CONSISTENT, unit_load, NULL));
  CHECK_OK(stbddc_solver_create(op, &solver));
  for (int i = 0; i < 4; i++) CHECK_OK(stbddc_solver_set_option(solver, options[i][0], options[i][1]));
  const stbddc_status status = stbddc_solver_solve(solver, 1, 3);
  stbddc_context_get_message(line->context, message, 512);
  stbddc_solver_get_integer(solver, "iterations", iterations);
  stbddc_solver_get_integer(solver, "coarse_unknowns", coarse_unknowns);
  stbddc_solver_destroy(&solver);
  stbddc_operator_destroy(&op);
  stbddc_mesh_destroy(&line->mesh);
  stbddc_context_destroy(&line->context);
  return status;
}

/* A coarse level as large as the fine one is the exact inverse. */
static void any_rank_may_give_any_entry_under_any_label(void)
{
  for (int all_give_all = 0; all_give_all < 2; all_give_all++) {
    int64_t fine[NODES + 1], coarse[NODES + 1], count = 0, iterations, unknowns;
    double weights[NODES + 1];
    char message[512];
    /* The last label is not in the mesh. */
    for (int64_t node = 0; node <= NODES; node++) {
      if (!all_give_all && node % check_ranks() != check_rank()) continue;
      fine[count] = node;
      coarse[count] = INT64_MIN + 1000 * (node * 7 % (NODES + 1));
      weights[count++] = 1 + (double)node;
    }
    Line line = line_open();
    CHECK_OK(stbddc_mesh_add_prolongation(line.mesh, count, fine, coarse, weights));
    CHECK_OK(line_solve(&line, &iterations, &unknowns, message));
    CHECK(iterations == 1 && unknowns == 3 * (NODES - 2));
  }
}

static void a_wrong_prolongation_is_refused(void)
{
  int64_t label = 1000, iterations, unknowns;
  char message[512];
  Line line = line_open();
  CHECK_STATUS(stbddc_mesh_add_prolongation(line.mesh, -1, &label, &label, (double[]){1}), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_mesh_add_prolongation(line.mesh, 1, &label, NULL, (double[]){1}), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_mesh_add_prolongation(line.mesh, !check_rank(), &label, &label, (double[]){NAN}),
               STBDDC_ERROR_NOT_FINITE);
  CHECK_OK(stbddc_mesh_add_prolongation(line.mesh, 1, &label, &label, (double[]){1}));
  CHECK_STATUS(line_solve(&line, &iterations, &unknowns, message), STBDDC_ERROR_ARGUMENT);
  CHECK_THAT(strstr(message, "none of the fine labels of the mesh's prolongation 1 is in the mesh"), "%s", message);

  line = line_open();
  CHECK_OK(stbddc_mesh_add_prolongation(line.mesh, 2, (int64_t[]){5, 5}, (int64_t[]){1, 2}, (double[]){1, 1}));
  CHECK_STATUS(line_solve(&line, &iterations, &unknowns, message), STBDDC_ERROR_SINGULAR);
  CHECK_THAT(strstr(message, "coarsest level"), "%s", message);
}

typedef struct {
  char levels[2][128]; /* what the log says of the first two, without their numbers */
  int64_t iterations;
} Outcome;

static void note_level(void *user, const char *line)
{
  if (!strncmp(line, "level ", 6) && (line[6] == '0' || line[6] == '1'))
    snprintf(((Outcome *)user)->levels[line[6] - '0'], 128, "%s", line + 7);
}

static Outcome solve_box(int shape, int order, int64_t n)
{
  Outcome outcome = {0};
  stbddc_context *context = NULL;
  stbddc_fem_mesh *mesh = NULL;
  stbddc_fem_problem *problem = NULL;
  stbddc_solver *solver = NULL;
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, 1, &context));
  CHECK_OK(stbddc_context_set_log(context, note_level, &outcome));
  CHECK_OK(stbddc_fem_mesh_create_box(context, shape, order, (int64_t[]){n, n, n}, NULL, (int64_t[]){2, 2, 1}, &mesh));
  CHECK_OK(stbddc_fem_problem_create(mesh, &problem));
  CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_SOURCE, NULL, 1));
  CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_DIRICHLET, "xmax", 0));
  CHECK_OK(stbddc_fem_problem_use_nested_meshes(problem));
  CHECK_OK(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  CHECK_STATUS(stbddc_fem_problem_use_nested_meshes(problem), STBDDC_ERROR_ORDER);
  CHECK_OK(stbddc_solver_set_option(solver, "method", "multigrid"));
  CHECK_OK(stbddc_solver_solve(solver, 0.1, 4));
  stbddc_solver_get_integer(solver, "iterations", &outcome.iterations);
  stbddc_solver_destroy(&solver);
  stbddc_fem_problem_destroy(&problem);
  stbddc_fem_mesh_destroy(&mesh);
  stbddc_context_destroy(&context);
  return outcome;
}

/* The level below a box has the unknowns and the diagonals of a box of the first order with half the nodes. */
static void the_kits_coarser_levels_are_its_coarser_meshes(void)
{
  for (int shape = STBDDC_FEM_LINE; shape <= STBDDC_FEM_HEXAHEDRON; shape++) {
    const Outcome coarse = solve_box(shape, 1, 6);
    for (int order = 1; order <= 2; order++) {
      const Outcome fine = solve_box(shape, order, 12 / order);
      CHECK_THAT(!strcmp(fine.levels[1], coarse.levels[0]) && (check_rank() || *fine.levels[1]) && fine.iterations <= 9,
                 "shape %d, order %d: \"%s\" in place of \"%s\", and %d iterations", shape, order, fine.levels[1],
                 coarse.levels[0], (int)fine.iterations);
    }
  }
  CHECK(solve_box(STBDDC_FEM_QUADRILATERAL, 1, 37).iterations <= 9);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(merged_steps_of_dg_are_dg_with_the_longer_step);
  RUN(any_rank_may_give_any_entry_under_any_label);
  RUN(a_wrong_prolongation_is_refused);
  RUN(the_kits_coarser_levels_are_its_coarser_meshes);
  return check_end();
}
