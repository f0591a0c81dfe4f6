/* What the examples from the second on have in common: starting, checking and ending. */
#ifndef STBDDC_EXAMPLE_H
#define STBDDC_EXAMPLE_H

#include <math.h>
#include <stbddc_fem.h>
#include <stdio.h>
#include <stdlib.h>

static const double PI = 3.14159265358979323846;

static stbddc_context *context;
static int rank;

/* A collective call fails on all ranks alike, so they can all leave together. */
static inline void check(stbddc_status status)
{
  if (status == STBDDC_OK) return;
  char message[512] = "no context";
  stbddc_context_get_message(context, message, sizeof message);
  if (rank == 0) fprintf(stderr, "error %d: %s\n", status, message);
  MPI_Finalize();
  exit(EXIT_FAILURE);
}

static inline void begin(void)
{
  int provided;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  check(stbddc_context_create(MPI_COMM_WORLD, 1, &context));
}

/* Returns the exit status. */
static inline int end(int is_right)
{
  stbddc_context_destroy(&context);
  MPI_Finalize();
  return is_right ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* A key of stbddc_fem_problem_measure, for the solver's state. */
static inline double measure(const stbddc_fem_mesh *mesh, stbddc_fem_problem *problem, const stbddc_solver *solver,
                             const char *key)
{
  int64_t length = 0;
  double time = 0, value = 0;
  check(stbddc_fem_mesh_get_integer(mesh, "length", &length));
  double *u = calloc((size_t)length + 1, sizeof *u);
  check(stbddc_solver_get_state(solver, NULL, &time, length, u));
  check(stbddc_fem_problem_measure(problem, key, time, length, u, &value));
  free(u);
  return value;
}

#endif
