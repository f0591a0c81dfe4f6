/* The kit as a host meets it: distribution, lifetimes, misuse, failing functions and the locale. */
#include "check.h"

#include <ftw.h>
#include <locale.h>
#include <math.h>
#include <stbddc_fem.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NODES = 200 };

static stbddc_context *context;
static char folder[] = "/tmp/stbddc-fem-XXXXXX";

static bool message_has(const char *words)
{
  char message[512];
  stbddc_context_get_message(context, message, sizeof message);
  return CHECK_THAT(strstr(message, words), "\"%s\" lacks \"%s\"", message, words);
}

#define CHECK_REFUSED(call, status, words) (CHECK_STATUS(call, status), message_has(words))

static const char *in_folder(const char *name)
{
  static char path[256];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  return path;
}

static int64_t integer_of(const stbddc_fem_mesh *mesh, const char *key)
{
  int64_t value = -1;
  CHECK_OK(stbddc_fem_mesh_get_integer(mesh, key, &value));
  return value;
}

/* 7 x 5 cells on (0, 2) x (0, 1) */
static void create_plate(const int64_t *blocks, stbddc_fem_mesh **mesh, stbddc_fem_problem **problem)
{
  CHECK_OK(stbddc_fem_mesh_create_box(context, STBDDC_FEM_QUADRILATERAL, 1, (int64_t[]){7, 5}, (double[]){2, 1}, blocks,
                                      mesh));
  CHECK_OK(stbddc_fem_problem_create(*mesh, problem));
}

static void a_rank_holds_only_its_blocks_and_measures_count_each_node_once(void)
{
  const int64_t blocks[][2] = {{1, 1}, {2, 1}, {2, 2}, {3, 4}, {7, 5}};
  for (int b = 0; b < 5; b++) {
    stbddc_fem_mesh *mesh;
    stbddc_fem_problem *problem;
    stbddc_solver *solver;
    create_plate(blocks[b], &mesh, &problem);
    CHECK_OK(stbddc_fem_problem_create_solver(problem, &solver, NULL));
    const int64_t length = integer_of(mesh, "length");
    CHECK(integer_of(mesh, "nodes") == 48 && integer_of(mesh, "cells") == 35);
    if (check_ranks() > 1 && b > 0) CHECK(length < 48);

    double x[MOST_NODES][3], u[MOST_NODES], value;
    CHECK_OK(stbddc_fem_mesh_get_coordinates(mesh, length, *x));
    for (int64_t i = 0; i < length; i++) u[i] = 1 + x[i][0] + 2 * x[i][1];
    const char *const keys[] = {"min", "max", "sum", "integral", "l2_error"};
    const double expected[] = {1, 5, 48 * 3, 6, sqrt(2 * (9 + 2.0 / 3))};
    for (int k = 0; k < 5; k++) {
      CHECK_OK(stbddc_fem_problem_measure(problem, keys[k], 0, length, u, &value));
      CHECK_CLOSE(value, expected[k], 1e-12);
    }
    stbddc_solver_destroy(&solver), stbddc_fem_problem_destroy(&problem), stbddc_fem_mesh_destroy(&mesh);
  }
}

static void a_solver_works_after_its_problem_and_mesh_are_destroyed(void)
{
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *problem;
  stbddc_solver *solver;
  stbddc_operator *op;
  create_plate(NULL, &mesh, &problem);
  CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_SOURCE, NULL, 3));
  CHECK_OK(stbddc_fem_problem_create_solver(problem, &solver, &op));
  CHECK(!stbddc_fem_mesh_destroy(&mesh) && !stbddc_fem_problem_destroy(&problem) && !mesh && !problem);
  CHECK(op && !stbddc_operator_destroy(&op));

  double u[48];
  CHECK_OK(stbddc_solver_solve(solver, 0.5, 4));
  CHECK_OK(stbddc_solver_get_state(solver, NULL, NULL, 48, u));
  for (int i = 0; i < 48; i++) CHECK_CLOSE(u[i], 6, 1e-4); /* insulated, so u = 3 t */
  stbddc_solver_destroy(&solver);
}

