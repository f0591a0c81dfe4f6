#include "check.h"

#include <math.h>
#include <mpi.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct {
  int rank, ranks, run, failed, failed_checks;
  const char *filter, *skipped;
} state;

void check_begin(int *argc, char ***argv)
{
  int provided;
  MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &state.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &state.ranks);
  state.filter = *argc > 1 ? (*argv)[1] : "";
}

void check_run(const char *name, void (*test)(void))
{
  if (!strstr(name, state.filter)) return;
  state.failed_checks = 0;
  state.skipped = NULL;
  test();
  MPI_Allreduce(MPI_IN_PLACE, &state.failed_checks, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  state.run++;
  state.failed += state.failed_checks > 0;
  if (state.rank) return;
  printf("%s %d - %s%s%s\n", state.failed_checks ? "not ok" : "ok", state.run, name, state.skipped ? " # SKIP " : "",
         state.skipped ? state.skipped : "");
  fflush(stdout);
}

int check_end(void)
{
  if (!state.rank) printf("1..%d\n", state.run);
  MPI_Finalize();
  return state.failed > 0;
}

void check_skip(const char *reason)
{
  state.skipped = reason;
}

bool check_that(bool condition, const char *file, int line, const char *format, ...)
{
  enum { MOST_REPORTS = 10 };
  if (condition || state.failed_checks++ >= MOST_REPORTS) return condition;
  char text[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  fprintf(stderr, "%s:%d: rank %d: %s\n", file, line, state.rank, text);
  return false;
}

bool check_close(double value, double expected, double tolerance, const char *text, const char *file, int line)
{
  return check_that(fabs(value - expected) <= tolerance, file, line, "%s is %.12g, expected %.12g within %g", text,
                    value, expected, tolerance);
}

bool check_iterations(long count, long measured, const char *file, int line)
{
  if (getenv("STBDDC_TEST_COUNTS") && !check_rank()) printf("# %s:%d: %ld iterations\n", file, line, count);
  return check_that(count <= measured + (measured < 4 ? 1 : measured / 4), file, line,
                    "%ld iterations, where %ld were measured", count, measured);
}

bool check_status(int status, int expected, const char *text, const char *file, int line)
{
  return check_that(status == expected, file, line, "%s returned %d, expected %d", text, status, expected);
}

int check_rank(void)
{
  return state.rank;
}

int check_ranks(void)
{
  return state.ranks;
}
