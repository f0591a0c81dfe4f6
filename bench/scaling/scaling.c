/* One timed solve on a box, with one subdomain on each fine rank in space. It prints a line of JSON.
 *
 *     bench-scaling CELLS BLOCKS SIZE STEPS END FLOW TIME_RANKS COARSE_RANKS SAMPLE [KEY=VALUE]...
 *
 * CELLS and BLOCKS, such as 64x64 and 4x2, are the grid and its subdomains, and SIZE is the length of its sides. On
 * the boundary u is 0. With 0 steps the equation is Poisson's, and with FLOW = 1 it has convection and diffusion as in
 * Badia and Olm's Table 1 with nu = 0.1; both have the source 1. Otherwise it is the heat equation with the source
 * (1 + x + 2 y^2) cos(100 t), which never settles. The run lasts until the time END.
 *
 * SAMPLE is for time stepping, whose messages take too long to simulate. Unless it is 0, the run ends after its first
 * step and so many more, and the others are taken to last as long as those. */
#include "comm/context.h"

#include <stbddc_fem.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  int dimension;
  int64_t cells[3], blocks[3], steps, sample;
  double size, end;
  int flow, time_ranks, coarse_ranks;

  stbddc_context *context;
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *problem;
  stbddc_solver *solver;
  double sample_start, sample_end;
} Run;

enum { FIRST_SAMPLED_STEP = 2, ARGUMENTS = 9 };

static int read_counts(const char *text, int64_t counts[3])
{
  int axes = 0;
  for (char *end; axes < 3 && *text; text = end + (*end != 0)) counts[axes++] = strtoll(text, &end, 10);
  return axes;
}

static Run read_arguments(char **words)
{
  Run run = {.size = strtod(words[2], NULL),
             .steps = strtoll(words[3], NULL, 10),
             .end = strtod(words[4], NULL),
             .flow = (int)strtol(words[5], NULL, 10),
             .time_ranks = (int)strtol(words[6], NULL, 10),
             .coarse_ranks = (int)strtol(words[7], NULL, 10),
             .sample = strtoll(words[8], NULL, 10)};
  run.dimension = read_counts(words[0], run.cells);
  read_counts(words[1], run.blocks);
  return run;
}

static int shape_of_source(void *user UNUSED, const stbddc_fem_query *query UNUSED, int64_t count, const double *points,
                           double *values)
{
  for (int64_t i = 0; i < count; i++) values[i] = 1 + points[3 * i] + 2 * points[3 * i + 1] * points[3 * i + 1];
  return 0;
}

static int amplitude_of_source(void *user UNUSED, int64_t count, const double *times, double *values)
{
  for (int64_t i = 0; i < count; i++) values[i] = cos(100 * times[i]);
  return 0;
}

static stbddc_status create_solver(Run *run)
{
  TRY(stbddc_context_create(MPI_COMM_WORLD, run->time_ranks, &run->context));
  TRY(stbddc_context_set_coarse_ranks(run->context, run->coarse_ranks));
  TRY(stbddc_fem_mesh_create_box(run->context, run->dimension == 3 ? STBDDC_FEM_HEXAHEDRON : STBDDC_FEM_QUADRILATERAL,
                                 1, run->cells, (double[]){run->size, run->size, run->size}, run->blocks, &run->mesh));
  TRY(stbddc_fem_problem_create(run->mesh, &run->problem));
  TRY(stbddc_fem_problem_set_value(run->problem, STBDDC_FEM_SOURCE, NULL, 1));
  TRY(stbddc_fem_problem_set_value(run->problem, STBDDC_FEM_DIRICHLET, NULL, 0));
  if (run->flow) {
    TRY(stbddc_fem_problem_set_value(run->problem, STBDDC_FEM_DIFFUSION, NULL, 0.1));
    TRY(stbddc_fem_problem_set_value(run->problem, STBDDC_FEM_VELOCITY_X, NULL, 1));
    TRY(stbddc_fem_problem_set_stabilization(run->problem, STBDDC_FEM_SUPG));
  } else if (run->steps) {
    TRY(stbddc_fem_problem_set_function(run->problem, STBDDC_FEM_SOURCE, NULL, STBDDC_CONSTANT, shape_of_source, NULL));
    TRY(stbddc_fem_problem_set_amplitude(run->problem, STBDDC_FEM_SOURCE, amplitude_of_source, NULL));
  }
  return stbddc_fem_problem_create_solver(run->problem, &run->solver, NULL);
}

/* Takes the time at the same point of two steps. */
static int take_sample(void *user, int64_t step, int64_t iteration, double residual UNUSED)
{
  Run *run = user;
  if (iteration != 1) return 0;
  if (step == FIRST_SAMPLED_STEP) run->sample_start = MPI_Wtime();
  if (step == FIRST_SAMPLED_STEP + run->sample) run->sample_end = MPI_Wtime();
  return run->sample_end > 0;
}

static stbddc_status set_options(Run *run, char **settings)
{
  TRY(stbddc_solver_set_option(run->solver, "threads", "1"));
  for (; *settings; settings++) {
    char *equals = strchr(*settings, '=');
    if (equals) *equals = 0;
    TRY(stbddc_solver_set_option(run->solver, *settings, equals ? equals + 1 : ""));
  }
  return run->sample ? stbddc_solver_set_monitor(run->solver, take_sample, run) : STBDDC_OK;
}

static stbddc_status report(const Run *run, double total)
{
  static const char *const integers[] = {"iterations", "windows", "slabs", "levels", "coarse_unknowns"};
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
  const stbddc_status status = run->steps ? stbddc_solver_solve(run->solver, run->end / (double)run->steps, run->steps)
                                          : stbddc_solver_solve_steady(run->solver);
  if (status == STBDDC_CANCELLED) {
    const double of_step = (run->sample_end - run->sample_start) / (double)run->sample;
    return report(run, run->sample_start - start + of_step * (double)(run->steps - 1));
  }
  TRY(status);
  MPI_Barrier(MPI_COMM_WORLD);
  return report(run, MPI_Wtime() - start);
}

int main(int argc, char **argv)
{
  MPI_Init(&argc, &argv);
  Run run = argc > ARGUMENTS ? read_arguments(argv + 1) : (Run){0};
  const stbddc_status status = argc > ARGUMENTS ? measure(&run, argv + 1 + ARGUMENTS) : STBDDC_ERROR_ARGUMENT;
  char message[512] =
      "usage: bench-scaling CELLS BLOCKS SIZE STEPS END FLOW TIME_RANKS COARSE_RANKS SAMPLE [KEY=VALUE]...";
  if (run.context) stbddc_context_get_message(run.context, message, sizeof message);
  if (status) fprintf(stderr, "%s\n", message);
  stbddc_solver_destroy(&run.solver);
  stbddc_fem_problem_destroy(&run.problem);
  stbddc_fem_mesh_destroy(&run.mesh);
  stbddc_context_destroy(&run.context);
  MPI_Finalize();
  return status != STBDDC_OK;
}
