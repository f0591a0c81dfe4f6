/* Solves the problem of conduction.h, and prints one line of JSON.
 *
 *   bench-conduction BODY RESULT residual|stiffness [OPTION=VALUE]...
 *
 * The host gives the residual with its Jacobian, or only K(u). The last step is written to RESULT. */
#include "conduction.h"

#include <stbddc.h>
#include <string.h>

enum { CELLS_AT_ONCE = 64 };
typedef enum { RESIDUAL, STIFFNESS, JACOBIAN } Wanted;

static stbddc_context *context;

static void check(stbddc_status status)
{
  char message[512];
  if (status == STBDDC_OK) return;
  stbddc_context_get_message(context, message, sizeof message);
  fprintf(stderr, "%s\n", message);
  exit(1);
}

static int mass(void *body, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  (void)query;
  for (int64_t k = 0; k < count; k++) cell_mass(body, cells[k], values + 16 * k);
  return 0;
}

static inline int answer(const Body *body, const stbddc_query *query, int64_t count, const int64_t *cells,
                         Wanted wanted, double *values)
{
  double u[CELLS_AT_ONCE][4];
  for (int64_t first = 0; first < count; first += CELLS_AT_ONCE) {
    const int64_t some = count - first < CELLS_AT_ONCE ? count - first : CELLS_AT_ONCE;
    if (stbddc_query_get_solution(query, some, cells + first, 4 * some, u[0])) return 1;
    for (int64_t k = 0; k < some; k++)
      if (wanted == RESIDUAL) cell_residual(body, cells[first + k], u[k], values + 4 * (first + k));
      else cell_matrix(body, cells[first + k], u[k], wanted == JACOBIAN, values + 16 * (first + k));
  }
  return 0;
}

static int residual(void *body, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return answer(body, query, count, cells, RESIDUAL, values);
}

static int stiffness(void *body, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return answer(body, query, count, cells, STIFFNESS, values);
}

static int jacobian(void *body, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return answer(body, query, count, cells, JACOBIAN, values);
}

static int load(void *body, const stbddc_query *query, int64_t length, double *values)
{
  double time;
  if (stbddc_query_get_time(query, &time)) return 1;
  body_load(body, time, 0, length, values);
  return 0;
}

static stbddc_solver *create_solver(Body *body, bool gives_residual)
{
  int64_t *list = malloc((body->cell_count + body->node_count + 1) * sizeof *list), held = 0;
  stbddc_mesh *mesh;
  stbddc_operator *op;
  stbddc_solver *solver;
  for (int64_t k = 0; k <= body->cell_count; k++) list[k] = 4 * k;
  check(stbddc_mesh_create_whole(context, body->cell_count, list, body->cells[0], 0, &mesh));
  for (int64_t i = 0; i < body->node_count; i++)
    if (body->weights[i] == 0) list[held++] = i;
  check(stbddc_mesh_set_dirichlet(mesh, held, list));
  check(stbddc_mesh_set_coordinates(mesh, 3, body->node_count, body->points[0]));
  free(list);
  check(stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &op));
  check(stbddc_operator_set_mass(op, STBDDC_CONSTANT, mass, body));
  check(stbddc_operator_set_nodal_load(op, STBDDC_VARIES_IN_TIME, STBDDC_CONSISTENT, load, body));
  if (gives_residual) {
    check(stbddc_operator_set_residual(op, residual, body));
    check(stbddc_operator_set_jacobian(op, jacobian, body));
  } else {
    check(stbddc_operator_set_stiffness(op, STBDDC_VARIES_WITH_SOLUTION, stiffness, body));
  }
  check(stbddc_solver_create(op, &solver));
  stbddc_operator_destroy(&op);
  stbddc_mesh_destroy(&mesh);
  return solver;
}

static void report(const stbddc_solver *solver, double seconds)
{
  static const char *const integers[] = {"iterations", "nonlinear_iterations", "windows", "setups"};
  static const char *const reals[] = {"setup_s", "assembly_s", "load_s", "callback_s", "iterate_s", "peak_memory_mb"};
  printf("{");
  for (size_t i = 0; i < sizeof integers / sizeof *integers; i++) {
    int64_t value;
    check(stbddc_solver_get_integer(solver, integers[i], &value));
    printf("\"%s\":%lld,", integers[i], (long long)value);
  }
  for (size_t i = 0; i < sizeof reals / sizeof *reals; i++) {
    double value;
    check(stbddc_solver_get_real(solver, reals[i], &value));
    printf("\"%s\":%.4g,", reals[i], value);
  }
  printf("\"total_s\":%.4f}\n", seconds);
}

static void save(const char *path, int64_t length, const double *u)
{
  FILE *file = fopen(path, "wb");
  if (!file || fwrite(u, sizeof *u, length, file) != (size_t)length || fclose(file)) perror(path), exit(1);
}

int main(int argc, char **argv)
{
  if (argc < 4) return fputs("usage: bench-conduction BODY RESULT residual|stiffness [OPTION=VALUE]...\n", stderr), 2;
  int provided, rank;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  Body body = body_read(argv[1]);
  double *u = malloc(body.node_count * sizeof *u);
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  check(stbddc_context_create(MPI_COMM_WORLD, 1, &context));
  stbddc_solver *solver = create_solver(&body, !strcmp(argv[3], "residual"));
  for (int i = 4; i < argc; i++) {
    char *value = strchr(argv[i], '=');
    if (value) *value++ = 0;
    check(stbddc_solver_set_option(solver, argv[i], value));
  }
  check(stbddc_solver_solve(solver, DT, STEPS));
  check(stbddc_solver_get_state(solver, NULL, NULL, body.node_count, u));
  if (!rank) report(solver, MPI_Wtime() - start), save(argv[2], body.node_count, u);
  free(u);
  stbddc_solver_destroy(&solver);
  stbddc_context_destroy(&context);
  body_free(&body);
  return MPI_Finalize();
}
