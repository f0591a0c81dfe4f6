/* The nonlinear test of Badia and Olm: u_t - div(|grad u| grad u) = 1 on the unit square, with u = x + y at first and
 * on the boundary, on 4 x 4 subdomains of 30 x 30 bilinear cells, with dt = 0.001. Prints one line of JSON.
 *
 * Usage: bench-p-laplacian STEPS [OPTION=VALUE]... [compare]
 *
 * With "compare" it solves again, one step at a time by Newton's method to 1e-8, and reports the largest difference in
 * any step. */
#include <math.h>
#include <stbddc.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { BLOCKS = 4, CELLS = 30 * BLOCKS, ROW = CELLS + 1, NODES = ROW * ROW, ELEMENTS = CELLS * CELLS };
static const double H = 1.0 / CELLS, DT = 1e-3;

typedef struct {
  stbddc_context *context;
  stbddc_operator *op;
  stbddc_partition *partition;
  double slopes[4][2][4]; /* [Gauss point][axis][vertex], on the unit cell */
  double laplace[4][16];  /* each Gauss point's part of the element matrix */
  double plane[NODES];    /* x + y */
  int64_t fixed[4 * CELLS];
  double *history, difference;
} Host;

static void check(const Host *host, stbddc_status status)
{
  char message[512];
  if (!status) return;
  stbddc_context_get_message(host->context, message, sizeof message);
  fprintf(stderr, "bench-p-laplacian: %s\n", message);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

/* Bit d of a vertex, or of a Gauss point, is its side in direction d. */
static void tabulate(Host *host)
{
  for (int q = 0; q < 4; q++) {
    for (int axis = 0; axis < 2; axis++)
      for (int a = 0; a < 4; a++)
        host->slopes[q][axis][a] = (a >> axis & 1 ? 1 : -1) * (0.5 + ((a ^ q) >> !axis & 1 ? -0.5 : 0.5) / sqrt(3));
    for (int i = 0; i < 16; i++)
      for (int axis = 0; axis < 2; axis++)
        host->laplace[q][i] += host->slopes[q][axis][i / 4] * host->slopes[q][axis][i % 4] / 4;
  }
}

static int write_matrices(const Host *host, bool is_jacobian, const stbddc_query *query, int64_t count,
                          const int64_t *elements, double *restrict values)
{
  for (int64_t k = 0; k < count; k++, values += 16) {
    double u[4];
    if (stbddc_query_get_solution(query, 1, &elements[k], 4, u)) return 1;
    for (int q = 0; q < 4; q++) {
      const double *x = host->slopes[q][0], *y = host->slopes[q][1];
      const double gx = (x[0] * u[0] + x[1] * u[1] + x[2] * u[2] + x[3] * u[3]) / H;
      const double gy = (y[0] * u[0] + y[1] * u[1] + y[2] * u[2] + y[3] * u[3]) / H, nu = sqrt(gx * gx + gy * gy);
      for (int i = 0; i < 16; i++) values[i] += nu * host->laplace[q][i];
      if (!is_jacobian || nu == 0) continue;
      double along[4];
      for (int a = 0; a < 4; a++) along[a] = gx * x[a] + gy * y[a];
      for (int i = 0; i < 16; i++) values[i] += 0.25 / nu * (along[i / 4] * along[i % 4]);
    }
  }
  return 0;
}

static int stiffness(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  return write_matrices(user, false, query, count, elements, values);
}

static int jacobian(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  return write_matrices(user, true, query, count, elements, values);
}

static void describe_mesh(Host *host, stbddc_mesh **mesh)
{
  static int64_t offsets[ELEMENTS + 1], labels[ELEMENTS][4], parts[ELEMENTS];
  static double coordinates[NODES][2];
  for (int e = 0; e < ELEMENTS; e++) {
    const int i = e % CELLS, j = e / CELLS;
    offsets[e + 1] = offsets[e] + 4;
    parts[e] = i * BLOCKS / CELLS + BLOCKS * (j * BLOCKS / CELLS);
    for (int a = 0; a < 4; a++) labels[e][a] = i + a % 2 + ROW * (j + a / 2);
  }
  for (int node = 0, fixed = 0; node < NODES; node++) {
    const int i = node % ROW, j = node / ROW;
    coordinates[node][0] = i * H, coordinates[node][1] = j * H, host->plane[node] = (i + j) * H;
    if (i % CELLS == 0 || j % CELLS == 0) host->fixed[fixed++] = node;
  }
  check(host, stbddc_mesh_create_whole(host->context, ELEMENTS, offsets, labels[0], 0, mesh));
  check(host, stbddc_mesh_set_dirichlet(*mesh, 4L * CELLS, host->fixed));
  check(host, stbddc_mesh_set_coordinates(*mesh, 2, NODES, coordinates[0]));
  check(host, stbddc_partition_create_from_parts(*mesh, ELEMENTS, parts, &host->partition));
}

static void describe_problem(Host *host)
{
  static double mass[ELEMENTS][16], load[ELEMENTS][4], boundary[4 * CELLS];
  stbddc_mesh *mesh = NULL;
  tabulate(host);
  describe_mesh(host, &mesh);
  for (int e = 0; e < ELEMENTS; e++)
    for (int i = 0; i < 16; i++) {
      mass[e][i] = H * H / (9 << __builtin_popcount(i / 4 ^ i % 4));
      load[e][i / 4] += mass[e][i];
    }
  for (int i = 0; i < 4 * CELLS; i++) boundary[i] = host->plane[host->fixed[i]];
  check(host, stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &host->op));
  check(host, stbddc_operator_set_mass_array(host->op, 16L * ELEMENTS, mass[0]));
  check(host, stbddc_operator_set_load_array(host->op, 4L * ELEMENTS, load[0]));
  check(host, stbddc_operator_set_dirichlet_array(host->op, 4L * CELLS, boundary));
  check(host, stbddc_operator_set_stiffness(host->op, STBDDC_VARIES_WITH_SOLUTION, stiffness, host));
  stbddc_mesh_destroy(&mesh);
}

