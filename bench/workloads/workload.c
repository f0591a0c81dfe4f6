/* Solves one benchmark workload through the public header, as a host would, and prints one line of JSON. It is the
 * problem that peer_petsc.c defines, timed over the same span: mesh, assembly, set-up and solve.
 *
 * Usage: bench-workload NAME [cells=N] [steps=N] [time_ranks=N] [growth=N] [OPTION=VALUE]...
 *
 * With growth=N, K grows smoothly during the run: not at all on one side of the domain, and N-fold on the other. */
#include "triangles.h"

#include <stbddc.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

typedef struct {
  const char *name;
  int dimension, cells;
  double length, nu, beta, sigma, dt; /* the flow is along x; a dt of 0 is steady */
  int steps;
  bool triangles;
} Workload;

static const Workload workloads[] = {
    {"heat2d", 2, 240, 1, 1, 0, 0, 1e-3, 160, false}, {"cdr2d", 2, 240, 2.4, 1e-3, 1, 1e-4, 1e-2, 120, false},
    {"heat3d", 3, 48, 1, 1, 0, 0, 1e-3, 64, false},   {"steady3d", 3, 64, 1, 1, 0, 0, 0, 1, false},
    {"mesh2d", 2, 240, 1, 1, 0, 0, 1e-3, 160, true},
};

/* Each rank in space has some layers of cells across the last direction. Nodes are numbered with x fastest. */
typedef struct {
  Workload w;
  int size; /* nodes in an element */
  int growth;
  int first_layer, layers;
  int64_t first_node, nodes, elements;
  int64_t *labels;
  double *coordinates;
  double mass[64], stiffness[64];
  stbddc_context *context;
} Host;

