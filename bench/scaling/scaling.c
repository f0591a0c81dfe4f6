/* One run of a weak scaling, with one subdomain and one slab on each fine rank. It prints a line of JSON.
 *
 *     bench-scaling DIMENSION SIDE SLABS CELLS COARSE_RANKS [KEY=VALUE]...
 *
 * The box has SIDE subdomains along each axis, each with CELLS cells along each axis. With 0 slabs it is Poisson's
 * equation. Otherwise it is convection and diffusion as in Badia and Olm's Table 1, with nu = 0.1 and CELLS steps in a
 * slab. It needs (SIDE^DIMENSION + COARSE_RANKS) * max(SLABS, 1) ranks. */
#include "comm/context.h"

#include <stbddc_fem.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  int dimension, side, slabs, cells, coarse_ranks;
  stbddc_context *context;
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *problem;
  stbddc_solver *solver;
} Run;

static const double SUBDOMAIN_SIZE = 0.3, SLAB_LENGTH = 0.3;

static stbddc_status create_solver(Run *run)
{
  const int64_t cells = (int64_t)run->side * run->cells;
  const double size = SUBDOMAIN_SIZE * run->side;
  TRY(stbddc_context_create(MPI_COMM_WORLD, MAX(run->slabs, 1), &run->context));
  TRY(stbddc_context_set_coarse_ranks(run->context, run->coarse_ranks));
  TRY(stbddc_fem_mesh_create_box(run->context, run->dimension == 3 ? STBDDC_FEM_HEXAHEDRON : STBDDC_FEM_QUADRILATERAL,
                                 1, (int64_t[]){cells, cells, cells}, (double[]){size, size, size},
                                 (int64_t[]){run->side, run->side, run->side}, &run->mesh));
  TRY(stbddc_fem_problem_create(run->mesh, &run->problem));
  TRY(stbddc_fem_problem_set_value(run->problem, STBDDC_FEM_SOURCE, NULL, 1));
  TRY(stbddc_fem_problem_set_value(run->problem, STBDDC_FEM_DIRICHLET, NULL, 0));
  if (run->slabs) {
    TRY(stbddc_fem_problem_set_value(run->problem, STBDDC_FEM_DIFFUSION, NULL, 0.1));
    TRY(stbddc_fem_problem_set_value(run->problem, STBDDC_FEM_VELOCITY_X, NULL, 1));
    TRY(stbddc_fem_problem_set_stabilization(run->problem, STBDDC_FEM_SUPG));
  }
  return stbddc_fem_problem_create_solver(run->problem, &run->solver, NULL);
}

static stbddc_status set_options(const Run *run, char **settings)
{
  char slabs[16];
  snprintf(slabs, sizeof slabs, "%d", MAX(run->slabs, 1));
  TRY(stbddc_solver_set_option(run->solver, "slabs", slabs));
  TRY(stbddc_solver_set_option(run->solver, "method", "stbddc"));
  TRY(stbddc_solver_set_option(run->solver, "threads", "1"));
  for (; *settings; settings++) {
    char *equals = strchr(*settings, '=');
    if (equals) *equals = 0;
    TRY(stbddc_solver_set_option(run->solver, *settings, equals ? equals + 1 : ""));
  }
  return STBDDC_OK;
}

static stbddc_status report(const Run *run, double total)
{
  static const char *const integers[] = {"iterations", "levels", "coarse_unknowns"};
  static const char *const reals[] = {"setup_s", "solve_s"};
  const Grid *grid = handle_grid(run->context);
  double peaks[2] = {0, 0}; /* of the fine ranks, and of the coarse ones */
  peaks[grid->space_rank >= grid_fine_ranks(grid)] = 1e-6 * (double)grid->rt->peak_bytes;
  comm_max(grid->world, COUNT_OF(peaks), peaks);
  if (grid->rank) return STBDDC_OK;
  printf("{\"total_s\": %g, \"fine_mb\": %g, \"coarse_mb\": %g", total, peaks[0], peaks[1]);
  for (int i = 0; i < COUNT_OF(integers); i++) {
    int64_t value;
    TRY(stbddc_solver_get_integer(run->solver, integers[i], &value));
    printf(", \"%s\": %lld", integers[i], (long long)value);
  }
  for (int i = 0; i < COUNT_OF(reals); i++) {
    double value;
    TRY(stbddc_solver_get_real(run->solver, reals[i], &value));
    printf(", \"%s\": %g", reals[i], value);
  }
  puts("}");
  return STBDDC_OK;
}

/* The barriers also mark the timed span in a trace. */
static stbddc_status measure(Run *run, char **settings)
{
  TRY(create_solver(run));
  TRY(set_options(run, settings));
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  TRY(run->slabs ? stbddc_solver_solve(run->solver, SLAB_LENGTH / run->cells, (int64_t)run->slabs * run->cells)
                 : stbddc_solver_solve_steady(run->solver));
  MPI_Barrier(MPI_COMM_WORLD);
  return report(run, MPI_Wtime() - start);
}

int main(int argc, char **argv)
{
  enum { NUMBERS = 5 };
  MPI_Init(&argc, &argv);
  int numbers[NUMBERS] = {0};
  for (int i = 0; i < NUMBERS && i + 1 < argc; i++) numbers[i] = (int)strtol(argv[i + 1], NULL, 10);
  Run run = {numbers[0], numbers[1], numbers[2], numbers[3], .coarse_ranks = numbers[4]};
  const stbddc_status status = argc > NUMBERS ? measure(&run, argv + 1 + NUMBERS) : STBDDC_ERROR_ARGUMENT;
  char message[512] = "usage: bench-scaling DIMENSION SIDE SLABS CELLS COARSE_RANKS [KEY=VALUE]...";
  if (run.context) stbddc_context_get_message(run.context, message, sizeof message);
  if (status) fprintf(stderr, "%s\n", message);
  stbddc_solver_destroy(&run.solver);
  stbddc_fem_problem_destroy(&run.problem);
  stbddc_fem_mesh_destroy(&run.mesh);
  stbddc_context_destroy(&run.context);
  MPI_Finalize();
  return status != STBDDC_OK;
}