static stbddc_solver *create_solver(Host *host, int count, char **options)
{
  stbddc_solver *solver = NULL;
  check(host, stbddc_solver_create(host->op, &solver));
  check(host, stbddc_solver_set_partition(solver, host->partition));
  check(host, stbddc_solver_set_state(solver, 0, 0, NODES, host->plane));
  for (int i = 0; i < count; i++) {
    char *value = options[i];
    if (!strcmp(value, "nonlinear.method=newton")) check(host, stbddc_operator_set_jacobian(host->op, jacobian, host));
    const char *key = strsep(&value, "=");
    check(host, stbddc_solver_set_option(solver, key, value));
  }
  return solver;
}

static int keep_step(void *user, int64_t step, double time, int64_t length, const double *u)
{
  (void)time;
  memcpy(((Host *)user)->history + (step - 1) * length, u, length * sizeof *u);
  return 0;
}

static int compare_step(void *user, int64_t step, double time, int64_t length, const double *u)
{
  Host *host = user;
  (void)time;
  for (int64_t i = 0; i < length; i++)
    host->difference = fmax(host->difference, fabs(u[i] - host->history[(step - 1) * length + i]));
  return 0;
}

static void compare(Host *host, int64_t steps)
{
  char *options[] = {(char[]){"method=sequential"}, (char[]){"nonlinear.method=newton"}, (char[]){"rtol=1e-8"}};
  stbddc_solver *solver = create_solver(host, 3, options);
  check(host, stbddc_solver_set_output(solver, STBDDC_IN_TIME_ORDER, compare_step, host));
  check(host, stbddc_solver_solve(solver, DT, steps));
  stbddc_solver_destroy(&solver);
}

static void print_facts(const Host *host, const stbddc_solver *solver)
{
  static const char *const integers[] = {"nonlinear_iterations", "iterations", "windows", "slabs", "setups", "retries"};
  static const char *const reals[] = {"solve_s", "assembly_s", "callback_s", "peak_memory_mb", "residual"};
  int64_t count;
  double value;
  for (size_t i = 0; i < sizeof integers / sizeof *integers; i++) {
    check(host, stbddc_solver_get_integer(solver, integers[i], &count));
    printf("\"%s\":%lld,", integers[i], (long long)count);
  }
  for (size_t i = 0; i < sizeof reals / sizeof *reals; i++) {
    check(host, stbddc_solver_get_real(solver, reals[i], &value));
    printf("\"%s\":%.3g,", reals[i], value);
  }
}

int main(int argc, char **argv)
{
  static Host host;
  const int64_t steps = argc > 1 ? strtol(argv[1], NULL, 10) : 0;
  const bool compares = !strcmp(argv[argc - 1], "compare");
  if (steps < 1 || (compares && !(host.history = calloc(steps, NODES * sizeof(double))))) {
    fprintf(stderr, "usage: bench-p-laplacian STEPS [OPTION=VALUE]... [compare]\n");
    return 2;
  }
  int provided, rank;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const stbddc_status created = stbddc_context_create(MPI_COMM_WORLD, 1, &host.context);
  check(&host, created);
  describe_problem(&host);
  stbddc_solver *solver = create_solver(&host, argc - 2 - compares, argv + 2);
  if (compares) check(&host, stbddc_solver_set_output(solver, STBDDC_IN_TIME_ORDER, keep_step, &host));
  const clock_t start = clock();
  check(&host, stbddc_solver_solve(solver, DT, steps));
  if (!rank) printf("{\"cpu_s\":%.3g,", (double)(clock() - start) / CLOCKS_PER_SEC), print_facts(&host, solver);
  stbddc_solver_destroy(&solver);
  if (compares) compare(&host, steps);
  if (!rank && compares) printf("\"difference\":%.2g,", host.difference);
  if (!rank) printf("\"steps\":%lld}\n", (long long)steps);

  free(host.history);
  stbddc_partition_destroy(&host.partition);
  stbddc_operator_destroy(&host.op);
  stbddc_context_destroy(&host.context);
  MPI_Finalize();
  return 0;
}
