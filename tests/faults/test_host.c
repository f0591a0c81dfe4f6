/* The host's process is as it was after a solve, and stays so over a long run. */
#include "outcome.h"
#include "sample.h"
#include "settings.h"

#include <fenv.h>
#include <locale.h>
#include <malloc.h>
#include <omp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Without coordinates, so that METIS cuts it. */
static const Sample usual = {.seed = 5, .cells = {6, 5}, .way = BY_COO, .convection = true, .lumped = true};

static void solve_with_every_method(void)
{
  for (int m = 0; m < LENGTH_OF(METHODS); m++) {
    char options[256];
    snprintf(options, sizeof options, "rtol=1.5e-10 subdomains=6 slabs=2 threads=2 %s", METHODS[m]);
    CHECK_CLOSE(sample_compare(&usual, MPI_COMM_WORLD, options, 0.1, 4), 0, 1e-7);
  }
}

static void nothing_is_printed_even_on_failure(void)
{
  FILE *file = tmpfile();
  const int kept[] = {dup(STDOUT_FILENO), dup(STDERR_FILENO)};
  dup2(fileno(file), STDOUT_FILENO);
  dup2(fileno(file), STDERR_FILENO);
  solve_with_every_method();
  SampleHost *host = sample_create(&(Sample){.cells = {4, 3}}, MPI_COMM_WORLD, "subdomains=100");
  host->problem->elements[5].stiffness[0][0] = -1e6;
  CHECK_OK(stbddc_solver_solve(host->solver, 1, 2));
  for (int e = 0; e < host->problem->element_count; e++) {
    memset(host->problem->elements[e].mass, 0, sizeof host->problem->elements[e].mass);
    memset(host->problem->elements[e].stiffness, 0, sizeof host->problem->elements[e].stiffness);
  }
  CHECK_OK(sample_set_terms(host));
  CHECK_STATUS(stbddc_solver_solve(host->solver, 1, 2), STBDDC_ERROR_SINGULAR);
  sample_end(host);
  fflush(NULL);
  for (int i = 0; i < 2; i++) {
    dup2(kept[i], i ? STDERR_FILENO : STDOUT_FILENO);
    close(kept[i]);
  }
  char printed[256] = "";
  CHECK_THAT(pread(fileno(file), printed, sizeof printed - 1, 0) == 0, "it has printed: %s", printed);
  fclose(file);
}

static void handle_signal(int number, siginfo_t *info, void *context)
{
  (void)number, (void)info, (void)context;
}

static void signals_rand_and_thread_counts_stay(void)
{
  const int numbers[] = {SIGABRT, SIGTERM, SIGINT, SIGUSR1};
  struct sigaction own = {.sa_sigaction = handle_signal, .sa_flags = SA_SIGINFO}, before[4], after;
  for (int i = 0; i < LENGTH_OF(numbers); i++) sigaction(numbers[i], &own, &before[i]);
  const int threads = omp_get_max_threads(), levels = omp_get_max_active_levels();
  omp_set_num_threads(5);
  // NOLINTBEGIN(cert-msc30-c,cert-msc32-c,cert-msc50-cpp,cert-msc51-cpp): the sequence is what is tested
  srand(7);
  const int expected = rand();
  srand(7);
  solve_with_every_method();
  CHECK(rand() == expected);
  // NOLINTEND(cert-msc30-c,cert-msc32-c,cert-msc50-cpp,cert-msc51-cpp)
  CHECK(omp_get_max_threads() == 5 && omp_get_max_active_levels() == levels);
  omp_set_num_threads(threads);
  for (int i = 0; i < LENGTH_OF(numbers); i++) {
    sigaction(numbers[i], &before[i], &after);
    CHECK(after.sa_sigaction == handle_signal && after.sa_flags & SA_SIGINFO);
  }
}

/* Fortran hosts often trap. A trap inside the library would end the test. */
static void floating_point_traps_and_rounding_stay(void)
{
  const int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
  feclearexcept(FE_ALL_EXCEPT);
  fesetround(FE_TOWARDZERO);
  feenableexcept(traps);
  const int enabled = fegetexcept();
  solve_with_every_method();
  CHECK(fegetexcept() == enabled && fegetround() == FE_TOWARDZERO && !fetestexcept(traps));
  volatile double tiny = 1e-310;
  CHECK(tiny * 2 > 1.5e-310);
  fesetenv(FE_DFL_ENV);
}

static void numbers_keep_their_point_under_a_decimal_comma(void)
{
  char folder[] = "/tmp/stbddc-locale-XXXXXX", command[256], text[32];
  CHECK(mkdtemp(folder));
  snprintf(command, sizeof command, "localedef -i de_DE -f ISO-8859-1 %s/comma 2>/dev/null", folder);
  if (system(command)) check_skip("needs the locales package");
  else CHECK(!setenv("LOCPATH", folder, 1) && setlocale(LC_NUMERIC, "comma") && !unsetenv("LOCPATH"));
  const char separator = *localeconv()->decimal_point;
  SampleHost *host = sample_create(&usual, MPI_COMM_WORLD, "rtol=0.125");
  CHECK_OK(stbddc_solver_get_option(host->solver, "rtol", text, sizeof text));
  CHECK(!strcmp(text, "0.125"));
  CHECK_STATUS(stbddc_solver_set_option(host->solver, "rtol", "0,5"), STBDDC_ERROR_OPTION);
  CHECK_REFUSED(host->context, stbddc_solver_solve(host->solver, -0.25, 1), STBDDC_ERROR_ARGUMENT, "-0.25");
  sample_end(host);
  CHECK(*localeconv()->decimal_point == separator);
  setlocale(LC_NUMERIC, "C");
  snprintf(command, sizeof command, "rm -r %s", folder);
  CHECK(!system(command));
}

