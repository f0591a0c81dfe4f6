/* What the solver asks of MPI, counted through its profiling interface. */
#include "check.h"

#include <math.h>
#include <stbddc_fem.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static long collectives, meetings_of_all;

#define COUNTED(name, counter, parameters, ...)                                                                        \
  int MPI_##name parameters                                                                                            \
  {                                                                                                                    \
    (counter)++;                                                                                                       \
    return PMPI_##name(__VA_ARGS__);                                                                                   \
  }
#define IN const void *in, int in_count, MPI_Datatype in_type
#define OUT void *out, int out_count, MPI_Datatype out_type
#define OUT_PARTS void *out, const int *out_counts, const int *out_starts, MPI_Datatype out_type
#define REDUCTION const void *in, void *out, int count, MPI_Datatype type, MPI_Op op

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): each MPI has its own names */
COUNTED(Allreduce, collectives, (REDUCTION, MPI_Comm comm), in, out, count, type, op, comm)
COUNTED(Reduce, collectives, (REDUCTION, int root, MPI_Comm comm), in, out, count, type, op, root, comm)
COUNTED(Scan, collectives, (REDUCTION, MPI_Comm comm), in, out, count, type, op, comm)
COUNTED(Bcast, collectives, (OUT, int root, MPI_Comm comm), out, out_count, out_type, root, comm)
COUNTED(Barrier, collectives, (MPI_Comm comm), comm)
COUNTED(Allgather, meetings_of_all, (IN, OUT, MPI_Comm comm), in, in_count, in_type, out, out_count, out_type, comm)
COUNTED(Allgatherv, meetings_of_all, (IN, OUT_PARTS, MPI_Comm comm), in, in_count, in_type, out, out_counts, out_starts,
        out_type, comm)
COUNTED(Alltoall, meetings_of_all, (IN, OUT, MPI_Comm comm), in, in_count, in_type, out, out_count, out_type, comm)
COUNTED(Alltoallv, meetings_of_all,
        (const void *in, const int *counts, const int *starts, MPI_Datatype type, OUT_PARTS, MPI_Comm comm), in, counts,
        starts, type, out, out_counts, out_starts, out_type, comm)
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

typedef struct {
  const char *options;
  int time_ranks, steps; /* 0 steps: steady */
  int64_t cells, blocks; /* along each axis of a square */
  int64_t cancel_at;     /* the iteration at which the last rank's monitor cancels, if not 0 */
  bool interleaves;      /* neighbours in time have consecutive ranks */

  stbddc_status status;
  int64_t iterations, levels, slabs, last_seen;
  long seen_collectives, most_in_iteration;
  double integral;
} Run;

static int watch(void *user, int64_t step, int64_t iteration, double residual)
{
  Run *run = user;
  (void)step, (void)residual;
  if (iteration > 1 && collectives - run->seen_collectives > run->most_in_iteration)
    run->most_in_iteration = collectives - run->seen_collectives;
  run->seen_collectives = collectives;
  run->last_seen = iteration;
  return iteration == run->cancel_at && check_rank() == check_ranks() - 1;
}

static void set_options(stbddc_solver *solver, const char *options)
{
  char key[64], value[64];
  for (int used; sscanf(options, " %63[^=]=%63s%n", key, value, &used) == 2; options += used)
    CHECK_OK(stbddc_solver_set_option(solver, key, value));
}

/* u_t - Laplace(u) = 1 on the unit square, with u = 0 on its boundary. */
static Run solve(Run run)
{
  stbddc_context *context;
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *problem;
  stbddc_solver *solver;
  if (run.interleaves) CHECK_OK(stbddc_context_create_split(MPI_COMM_WORLD, check_rank() % run.time_ranks, &context));
  else CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, run.time_ranks, &context));
  CHECK_OK(stbddc_fem_mesh_create_box(context, STBDDC_FEM_QUADRILATERAL, 1, (int64_t[]){run.cells, run.cells}, NULL,
                                      (int64_t[]){run.blocks, run.blocks}, &mesh));
  CHECK_OK(stbddc_fem_problem_create(mesh, &problem));
  CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_SOURCE, NULL, 1));
  CHECK_OK(stbddc_fem_problem_set_value(problem, STBDDC_FEM_DIRICHLET, NULL, 0));
  CHECK_OK(stbddc_fem_problem_create_solver(problem, &solver, NULL));
  set_options(solver, "threads=1 precision=double");
  set_options(solver, run.options);
  CHECK_OK(stbddc_solver_set_monitor(solver, watch, &run));
  run.status = run.steps ? stbddc_solver_solve(solver, 0.1, run.steps) : stbddc_solver_solve_steady(solver);
  CHECK_OK(stbddc_solver_get_integer(solver, "iterations", &run.iterations));
  CHECK_OK(stbddc_solver_get_integer(solver, "levels", &run.levels));
  CHECK_OK(stbddc_solver_get_integer(solver, "slabs", &run.slabs));

  int64_t length;
  CHECK_OK(stbddc_fem_mesh_get_integer(mesh, "length", &length));
  double *u = calloc((size_t)length + 1, sizeof *u);
  CHECK_OK(stbddc_solver_get_state(solver, NULL, NULL, length, u));
  CHECK_OK(stbddc_fem_problem_measure(problem, "integral", 0, length, u, &run.integral));
  free(u);
  stbddc_solver_destroy(&solver);
  stbddc_fem_problem_destroy(&problem);
  stbddc_fem_mesh_destroy(&mesh);
  stbddc_context_destroy(&context);
  return run;
}

