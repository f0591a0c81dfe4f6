/* METIS, CHOLMOD, UMFPACK and OpenBLAS leave no trace in the host's process, and serve several threads at once. */
#include "check.h"
#include "matrices.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/dense.h"
#include "linalg/factor.h"
#include "linalg/graph.h"
#include "linalg/lanes.h"

#include <dirent.h>
#include <dlfcn.h>
#include <omp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static Runtime runtime = {.threads = 1};
static Runtime *const rt = &runtime;

enum { NODES = 9, SIZE = NODES * NODES * NODES, DENSE = 40 };

typedef struct {
  Sparse matrices[2]; /* the second is left to the back ends */
} Work;

typedef struct {
  int32_t part[SIZE], order[SIZE];
  double x[SIZE + DENSE * DENSE];
} Results;

static Work work_create(void)
{
  Work work;
  for (int i = 0; i < 2; i++) work.matrices[i] = model_matrix(rt, (Model){3, NODES, 1, 0, 0});
  unbalance_pattern(rt, &work.matrices[1]);
  return work;
}

static void work_free(Work *work)
{
  for (int i = 0; i < 2; i++) sparse_free(&work->matrices[i]);
}

static stbddc_status use_every_dependency(const Work *work, Results *results)
{
  TRY(graph_partition(rt, &work->matrices[0], 7, results->part));
  TRY(ordering_compute(rt, &work->matrices[0], 1e9, results->order));
  for (int i = 0; i < COUNT_OF(results->x); i++) results->x[i] = i * i * 31 % 1009;
  for (int variant = 0; variant < 4; variant++) {
    Factor *factor = NULL;
    TRY(factor_create(rt, &work->matrices[variant / 2], variant % 2, "A", &factor));
    factor_solve(factor, 1, results->x);
    factor_destroy(factor);
  }
  for (int i = 0; i < DENSE; i++) results->x[SIZE + i * DENSE + i] = 1e5;
  return dense_invert(rt, DENSE, results->x + SIZE, "A");
}

static void use_once(Results *results)
{
  SCOPED_BY(work_free) Work work = work_create();
  SCOPED_BY(host_state_restore) const HostState host = host_state_enter();
  CHECK_OK(use_every_dependency(&work, results));
}

static int count_threads(void)
{
  DIR *tasks = opendir("/proc/self/task");
  if (!tasks) return -1;
  int count = 0;
  while (readdir(tasks)) count++;
  closedir(tasks);
  return count;
}

/* Runs first, since OpenMP keeps the threads that it has once started. */
static void no_thread_is_started_and_the_openmp_settings_stay(void)
{
  /* This may restart OpenBLAS's own threads, which it stops when MPI forks. */
  SCOPED_BY(host_state_restore) const HostState host = host_state_enter();
  const int before = count_threads();
  omp_set_max_active_levels(3);
  omp_set_num_threads(5);
  use_once(&(Results){0});
  CHECK(omp_get_max_active_levels() == 3 && omp_get_max_threads() == 5);
  if (before < 0) check_skip("this system does not list threads in /proc");
  else CHECK(count_threads() == before);
}

static void openblas_is_serial_only_during_a_call(void)
{
  int (*get)(void);
  void (*set)(int);
  void *symbols[2] = {dlsym(RTLD_DEFAULT, "openblas_get_num_threads"), dlsym(RTLD_DEFAULT, "openblas_set_num_threads")};
  memcpy(&get, &symbols[0], sizeof get);
  memcpy(&set, &symbols[1], sizeof set);
  if (get && set) set(2);
  if (!get || get() != 2) {
    check_skip("the BLAS is not a threaded OpenBLAS");
    return;
  }
  const HostState host = host_state_enter();
  CHECK(get() == 1);
  host_state_restore(&host);
  CHECK(get() == 2);
}

static void the_sequence_of_rand_goes_on(void)
{
  srand(7);
  const int expected[] = {rand(), rand(), rand()};
  srand(7);
  for (int i = 0; i < COUNT_OF(expected); i++) {
    CHECK(rand() == expected[i]);
    use_once(&(Results){0});
  }
}

static atomic_int signals_handled;

static void host_handler(int number, siginfo_t *info, void *context)
{
  (void)number, (void)info, (void)context;
  signals_handled++;
}

static void signal_handlers_keep_their_flags(void)
{
  const int numbers[] = {SIGABRT, SIGTERM};
  for (int i = 0; i < COUNT_OF(numbers); i++) {
    struct sigaction original, after;
    sigaction(numbers[i], &(struct sigaction){.sa_sigaction = host_handler, .sa_flags = SA_SIGINFO}, &original);
    use_once(&(Results){0});
    sigaction(numbers[i], &original, &after);
    CHECK(after.sa_sigaction == host_handler && (after.sa_flags & (SA_SIGINFO | SA_RESETHAND)) == SA_SIGINFO);
  }
}

enum { MOST_MILLISECONDS = 20000 };
static bool terminates_in_rand;

static bool host_handles_sigterm(void)
{
  struct sigaction now;
  sigaction(SIGTERM, NULL, &now);
  return now.sa_sigaction == host_handler;
}

/* METIS calls this, so it can send signals in the midst of a cut: one to the thread, and one to the process. */
__attribute__((visibility("default"))) int rand(void)
{
  if (terminates_in_rand) {
    terminates_in_rand = false;
    raise(SIGTERM);
    for (int waited = 0; waited < MOST_MILLISECONDS && !host_handles_sigterm(); waited++) usleep(1000);
    if (CHECK(host_handles_sigterm())) kill(getpid(), SIGTERM);
    for (int waited = 0; waited < 100 && !signals_handled; waited++) usleep(1000);
  }
  return (int)random();
}