static void a_wrong_box_is_refused_with_the_cause(void)
{
  stbddc_fem_mesh *mesh;
  const int64_t cells[] = {4, 4}, huge[] = {INT64_MAX, INT64_MAX}, large[] = {1000000, 1000000};
  const int quad = STBDDC_FEM_QUADRILATERAL, wrong = STBDDC_ERROR_ARGUMENT;
  CHECK_STATUS(stbddc_fem_mesh_create_box(NULL, quad, 1, cells, NULL, NULL, &mesh), wrong);
  CHECK_REFUSED(stbddc_fem_mesh_create_box(context, 9, 1, cells, NULL, NULL, &mesh), wrong, "no shape");
  CHECK_REFUSED(stbddc_fem_mesh_create_box(context, quad, 3, cells, NULL, NULL, &mesh), wrong, "order");
  CHECK_REFUSED(stbddc_fem_mesh_create_box(context, quad, 1, NULL, NULL, NULL, &mesh), wrong, "NULL");
  CHECK_REFUSED(stbddc_fem_mesh_create_box(context, quad, 1, cells, NULL, NULL, NULL), wrong, "NULL");
  CHECK_REFUSED(stbddc_fem_mesh_create_box(context, quad, 1, cells, (double[]){1, NAN}, NULL, &mesh), wrong, "along y");
  CHECK_REFUSED(stbddc_fem_mesh_create_box(context, quad, 1, cells, NULL, (int64_t[]){5, 1}, &mesh), wrong,
                "cannot cut");
  CHECK_REFUSED(stbddc_fem_mesh_create_box(context, quad, 1, huge, NULL, NULL, &mesh), STBDDC_ERROR_LIMIT, "limit");
  CHECK_REFUSED(stbddc_fem_mesh_create_box(context, quad, 1, large, NULL, NULL, &mesh), STBDDC_ERROR_LIMIT, "limit");
  CHECK(!mesh);
}