static void check(const Host *host, stbddc_status status)
{
  if (!status) return;
  char message[512];
  stbddc_context_get_message(host->context, message, sizeof message);
  fprintf(stderr, "bench-workload: %s\n", message);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static int64_t power(int64_t base, int exponent)
{
  return exponent == 1 ? base : base * base;
}

/* Q1 with SUPG, and convection in its usual form. Bit d of a vertex is its offset in direction d. */
static void integrate_cell(Host *host)
{
  const Workload *w = &host->w;
  const double h = w->length / w->cells, tau = w->beta ? 1 / (4 * w->nu / (h * h) + 2 * w->beta / h + w->sigma) : 0;
  for (int a = 0; a < host->size; a++)
    for (int b = 0; b < host->size; b++) {
      double mass = 1, laplace = 0;
      for (int d = 0; d < w->dimension; d++) mass *= (a ^ b) >> d & 1 ? h / 6 : h / 3;
      for (int d = 0; d < w->dimension; d++) laplace += mass * ((a ^ b) >> d & 1 ? -6 : 3) / (h * h);
      const double across = mass / ((a ^ b) & 1 ? h / 6 : h / 3);
      const double streamline = w->beta * w->beta * across * ((a ^ b) & 1 ? -1 : 1) / h;
      const double tested = mass + tau * w->beta * ((a & 1) - 0.5) * across;
      host->mass[a * host->size + b] = tested;
      host->stiffness[a * host->size + b] =
          w->nu * laplace + w->beta * ((b & 1) - 0.5) * across + tau * streamline + w->sigma * tested;
    }
}

static void write_matrices(const Host *host, bool is_mass, int64_t count, const int64_t *elements, double *values)
{
  const int64_t entries = (int64_t)host->size * host->size;
  for (int64_t k = 0; k < count; k++, values += entries) {
    if (!host->w.triangles) {
      memcpy(values, is_mass ? host->mass : host->stiffness, entries * sizeof *values);
      continue;
    }
    const double *x[3];
    for (int a = 0; a < 3; a++) x[a] = host->coordinates + 2 * (host->labels[3 * elements[k] + a] - host->first_node);
    triangles_matrix(x, is_mass, is_mass ? 0 : host->w.nu, values);
  }
}

static int mass(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  (void)query;
  write_matrices(user, true, count, elements, values);
  return 0;
}

static int stiffness(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  const Host *host = user;
  int64_t step;
  stbddc_query_get_step(query, &step);
  write_matrices(host, false, count, elements, values);
  for (int64_t k = 0; host->growth > 1 && k < count; k++) {
    const double x = host->coordinates[(host->labels[elements[k] * host->size] - host->first_node) * host->w.dimension];
    const double factor = exp(log(host->growth) * x / host->w.length * (double)step / host->w.steps);
    for (int i = 0; i < host->size * host->size; i++) *values++ *= factor;
  }
  return 0;
}

/* A Gaussian that orbits once during the run, or 1 for a steady problem. */
static int source(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const Host *host = user;
  const Workload *w = &host->w;
  const int64_t n = w->cells + 1;
  int64_t step;
  stbddc_query_get_step(query, &step);
  const double angle = 2 * M_PI * (double)step / w->steps,
               centre[3] = {0.5 + 0.3 * cos(angle), 0.5 + 0.3 * sin(angle), 0.4};
  double *factors = calloc(3 * n, sizeof *factors);
  if (!factors) return 1;
  for (int d = 0; d < w->dimension; d++)
    for (int64_t i = 0; i < n; i++) {
      const double x = ((double)i / w->cells - centre[d]) / 0.05;
      factors[d * n + i] = w->length / w->cells * (w->dt > 0 ? exp(-fmin(x * x, 60)) : 1);
    }
  for (int64_t line = host->first_node / n; length > 0; line++, values += n, length -= n) {
    const double scale = factors[n + line % n] * (w->dimension == 3 ? factors[2 * n + line / n] : 1);
    for (int64_t i = 0; i < n; i++) values[i] = scale * factors[i];
  }
  free(factors);
  return 0;
}

static void list_elements(Host *host)
{
  const int64_t cells = host->w.cells, n = cells + 1, per_layer = power(cells, host->w.dimension - 1);
  int64_t *label = host->labels;
  for (int64_t e = 0; host->w.triangles && e < host->elements; e++)
    triangles_nodes((int)cells, 2 * per_layer * host->first_layer + e, label + 3 * e);
  for (int64_t line = 0; !host->w.triangles && line < host->elements / cells; line++) {
    const int64_t first = host->first_node + n * (host->w.dimension == 3 ? line + line / cells : line);
    for (int64_t i = 0; i < cells; i++)
      for (int a = 0; a < host->size; a++) *label++ = first + i + (a & 1) + (a >> 1 & 1) * n + (a >> 2) * n * n;
  }
}

static stbddc_mesh *create_mesh(Host *host)
{
  const Workload *w = &host->w;
  const int dimension = w->dimension, n = w->cells + 1;
  int64_t *offsets = malloc((host->elements + 1) * sizeof *offsets), *fixed = malloc((host->nodes + 1) * sizeof *fixed);
  host->labels = malloc((host->elements * host->size + 1) * sizeof *host->labels);
  host->coordinates = malloc((host->nodes * dimension + 1) * sizeof *host->coordinates);
  for (int64_t e = 0; e <= host->elements; e++) offsets[e] = e * host->size;
  list_elements(host);
  int64_t fixed_count = 0;
  for (int64_t i = 0; i < host->nodes; i++) {
    bool is_fixed = false;
    for (int d = 0, rest = (int)(host->first_node + i); d < dimension; d++, rest /= n) {
      host->coordinates[i * dimension + d] = rest % n * w->length / w->cells;
      is_fixed |= rest % n == 0 || rest % n == w->cells;
    }
    if (w->triangles) triangles_position(w->cells, host->first_node + i, host->coordinates + 2 * i);
    if (is_fixed) fixed[fixed_count++] = host->first_node + i;
  }
  stbddc_mesh *mesh;
  check(host, stbddc_mesh_create(host->context, host->elements, offsets, host->labels, 0, &mesh));
  check(host, stbddc_mesh_set_dirichlet(mesh, fixed_count, fixed));
  check(host, stbddc_mesh_set_coordinates(mesh, dimension, host->nodes, host->coordinates));
  free(offsets);
  free(fixed);
  return mesh;
}

static void take_layers(Host *host)
{
  const Workload *w = &host->w;
  int rank, ranks;
  check(host, stbddc_context_get_grid(host->context, &rank, &ranks, NULL, NULL));
  host->size = w->triangles ? 3 : 1 << w->dimension;
  host->first_layer = w->cells * rank / ranks;
  host->layers = w->cells * (rank + 1) / ranks - host->first_layer;
  host->first_node = host->first_layer * power(w->cells + 1, w->dimension - 1);
  host->nodes = host->layers ? (host->layers + 1) * power(w->cells + 1, w->dimension - 1) : 0;
  host->elements = host->layers * power(w->cells, w->dimension - 1) * (w->triangles ? 2 : 1);
}

static void report(const Host *host, const stbddc_solver *solver, double seconds)
{
  static const char *const integers[] = {"iterations",      "subdomains", "window",  "slabs",
                                         "coarse_unknowns", "threads",    "windows", "setups"};
  static const char *const reals[] = {"setup_s",    "solve_s",        "partition_s",   "assembly_s",
                                      "factor_s",   "coarse_setup_s", "load_s",        "iterate_s",
                                      "callback_s", "residual",       "error_estimate"};
  int rank, ranks, time_rank;
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  check(host, stbddc_context_get_grid(host->context, &rank, NULL, &time_rank, NULL));
  double *u = calloc(host->nodes + 1, sizeof *u), sums[2] = {0, (double)usage.ru_maxrss / 1024}, largest = 0;
  check(host, stbddc_solver_get_state(solver, NULL, NULL, host->nodes, u));
  /* A rank's first layer of nodes is the last of the rank before, or on the boundary. */
  for (int64_t i = host->nodes / (host->layers + 1); !time_rank && i < host->nodes; i++) {
    sums[0] += u[i];
    largest = fmax(largest, u[i]);
  }
  free(u);
  MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  if (rank || time_rank) return;

  char method[32];
  check(host, stbddc_solver_get_text(solver, "method", method, sizeof method));
  printf("{\"workload\":\"%s\",\"method\":\"%s\",\"ranks\":%d,\"total_s\":%.6f", host->w.name, method, ranks, seconds);
  for (size_t i = 0; i < sizeof integers / sizeof *integers; i++) {
    int64_t value;
    check(host, stbddc_solver_get_integer(solver, integers[i], &value));
    printf(",\"%s\":%lld", integers[i], (long long)value);
  }
  for (size_t i = 0; i < sizeof reals / sizeof *reals; i++) {
    double value;
    check(host, stbddc_solver_get_real(solver, reals[i], &value));
    printf(",\"%s\":%.3g", reals[i], value);
  }
  printf(",\"peak_mb\":%.1f,\"u_max\":%.12e,\"u_sum\":%.12e}\n", sums[1], largest, sums[0]);
}

/* Takes the argument KEY=VALUE out of the list, if it is there. */
static int take_number(int argc, char **argv, const char *key, int fallback)
{
  for (int i = 2; i < argc; i++)
    if (argv[i] && !strncmp(argv[i], key, strlen(key))) {
      fallback = (int)strtol(argv[i] + strlen(key), NULL, 10);
      argv[i] = NULL;
    }
  return fallback;
}

static stbddc_solver *create_solver(Host *host, int argc, char **argv)
{
  stbddc_mesh *mesh = create_mesh(host);
  stbddc_operator *op;
  stbddc_solver *solver;
  check(host, stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &op));
  check(host, stbddc_operator_set_mass(op, STBDDC_CONSTANT, mass, host));
  check(host,
        stbddc_operator_set_stiffness(op, host->growth > 1 ? STBDDC_VARIES_IN_TIME : STBDDC_CONSTANT, stiffness, host));
  check(host, stbddc_operator_set_nodal_load(op, STBDDC_VARIES_IN_TIME, STBDDC_CONSISTENT, source, host));
  check(host, stbddc_solver_create(op, &solver));
  for (int i = 2; i < argc; i++) {
    char *value = argv[i];
    const char *key = strsep(&value, "=");
    if (key) check(host, stbddc_solver_set_option(solver, key, value));
  }
  stbddc_operator_destroy(&op);
  stbddc_mesh_destroy(&mesh);
  return solver;
}