/* As a batch system sends it, for the host to save its state. */
static void sigterm_during_a_cut_reaches_the_host(void)
{
  enum { SIDE = 100 };
  static int32_t calm[SIDE * SIDE], disturbed[SIDE * SIDE];
  SCOPED_BY(sparse_free) Sparse a = model_matrix(rt, (Model){2, SIDE, 1, 0, 0});
  CHECK_OK(graph_partition(rt, &a, 8, calm));
  struct sigaction original;
  sigaction(SIGTERM, &(struct sigaction){.sa_sigaction = host_handler, .sa_flags = SA_SIGINFO}, &original);
  terminates_in_rand = true;
  CHECK_OK(graph_partition(rt, &a, 8, disturbed));
  runtime_clear(rt);
  CHECK(!memcmp(calm, disturbed, sizeof calm));
  for (int waited = 0; waited < MOST_MILLISECONDS && !terminates_in_rand && signals_handled < 2; waited++) usleep(1000);
  if (terminates_in_rand) check_skip("this METIS does not call rand()");
  else CHECK(signals_handled == 2);
  terminates_in_rand = false;
  sigaction(SIGTERM, &original, NULL);
}

/* What METIS and CHOLMOD would comment on: too many parts, and matrices that are not positive definite. */
static int provoke_messages(Work *work)
{
  int refused = 0;
  int32_t part[SIZE];
  for (int32_t parts = SIZE / 2; parts < 2 * SIZE; parts += 91)
    refused += graph_partition(rt, &work->matrices[0], parts, part) != STBDDC_OK;
  for (int i = 0; i < 2; i++) {
    Sparse *a = &work->matrices[i];
    for (int32_t k = 0; k < sparse_count(a); k++) a->values[k] = a->values[k] > 0 ? 1 : 100 * a->values[k];
    Factor *factor = NULL;
    refused += factor_create(rt, a, true, "A", &factor) == STBDDC_ERROR_SINGULAR;
    factor_destroy(factor);
    runtime_clear(rt);
  }
  return refused;
}

static void nothing_is_printed(void)
{
  SCOPED_BY(work_free) Work work = work_create();
  FILE *capture = tmpfile();
  if (!CHECK(capture)) return;
  fflush(NULL);
  const int out = dup(STDOUT_FILENO), err = dup(STDERR_FILENO);
  dup2(fileno(capture), STDOUT_FILENO);
  dup2(fileno(capture), STDERR_FILENO);
  const stbddc_status status = use_every_dependency(&work, &(Results){0});
  const int refused = provoke_messages(&work);
  fflush(NULL);
  dup2(out, STDOUT_FILENO);
  dup2(err, STDERR_FILENO);
  close(out);
  close(err);
  CHECK(status == STBDDC_OK && refused == 2);
  char text[100] = "";
  rewind(capture);
  CHECK_THAT(fread(text, 1, sizeof text - 1, capture) == 0, "printed: %s", text);
  fclose(capture);
}

enum { COPIES = 12 };
typedef struct {
  Work work;
  Results results[COPIES];
} Copies;

static stbddc_status use_copy(void *data, int64_t item, int thread)
{
  Copies *copies = data;
  (void)thread;
  return use_every_dependency(&copies->work, &copies->results[item]);
}

static void threads_get_the_results_of_a_serial_run(void)
{
  static Copies copies;
  static Results serial;
  use_once(&serial);
  copies.work = work_create();
  SCOPED_BY(host_state_restore) const HostState host = host_state_enter();
  rt->threads = 4;
  CHECK_OK(parallel_for(rt, COPIES, use_copy, &copies));
  rt->threads = 1;
  for (const Results *r = copies.results; r < copies.results + COPIES; r++) {
    CHECK(!memcmp(r->part, serial.part, sizeof serial.part) && !memcmp(r->order, serial.order, sizeof serial.order));
    for (int i = 0; i < COUNT_OF(serial.x); i++) {
      if (!CHECK_CLOSE(r->x[i], serial.x[i], 1e-9)) break;
    }
  }
  work_free(&copies.work);
}

static void each_failed_allocation_is_reported_and_leaks_nothing(void)
{
  SCOPED_BY(work_free) Work work = work_create();
  SCOPED_BY(host_state_restore) const HostState host = host_state_enter();
  const int64_t bytes = rt->bytes;
  for (int64_t failing = 1; rt->allocations_until_failure == 0; failing++) {
    rt->allocations_until_failure = failing;
    const stbddc_status status = use_every_dependency(&work, &(Results){0});
    CHECK_STATUS(status, rt->allocations_until_failure == 0 ? STBDDC_ERROR_MEMORY : STBDDC_OK);
    CHECK(rt->bytes == bytes);
    runtime_clear(rt);
  }
  rt->allocations_until_failure = 0;
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  rt->isa = lanes_best_isa();
  RUN(no_thread_is_started_and_the_openmp_settings_stay);
  RUN(openblas_is_serial_only_during_a_call);
  RUN(the_sequence_of_rand_goes_on);
  RUN(signal_handlers_keep_their_flags);
  RUN(sigterm_during_a_cut_reaches_the_host);
  RUN(nothing_is_printed);
  RUN(threads_get_the_results_of_a_serial_run);
  RUN(each_failed_allocation_is_reported_and_leaks_nothing);
  return check_end();
}