/* The integral of the steady solution, from its Fourier series. */
static const double TORSION_INTEGRAL = 0.0351443;

static const Run methods[] = {
    {"method=stbddc", 1, .steps = 0},
    {"method=stbddc bddc.levels=3", 1, .steps = 0},
    {"method=sequential", 1, .steps = 1},
    {"method=stbddc window=16", 2, .steps = 16},
    {"method=stbddc window=16 bddc.levels=3", 2, .steps = 16},
    {"method=multigrid window=16 multigrid.cycle=waveform", 2, .steps = 16},
    {"method=multigrid window=16 multigrid.cycle=jacobi", 2, .steps = 16},
    {"method=multigrid window=16 multigrid.cycle=jacobi iteration=stationary", 2, .steps = 16},
    {"method=schwarz window=16", 2, .steps = 16},
};

/* Between two calls of the monitor lies one whole iteration. The run is cancelled while the first solve lasts. */
static void an_iteration_has_two_reductions_which_carry_a_cancellation(void)
{
  for (size_t i = 0; i < sizeof methods / sizeof *methods; i++) {
    Run run = methods[i];
    run.cells = 48, run.blocks = 8, run.cancel_at = 3;
    run = solve(run);
    CHECK_THAT(run.most_in_iteration >= 1 && run.most_in_iteration <= 2, "%s: %ld collective calls in an iteration",
               run.options, run.most_in_iteration);
    CHECK_THAT(run.status == STBDDC_CANCELLED && run.last_seen == 3 && run.iterations == 3,
               "%s: status %d after %lld iterations", run.options, run.status, (long long)run.iterations);
  }
}

static void no_method_has_every_rank_meet_every_other(void)
{
  for (size_t i = 0; i < sizeof methods / sizeof *methods; i++) {
    Run run = methods[i];
    run.cells = 48, run.blocks = 8, run.steps *= 2;
    meetings_of_all = 0;
    run = solve(run);
    CHECK_OK(run.status);
    CHECK_THAT(!meetings_of_all, "%s: %ld such calls", run.options, meetings_of_all);
    if (run.steps != 2) CHECK_CLOSE(run.integral, TORSION_INTEGRAL, 1e-3 * TORSION_INTEGRAL);
  }
}

static void the_coarse_levels_follow_a_hosts_own_order_of_ranks(void)
{
  const Run run = solve((Run){"method=stbddc window=16 bddc.levels=3", 2, 32, 48, 8, .interleaves = true});
  CHECK_OK(run.status);
  CHECK(run.levels == 3);
  CHECK_CLOSE(run.integral, TORSION_INTEGRAL, 1e-3 * TORSION_INTEGRAL);
}

/* On four ranks in space, 48^2 subdomains are grouped in four regions. On one they form a single region. */
static void grouping_subdomains_by_regions_costs_no_iterations(void)
{
  const Run apart = solve((Run){"method=stbddc bddc.levels=3 bddc.coarsening=16", 1, 0, 144, .blocks = 48});
  const Run together =
      solve((Run){"method=stbddc bddc.levels=3 bddc.coarsening=16", check_ranks(), 0, 144, .blocks = 48});
  CHECK(!apart.status && !together.status && apart.levels == 3);
  CHECK_THAT(apart.iterations <= together.iterations + 1, "%lld iterations against %lld", (long long)apart.iterations,
             (long long)together.iterations);
  CHECK_CLOSE(apart.integral, TORSION_INTEGRAL, 2e-4 * TORSION_INTEGRAL);
}

/* All ranks wait for the coarse solve of each slab, so filling every lane with a slab of one step does not pay. */
static void time_ranks_do_not_cut_a_short_run_into_single_steps(void)
{
  const Run run = solve((Run){"method=stbddc", 2, 16, 48, .blocks = 8});
  CHECK_OK(run.status);
  CHECK_THAT(run.slabs >= 2 && run.slabs <= 8, "%lld slabs for 16 steps", (long long)run.slabs);
  CHECK_CLOSE(run.integral, TORSION_INTEGRAL, 1e-3 * TORSION_INTEGRAL);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(an_iteration_has_two_reductions_which_carry_a_cancellation);
  RUN(no_method_has_every_rank_meet_every_other);
  RUN(the_coarse_levels_follow_a_hosts_own_order_of_ranks);
  RUN(grouping_subdomains_by_regions_costs_no_iterations);
  RUN(time_ranks_do_not_cut_a_short_run_into_single_steps);
  return check_end();
}