int main(int argc, char **argv)
{
  Host host = {0};
  for (size_t i = 0; argc > 1 && i < sizeof workloads / sizeof *workloads; i++)
    if (!strcmp(argv[1], workloads[i].name)) host.w = workloads[i];
  host.w.cells = take_number(argc, argv, "cells=", host.w.cells);
  host.w.steps = take_number(argc, argv, "steps=", host.w.steps);
  host.growth = take_number(argc, argv, "growth=", 1);
  if (!host.w.name || host.w.cells < 2 || host.w.steps < 1) {
    fprintf(stderr,
            "usage: bench-workload heat2d|cdr2d|heat3d|steady3d|mesh2d [cells=N] [steps=N] [OPTION=VALUE]...\n");
    return 2;
  }
  int provided;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  const stbddc_status status =
      stbddc_context_create(MPI_COMM_WORLD, take_number(argc, argv, "time_ranks=", 1), &host.context);
  check(&host, status);
  take_layers(&host);
  if (!host.w.triangles) integrate_cell(&host);
  stbddc_solver *solver = create_solver(&host, argc, argv);
  check(&host,
        host.w.dt > 0 ? stbddc_solver_solve(solver, host.w.dt, host.w.steps) : stbddc_solver_solve_steady(solver));
  MPI_Barrier(MPI_COMM_WORLD);
  report(&host, solver, MPI_Wtime() - start);

  stbddc_solver_destroy(&solver);
  stbddc_context_destroy(&host.context);
  free(host.labels);
  free(host.coordinates);
  MPI_Finalize();
  return 0;
}