static void misuse_of_a_problem_fails_on_every_rank_and_leaves_it_usable(void)
{
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *problem;
  stbddc_fem_output *output;
  stbddc_solver *solver;
  const int source = STBDDC_FEM_SOURCE, wrong = STBDDC_ERROR_ARGUMENT;
  double u[MOST_NODES] = {0}, value;
  create_plate((int64_t[]){3, 1}, &mesh, &problem);
  const int64_t length = integer_of(mesh, "length");
  CHECK_STATUS(stbddc_fem_problem_set_value((stbddc_fem_problem *)mesh, source, NULL, 1), wrong);
  CHECK_STATUS(stbddc_fem_mesh_destroy((stbddc_fem_mesh **)&problem), wrong);
  CHECK_REFUSED(stbddc_fem_mesh_get_integer(mesh, "size", &(int64_t){0}), wrong, "\"size\"");
  CHECK_REFUSED(stbddc_fem_problem_set_value(problem, 99, NULL, 1), wrong, "no term");
  CHECK_REFUSED(stbddc_fem_problem_set_value(problem, source, "xmin", 1), wrong, "no group of cells");
  CHECK_REFUSED(stbddc_fem_problem_set_value(problem, STBDDC_FEM_DIFFUSION, NULL, -1), wrong, "negative");
  CHECK_REFUSED(stbddc_fem_problem_set_function(problem, source, NULL, STBDDC_CONSTANT, NULL, NULL), wrong, "NULL");
  CHECK_REFUSED(stbddc_fem_problem_set_stabilization(problem, 7), wrong, "stabilization");
  CHECK_REFUSED(stbddc_fem_problem_set_value(problem, STBDDC_FEM_NEUMANN, "xmin", check_rank() ? 1 : NAN),
                STBDDC_ERROR_NOT_FINITE, "not finite");
  CHECK_REFUSED(stbddc_fem_problem_measure(problem, "max", 0, length, u, &value), STBDDC_ERROR_ORDER, "solver");
  if (check_ranks() > 1)
    CHECK_REFUSED(stbddc_fem_output_create(mesh, in_folder("a.vtu"), "u", &output), STBDDC_ERROR_UNSUPPORTED, "whole");

  CHECK_OK(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  CHECK_REFUSED(stbddc_fem_problem_set_value(problem, source, NULL, 1), STBDDC_ERROR_ORDER, "cannot be changed");
  CHECK_REFUSED(stbddc_fem_problem_measure(problem, "mean", 0, length, u, &value), wrong, "measures");
  CHECK_REFUSED(stbddc_fem_problem_measure(problem, "max", 0, length + 1, u, &value), wrong, "length");
  CHECK_OK(stbddc_solver_solve(solver, 1, 1));
  CHECK_OK(stbddc_solver_get_state(solver, NULL, NULL, length, u));
  CHECK_OK(stbddc_fem_problem_measure(problem, "l2_error", 0, length, u, &value));
  CHECK_CLOSE(value, 0, 0);
  stbddc_solver_destroy(&solver), stbddc_fem_problem_destroy(&problem), stbddc_fem_mesh_destroy(&mesh);
}

static int write_times(void *user, int64_t count, const double *times, double *values)
{
  (void)user;
  memcpy(values, times, (size_t)count * sizeof *values);
  return 0;
}

/* 1 in the first column of cells, and else 0. Adds the points to the number that the user pointer leads to. */
static int mark_first_column(void *user, const stbddc_fem_query *query, int64_t count, const double *points,
                             double *values)
{
  (void)query;
  for (int64_t i = 0; i < count; i++) values[i] = points[3 * i] < 2.0 / 7;
  *(int64_t *)user += count;
  return 0;
}

static void a_load_is_asked_only_about_its_support_and_a_shape_only_once(void)
{
  enum { STEPS = 100, COLUMN_POINTS = 5 * 4 };
  for (int has_amplitude = 0; has_amplitude < 2; has_amplitude++) {
    stbddc_fem_mesh *mesh;
    stbddc_fem_problem *problem;
    stbddc_solver *solver;
    int64_t asked = 0, asked_for_support = 0;
    double u[48], heat;
    create_plate(NULL, &mesh, &problem);
    CHECK_OK(stbddc_fem_problem_set_function(problem, STBDDC_FEM_SOURCE, NULL,
                                             has_amplitude ? STBDDC_CONSTANT : STBDDC_VARIES_IN_TIME, mark_first_column,
                                             &asked));
    CHECK_OK(stbddc_fem_problem_set_support(problem, STBDDC_FEM_SOURCE, mark_first_column, &asked_for_support));
    if (has_amplitude) CHECK_OK(stbddc_fem_problem_set_amplitude(problem, STBDDC_FEM_SOURCE, write_times, NULL));
    CHECK_OK(stbddc_fem_problem_create_solver(problem, &solver, NULL));
    CHECK_OK(stbddc_solver_solve(solver, 1, STEPS));
    CHECK_OK(stbddc_solver_get_state(solver, NULL, NULL, 48, u));
    CHECK_OK(stbddc_fem_problem_measure(problem, "integral", 0, 48, u, &heat));
    CHECK_CLOSE(heat / (has_amplitude ? STEPS * (STEPS + 1) / 2 : STEPS), 2.0 / 7, 1e-5);
    CHECK(asked_for_support == 7 * COLUMN_POINTS && asked <= COLUMN_POINTS * (has_amplitude ? 1 : 2 * STEPS));
    stbddc_solver_destroy(&solver), stbddc_fem_problem_destroy(&problem), stbddc_fem_mesh_destroy(&mesh);
  }
}

static void misuse_of_loads_and_histories_is_refused_with_the_cause(void)
{
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *problem;
  stbddc_fem_history *history;
  stbddc_solver *solver;
  const int source = STBDDC_FEM_SOURCE, wrong = STBDDC_ERROR_ARGUMENT, order = STBDDC_ERROR_ORDER;
  double u[48] = {0}, value;
  create_plate(NULL, &mesh, &problem);
  CHECK_REFUSED(stbddc_fem_problem_set_amplitude(problem, source, write_times, NULL), order, "before giving it");
  CHECK_REFUSED(stbddc_fem_problem_set_amplitude(problem, 99, write_times, NULL), wrong, "only the source");
  CHECK_REFUSED(stbddc_fem_problem_set_support(problem, source, NULL, NULL), wrong, "NULL");
  CHECK_REFUSED(stbddc_fem_problem_set_enthalpy(problem, NULL, 7, write_times, NULL), wrong, "no form");
  CHECK_REFUSED(stbddc_fem_history_create(problem, &history), order, "solver");

  CHECK_OK(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  CHECK_OK(stbddc_fem_history_create(problem, &history));
  CHECK_REFUSED(stbddc_fem_history_add_probe(history, "p", NULL), wrong, "no finite position");
  CHECK_REFUSED(stbddc_fem_history_add_flux(history, NULL), wrong, "name");
  CHECK_OK(stbddc_fem_history_add_flux(history, "xmin"));
  CHECK_REFUSED(stbddc_fem_history_record_step(history, 1, 1, 48, u), order, "not been started");
  CHECK_REFUSED(stbddc_fem_history_start(history, NULL, NULL, NULL), wrong, "solver");
  CHECK_OK(stbddc_fem_history_start(history, solver, NULL, NULL));
  CHECK_REFUSED(stbddc_fem_history_add_balance(history), order, "has started");
  CHECK_REFUSED(stbddc_fem_history_record_step(history, 1, 1, 47, u), wrong, "length");
  CHECK_REFUSED(stbddc_fem_history_record_step(history, 0, 0, 48, u), order, "in order");
  CHECK_REFUSED(stbddc_fem_history_record_step(history, 1, 1, 48, u), order, "stages");
  CHECK_REFUSED(stbddc_fem_history_get_value(history, "probe", "p", &value), wrong, "no probe called");
  CHECK_REFUSED(stbddc_fem_history_get_value(history, "stored", NULL, &value), order, "no balance");
  CHECK_REFUSED(stbddc_fem_history_write_checkpoint(history, NULL), wrong, "NULL");
  stbddc_solver_destroy(&solver), stbddc_fem_problem_destroy(&problem), stbddc_fem_mesh_destroy(&mesh);
  stbddc_fem_history_destroy(&history);
}

/* Fails at the far end only, which one rank holds: by its result, or with a user pointer by NaN. */
static int fail_far_away(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  for (int64_t i = 0; i < count; i++) {
    values[i] = points[3 * i] > 1.9 ? NAN : 1;
    if (isnan(values[i]) && !user) return stbddc_fem_query_set_message(query, "beyond the table"), 42;
  }
  return 0;
}

static void a_function_that_fails_on_one_rank_is_named_on_all(void)
{
  const int terms[] = {STBDDC_FEM_CAPACITY, STBDDC_FEM_DIFFUSION, STBDDC_FEM_SOURCE, STBDDC_FEM_NEUMANN,
                       STBDDC_FEM_ROBIN,    STBDDC_FEM_DIRICHLET, STBDDC_FEM_INITIAL};
  const char *const names[] = {"capacity", "diffusion", "source", "Neumann", "Robin", "Dirichlet value", "initial"};
  for (int i = 0; i < 14; i++) {
    stbddc_fem_mesh *mesh;
    stbddc_fem_problem *problem;
    stbddc_solver *solver;
    create_plate((int64_t[]){3, 1}, &mesh, &problem);
    CHECK_OK(stbddc_fem_problem_set_function(problem, terms[i / 2], NULL, STBDDC_CONSTANT, fail_far_away,
                                             i % 2 ? &i : NULL));
    CHECK(stbddc_fem_problem_create_solver(problem, &solver, NULL) || stbddc_solver_solve(solver, 1, 1));
    message_has(names[i / 2]);
    message_has(i % 2 ? "is not a number at (" : "returned 42: beyond the table");
    stbddc_solver_destroy(&solver), stbddc_fem_problem_destroy(&problem), stbddc_fem_mesh_destroy(&mesh);
  }
}

static bool file_has(const char *name, const char *words)
{
  static char text[1 << 14];
  FILE *file = fopen(in_folder(name), "r");
  if (!file) return false;
  text[fread(text, 1, sizeof text - 1, file)] = 0;
  fclose(file);
  return strstr(text, words);
}

static bool enter_german_locale(void)
{
  char command[512];
  snprintf(command, sizeof command, "localedef -i de_DE -f ISO-8859-1 %s 2>/dev/null", in_folder("comma"));
  if (system(command)) return false;
  CHECK(!setenv("LOCPATH", folder, 1) && setlocale(LC_NUMERIC, "comma"));
  unsetenv("LOCPATH");
  return true;
}

static void files_and_messages_keep_their_decimal_point_and_names_stay_text(void)
{
  if (!enter_german_locale()) {
    check_skip("needs the locales package");
    return;
  }
  stbddc_fem_mesh *mesh;
  stbddc_fem_output *output;
  double x[15][3], u[15] = {0};
  CHECK_OK(stbddc_fem_mesh_read_gmsh(context, MESHES "/plate_22.msh", 0, &mesh));
  CHECK_OK(stbddc_fem_mesh_get_coordinates(mesh, 15, *x));
  CHECK_CLOSE(x[7][0], 1.5, 0);
  CHECK_REFUSED(stbddc_fem_output_create(mesh, in_folder("a.pvd"), "\xff", &output), STBDDC_ERROR_ARGUMENT, "UTF-8");
  CHECK_OK(stbddc_fem_output_create(mesh, in_folder("a.pvd"), "<\"T\"> \xc2\xb0", &output));
  CHECK_OK(stbddc_fem_output_write(output, 1, 0.25, 15, u));
  CHECK_REFUSED(stbddc_fem_output_write(output, -1, 0.5, 15, u), STBDDC_ERROR_ARGUMENT, "0.5");
  CHECK(file_has("a.pvd", "timestep=\"0.25\""));
  CHECK(file_has("a_000001.vtu", "Name=\"&#60;&#34;T&#34;&#62; \xc2\xb0\""));
  CHECK(!strcmp(localeconv()->decimal_point, ","));
  setlocale(LC_NUMERIC, "C");
  stbddc_fem_output_destroy(&output), stbddc_fem_mesh_destroy(&mesh);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
  (void)facts, (void)kind, (void)place;
  return remove(path);
}

int main(int argc, char **argv)
{
  if (!mkdtemp(folder)) return 1;
  check_begin(&argc, &argv);
  stbddc_context_create(MPI_COMM_WORLD, 1, &context);
  RUN(a_rank_holds_only_its_blocks_and_measures_count_each_node_once);
  RUN(a_solver_works_after_its_problem_and_mesh_are_destroyed);
  RUN(a_wrong_box_is_refused_with_the_cause);
  RUN(misuse_of_a_problem_fails_on_every_rank_and_leaves_it_usable);
  RUN(a_load_is_asked_only_about_its_support_and_a_shape_only_once);
  RUN(misuse_of_loads_and_histories_is_refused_with_the_cause);
  RUN(a_function_that_fails_on_one_rank_is_named_on_all);
  if (check_ranks() == 1) RUN(files_and_messages_keep_their_decimal_point_and_names_stay_text);
  stbddc_context_destroy(&context);
  nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
  return check_end();
}
