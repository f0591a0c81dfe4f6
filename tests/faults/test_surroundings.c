/* The library in the host's process: its cores, its BLAS, its environment and its communicators. This program's own
 * functions take the place of OpenBLAS's and MPI's. */
#include "outcome.h"
#include "sample.h"

#include <omp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int blas_is_parallel = 1, frees, uses_of_self;
static char lines[4096];

int openblas_get_parallel(void);

int openblas_get_parallel(void)
{
  return blas_is_parallel;
}

/* The machine is large, and the process may use only a few of its cores. */
long sysconf(int name)
{
  extern long __sysconf(int); /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): glibc's own */
  return name == _SC_NPROCESSORS_ONLN ? 64 : __sysconf(name);
}

int MPI_Comm_free(MPI_Comm *comm)
{
  frees++;
  return PMPI_Comm_free(comm);
}

int MPI_Allreduce(const void *from, void *to, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
  uses_of_self += comm == MPI_COMM_SELF;
  return PMPI_Allreduce(from, to, count, type, op, comm);
}

int MPI_Irecv(void *to, int count, MPI_Datatype type, int source, int tag, MPI_Comm comm, MPI_Request *request)
{
  uses_of_self += comm == MPI_COMM_SELF;
  return PMPI_Irecv(to, count, type, source, tag, comm, request);
}

static void keep_line(void *user, const char *line)
{
  (void)user;
  snprintf(lines + strlen(lines), sizeof lines - strlen(lines), "%s\n", line);
}

/* Solves, and returns a statistic. */
static int64_t solve(const char *options, int coarse_ranks, const char *key)
{
  SampleHost *host = sample_begin(&(Sample){.cells = {12, 12}, .coarse_ranks = coarse_ranks}, MPI_COMM_WORLD);
  int64_t value = -1;
  lines[0] = 0;
  CHECK_OK(stbddc_context_set_log(host->context, keep_line, NULL));
  CHECK_OK(sample_open(host, options));
  CHECK_CLOSE(sample_difference(host, 0.1, 4), 0, 1e-4);
  CHECK_OK(stbddc_solver_get_integer(host->solver, key, &value));
  sample_end(host);
  return value;
}

static void unbound_ranks_share_the_cores_that_they_may_use(void)
{
  cpu_set_t allowed;
  sched_getaffinity(0, sizeof allowed, &allowed);
  unsetenv("OMP_NUM_THREADS");
  omp_set_num_threads(CPU_COUNT(&allowed));
  const int64_t threads = solve("", 0, "threads");
  CHECK_THAT(threads == 1 || threads * check_ranks() <= CPU_COUNT(&allowed), "%lld threads", (long long)threads);
}

static void a_blas_without_locks_gets_one_thread(void)
{
  CHECK(solve("threads=2", 0, "threads") == 2);
  blas_is_parallel = 0;
  CHECK(solve("threads=2", 0, "threads") == 1);
  CHECK(check_rank() || strstr(lines, "OpenBLAS's serial build"));
  blas_is_parallel = 1;
}

static void a_coarse_rank_has_communicators_of_its_own(void)
{
  CHECK(solve("method=stbddc subdomains=16 bddc.levels=3", 1, "levels") == 3);
  CHECK(!uses_of_self);
}

static void the_first_ranks_environment_counts_above_the_hosts_options(void)
{
  if (!check_rank()) setenv("STBDDC_OPTIONS", " window=2,method=schwarz\trtol=1e-9 ", 1);
  CHECK(solve("window=4", 0, "window") == 2);
  CHECK(check_rank() || (strstr(lines, "STBDDC_OPTIONS sets window=2\n") && strstr(lines, "schwarz: ")));
  const char *wrong[][2] = {{"rtoll=1", "STBDDC_OPTIONS: unknown option \"rtoll\"; did you mean \"rtol\"?"},
                            {"window=2 rtol=low", "STBDDC_OPTIONS: option \"rtol\" takes a number"},
                            {"-rtol 1e-8", "has \"-rtol\", but takes words of the form key=value"}};
  for (int i = 0; i < 3; i++) {
    if (!check_rank()) setenv("STBDDC_OPTIONS", wrong[i][0], 1);
    SampleHost *host = sample_begin(&(Sample){.cells = {3, 3}}, MPI_COMM_WORLD);
    CHECK_REFUSED(host->context, sample_open(host, ""), STBDDC_ERROR_OPTION, wrong[i][1]);
    sample_end(host);
  }
  unsetenv("STBDDC_OPTIONS");
}

static stbddc_context *create_deferred(int *freed)
{
  stbddc_context *context;
  CHECK_OK(stbddc_context_create(MPI_COMM_WORLD, 1, &context));
  frees = 0;
  CHECK_OK(stbddc_context_defer_freeing(context));
  *freed = frees;
  frees = 0;
  return context;
}

static void deferred_communicators_are_freed_once_all_ranks_have_let_go(void)
{
  int freed, freed_first;
  stbddc_context *first = create_deferred(&freed), *second = create_deferred(&freed);
  stbddc_context_destroy(&first);
  if (is_culprit()) stbddc_context_destroy(&second);
  CHECK(!frees);
  stbddc_context *third = create_deferred(&freed_first);
  stbddc_context_destroy(&second);
  stbddc_context_destroy(&third);
  CHECK(freed_first > 0 && !frees);
  first = create_deferred(&freed);
  CHECK(freed == 2 * freed_first);
  stbddc_context_destroy(&first);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(unbound_ranks_share_the_cores_that_they_may_use);
  RUN(a_blas_without_locks_gets_one_thread);
  RUN(a_coarse_rank_has_communicators_of_its_own);
  RUN(the_first_ranks_environment_counts_above_the_hosts_options);
  RUN(deferred_communicators_are_freed_once_all_ranks_have_let_go);
  return check_end();
}
