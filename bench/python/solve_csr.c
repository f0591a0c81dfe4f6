/* The calls that Python's stbddc.solve makes, from C. against_c.py writes the problem, and says how.
 * Prints the seconds from making the context to having freed all, and the largest value of the solution. */
#include <math.h>
#include <stbddc.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
  int64_t length;
  void *entries;
} Array;

enum { OFFSETS, COLUMNS, MASS, STIFFNESS, LOAD, DIRICHLET, ARRAY_COUNT };

static void require(int holds, const char *what)
{
  if (holds) return;
  fprintf(stderr, "solve-csr: failed: %s\n", what);
  exit(EXIT_FAILURE);
}

#define CHECK(call) require((call) == STBDDC_OK, #call)

static Array read_array(FILE *file)
{
  Array array;
  require(fread(&array.length, 8, 1, file) == 1 && array.length > 0, "reading a length");
  array.entries = calloc(array.length, 8);
  require(array.entries && fread(array.entries, 8, array.length, file) == (size_t)array.length, "reading an array");
  return array;
}

static void solve(const Array *in, double dt, int64_t steps, double *u)
{
  const int64_t size = in[LOAD].length;
  stbddc_context *context;
  stbddc_matrix *mass, *stiffness;
  stbddc_mesh *mesh;
  stbddc_operator *op;
  stbddc_solver *solver;
  CHECK(stbddc_context_create(MPI_COMM_WORLD, 1, &context));
  const int64_t *offsets = in[OFFSETS].entries, *columns = in[COLUMNS].entries;
  CHECK(stbddc_matrix_create_csr(context, size, offsets, columns, in[MASS].entries, 0, &mass));
  CHECK(stbddc_matrix_create_csr(context, size, offsets, columns, in[STIFFNESS].entries, 0, &stiffness));
  CHECK(stbddc_mesh_create_whole_from_matrices(context, mass, stiffness, &mesh));
  CHECK(stbddc_mesh_set_dirichlet(mesh, in[DIRICHLET].length, in[DIRICHLET].entries));
  CHECK(stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &op));
  CHECK(stbddc_operator_set_mass_matrix(op, mass));
  CHECK(stbddc_operator_set_stiffness_matrix(op, stiffness));
  CHECK(stbddc_operator_set_nodal_load_array(op, STBDDC_CONSISTENT, size, in[LOAD].entries));
  stbddc_matrix_destroy(&mass);
  stbddc_matrix_destroy(&stiffness);
  CHECK(stbddc_solver_create(op, &solver));
  CHECK(stbddc_solver_set_option(solver, "method", "stbddc"));
  CHECK(stbddc_solver_solve(solver, dt, steps));
  CHECK(stbddc_solver_get_state(solver, NULL, NULL, size, u));
  stbddc_solver_destroy(&solver);
  stbddc_operator_destroy(&op);
  stbddc_mesh_destroy(&mesh);
  stbddc_context_destroy(&context);
}

int main(int argc, char **argv)
{
  int provided;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  FILE *file = argc == 4 ? fopen(argv[1], "rb") : NULL;
  require(file != NULL, "usage: solve-csr FILE DT STEPS");
  Array in[ARRAY_COUNT];
  for (int i = 0; i < ARRAY_COUNT; i++) in[i] = read_array(file);
  fclose(file);
  double *u = calloc(in[LOAD].length, sizeof *u), peak = 0;
  require(u != NULL, "allocating the solution");

  const double start = MPI_Wtime();
  solve(in, strtod(argv[2], NULL), strtoll(argv[3], NULL, 10), u);
  const double seconds = MPI_Wtime() - start;

  for (int64_t i = 0; i < in[LOAD].length; i++) peak = fmax(peak, u[i]);
  printf("%.6f %.17g\n", seconds, peak);
  free(u);
  for (int i = 0; i < ARRAY_COUNT; i++) free(in[i].entries);
  MPI_Finalize();
}