static void the_hosts_messages_in_flight_are_safe(void)
{
  enum { TAGS = 12 };
  const int next = (check_rank() + 1) % check_ranks();
  int sent[TAGS], received = -1;
  MPI_Request requests[TAGS + 1];
  MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &requests[TAGS]);
  solve_with_every_method();
  for (int tag = 0; tag < TAGS; tag++) {
    sent[tag] = 100 + tag;
    MPI_Isend(&sent[tag], 1, MPI_INT, next, tag, MPI_COMM_WORLD, &requests[tag]);
  }
  solve_with_every_method();
  MPI_Wait(&requests[TAGS], MPI_STATUS_IGNORE);
  CHECK(received == 100);
  for (int tag = 1; tag < TAGS; tag++) {
    MPI_Recv(&received, 1, MPI_INT, MPI_ANY_SOURCE, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    CHECK(received == 100 + tag);
  }
  for (int tag = 0; tag < TAGS; tag++) MPI_Wait(&requests[tag], MPI_STATUS_IGNORE);
}

static void two_solvers_of_one_operator_take_turns(void)
{
  SampleHost *host = sample_create(&usual, MPI_COMM_WORLD, "rtol=1e-10 subdomains=4 slabs=2 threads=1");
  stbddc_solver *other = NULL;
  CHECK_OK(stbddc_solver_create(host->op, &other));
  CHECK_OK(stbddc_solver_set_option(other, "subdomains", "7"));
  CHECK_OK(stbddc_solver_set_option(other, "threads", "3"));
  for (int64_t steps = 4; steps <= 12; steps += 4) {
    CHECK_CLOSE(sample_difference(host, 0.1, steps), 0, 1e-7);
    CHECK_OK(stbddc_solver_solve(other, 5, 30));
  }
  sample_end(host);
  stbddc_solver_destroy(&other);
}

static void disjoint_communicators_solve_different_problems(void)
{
  MPI_Comm half;
  const int colour = check_rank() % 2;
  MPI_Comm_split(MPI_COMM_WORLD, colour, 0, &half);
  for (int k = 0; k <= colour; k++)
    CHECK_CLOSE(sample_compare(&(Sample){.cells = {5 + colour, 4}}, half, "rtol=1e-10 subdomains=4", 0.1, 5), 0, 1e-7);
  MPI_Comm_free(&half);
}

/* MPI hands out the least free number. */
static int next_communicator(void)
{
  MPI_Comm comm;
  MPI_Comm_dup(MPI_COMM_WORLD, &comm);
  const int number = comm_to_integer(comm);
  MPI_Comm_free(&comm);
  return number;
}

static double bytes_in_use(void)
{
  const struct mallinfo2 heap = mallinfo2();
  return (double)(heap.uordblks + heap.hblkhd);
}

/* The least leak, of one block in each cycle, would come to 64 kB. Under AddressSanitizer the heap reads as empty, and
 * its own check for leaks takes over. Several ranks take fewer cycles, unless STBDDC_THOROUGH is set. */
static void cycles_of_create_solve_and_destroy_use_nothing_up(void)
{
  enum { WARM_UP = 50 };
  const int cycles = check_ranks() == 1 || getenv("STBDDC_THOROUGH") ? 2000 : 100;
  double bytes = 0;
  int communicator = 0;
  for (int k = 0; k < WARM_UP + cycles; k++) {
    if (k == WARM_UP) communicator = next_communicator(), bytes = bytes_in_use();
    char options[256];
    snprintf(options, sizeof options, "subdomains=4 slabs=2 threads=1 %s", METHODS[k % LENGTH_OF(METHODS)]);
    SampleHost *host = sample_create(&(Sample){.cells = {4, 3}, .way = k % WAY_COUNT}, MPI_COMM_WORLD, options);
    CHECK_OK(stbddc_solver_solve(host->solver, 0.1, 2));
    sample_end(host);
  }
  /* Between ranks, MPI's buffers grow in steps with the timing of messages. */
  const double allowed = check_ranks() == 1 ? 32e3 : 1e6;
  CHECK_THAT(bytes_in_use() - bytes < allowed, "the heap grew by %.0f bytes", bytes_in_use() - bytes);
  CHECK(abs(next_communicator() - communicator) < 8);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(nothing_is_printed_even_on_failure);
  RUN(signals_rand_and_thread_counts_stay);
  RUN(floating_point_traps_and_rounding_stay);
  RUN(numbers_keep_their_point_under_a_decimal_comma);
  RUN(the_hosts_messages_in_flight_are_safe);
  RUN(two_solvers_of_one_operator_take_turns);
  RUN(disjoint_communicators_solve_different_problems);
  RUN(cycles_of_create_solve_and_destroy_use_nothing_up);
  return check_end();
}
