/* A steel beam, clamped at one end and loaded at the other, solved by BDDC on three levels. From four ranks on, one of
 * them is kept for the coarse levels.
 *
 *   cc cantilever.c $(pkg-config --cflags --libs stbddc) -o cantilever && mpirun -n 4 ./cantilever
 */
#include "../example.h"

static const double LENGTH = 2, HEIGHT = 0.1, YOUNG = 210e9, LOAD = 1000; /* in m, Pa and N */

static stbddc_solver *create_beam(void)
{
  const int64_t cells[] = {32, 4, 4}, subdomains[] = {16, 2, 2};
  const double size[] = {LENGTH, HEIGHT, HEIGHT};
  stbddc_fem_mesh *mesh;
  stbddc_fem_elasticity *beam;
  stbddc_solver *solver;
  check(stbddc_fem_mesh_create_box(context, STBDDC_FEM_HEXAHEDRON, 2, cells, size, subdomains, &mesh));
  check(stbddc_fem_elasticity_create(mesh, &beam));
  check(stbddc_fem_elasticity_set_value(beam, STBDDC_FEM_YOUNG, NULL, YOUNG));
  check(stbddc_fem_elasticity_set_value(beam, STBDDC_FEM_POISSON, NULL, 0.3));
  check(stbddc_fem_elasticity_set_value(beam, STBDDC_FEM_TRACTION_Z, "xmax", -LOAD / (HEIGHT * HEIGHT)));
  for (int axis = 0; axis < 3; axis++)
    check(stbddc_fem_elasticity_set_value(beam, STBDDC_FEM_DISPLACEMENT_X + axis, "xmin", 0));
  check(stbddc_fem_elasticity_create_solver(beam, &solver, NULL));
  stbddc_fem_elasticity_destroy(&beam);
  stbddc_fem_mesh_destroy(&mesh);
  return solver;
}

/* The solution is u[node][3], for this rank's nodes. */
static double largest_sag(const stbddc_solver *solver)
{
  int64_t length;
  check(stbddc_solver_get_length(solver, &length));
  double *u = calloc((size_t)length + 1, sizeof *u), sag = 0;
  check(stbddc_context_agree(context, stbddc_solver_get_state(solver, NULL, NULL, length, u)));
  for (int64_t i = 2; u && i < length; i += 3)
    if (-u[i] > sag) sag = -u[i];
  free(u);
  check(stbddc_context_reduce(context, STBDDC_MAXIMUM, 1, &sag));
  return sag;
}

int main(void)
{
  int ranks;
  begin();
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  check(stbddc_context_set_coarse_ranks(context, ranks >= 4));

  stbddc_solver *solver = create_beam();
  check(stbddc_solver_set_option(solver, "bddc.levels", "3"));
  check(stbddc_solver_solve_steady(solver));

  int64_t iterations;
  check(stbddc_solver_get_integer(solver, "iterations", &iterations));
  const double sag = largest_sag(solver), inertia = HEIGHT * HEIGHT * HEIGHT * HEIGHT / 12;
  if (rank == 0)
    printf("after %d iterations the tip sags by %.3f mm; beam theory says %.3f mm\n", (int)iterations, 1e3 * sag,
           1e3 * LOAD * LENGTH * LENGTH * LENGTH / (3 * YOUNG * inertia));
  stbddc_solver_destroy(&solver);
  return end(1);
}
