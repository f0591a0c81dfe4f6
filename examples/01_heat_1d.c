/* A complete host that brings its own elements: u_t = u_xx on (0, 1), with u = 0 at both ends and u = sin(pi x) at
 * first. Linear elements, backward Euler, any number of ranks.
 *
 *   cc 01_heat_1d.c $(pkg-config --cflags --libs stbddc) -o heat && mpirun -n 2 ./heat
 */
#include <math.h>
#include <stbddc.h>
#include <stdio.h>
#include <stdlib.h>

enum { CELLS = 200, STEPS = 64 };
static const double H = 1.0 / CELLS, DT = 1e-3, PI = 3.14159265358979323846;

/* Gives each element of the batch the same matrix, which comes as the user pointer. */
static int element_matrices(void *matrix, const stbddc_query *query, int64_t count, const int64_t *elements,
                            double *values)
{
  (void)query;
  (void)elements;
  for (int64_t i = 0; i < 4 * count; i++) values[i] = ((const double *)matrix)[i % 4];
  return 0;
}

/* A collective call fails on all ranks alike, so they can all leave together. */
static void check(stbddc_context *context, stbddc_status status)
{
  if (status == STBDDC_OK) return;
  char message[512] = "no context";
  stbddc_context_get_message(context, message, sizeof message);
  fprintf(stderr, "error %d: %s\n", status, message);
  MPI_Finalize();
  exit(EXIT_FAILURE);
}

/* The sine is an eigenvector of the discrete problem, so each step only scales it. */
static double exact(int node, int step)
{
  const double eigenvalue = 6 / (H * H) * (1 - cos(PI * H)) / (2 + cos(PI * H));
  return sin(PI * node * H) / pow(1 + DT * eigenvalue, step);
}

int main(int argc, char **argv)
{
  int provided, rank, ranks, space_rank, space_ranks;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  /* With 4, 8, ... ranks there are two groups in time. Within a group the ranks share the mesh. */
  stbddc_context *context = NULL;
  const stbddc_status created = stbddc_context_create(MPI_COMM_WORLD, ranks % 4 ? 1 : 2, &context);
  check(context, created);
  check(context, stbddc_context_get_grid(context, &space_rank, &space_ranks, NULL, NULL));

  /* This rank's elements, as pairs of global node numbers. Its nodal vectors follow these in ascending order. */
  const int first = CELLS * space_rank / space_ranks, cells = CELLS * (space_rank + 1) / space_ranks - first;
  const int nodes = cells ? cells + 1 : 0;
  int64_t offsets[CELLS + 1], labels[2 * CELLS], ends[2], end_count = 0;
  double u[CELLS + 1];
  for (int e = 0; e <= cells; e++) offsets[e] = 2 * e;
  for (int i = 0; i < 2 * cells; i++) labels[i] = first + (i + 1) / 2;
  for (int i = 0; i < nodes; i++) {
    u[i] = exact(first + i, 0);
    if (first + i == 0 || first + i == CELLS) ends[end_count++] = first + i;
  }

  stbddc_mesh *mesh;
  check(context, stbddc_mesh_create(context, cells, offsets, labels, 0, &mesh));
  check(context, stbddc_mesh_set_dirichlet(mesh, end_count, ends));

  double mass[4] = {H / 3, H / 6, H / 6, H / 3}, stiffness[4] = {1 / H, -1 / H, -1 / H, 1 / H};
  stbddc_operator *op;
  check(context, stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &op));
  check(context, stbddc_operator_set_mass(op, STBDDC_CONSTANT, element_matrices, mass));
  check(context, stbddc_operator_set_stiffness(op, STBDDC_CONSTANT, element_matrices, stiffness));

  /* This replaces the host's time loop. */
  stbddc_solver *solver;
  check(context, stbddc_solver_create(op, &solver));
  check(context, stbddc_solver_set_option(solver, "method", "stbddc"));
  check(context, stbddc_solver_set_option(solver, "rtol", "1e-10"));
  check(context, stbddc_solver_set_state(solver, 0, 0.0, nodes, u));
  check(context, stbddc_solver_solve(solver, DT, STEPS));
  check(context, stbddc_solver_get_state(solver, NULL, NULL, nodes, u));

  double largest[2] = {0, 0}; /* of u, and of its error */
  for (int i = 0; i < nodes; i++) {
    largest[0] = fmax(largest[0], u[i]);
    largest[1] = fmax(largest[1], fabs(u[i] - exact(first + i, STEPS)));
  }
  check(context, stbddc_context_reduce(context, STBDDC_MAXIMUM, 2, largest));
  if (rank == 0) printf("peak %.15f, distance from the closed form %.1e\n", largest[0], largest[1]);

  stbddc_solver_destroy(&solver);
  stbddc_operator_destroy(&op);
  stbddc_mesh_destroy(&mesh);
  stbddc_context_destroy(&context);
  MPI_Finalize();
  return largest[1] < 1e-7 ? EXIT_SUCCESS : EXIT_FAILURE;
}
