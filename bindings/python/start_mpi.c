/* What the Python package needs of MPI itself, whose constants ctypes cannot know. The library never starts MPI. */
#include <pthread.h>
#include <stbddc.h>
#include <stdlib.h>
#include <unistd.h>

STBDDC_API int stbddc_python_start_mpi(int *world);
STBDDC_API void stbddc_python_limit_exit(void);
STBDDC_API void stbddc_python_abort(void);

/* A rank that fails waits so long for the others to end too, or at least to print their own errors. */
enum { PATIENCE_MS = 1000 };
/* After an uncaught exception, Python gets so long for its exit handlers and destructors. */
enum { EXIT_LIMIT_S = 4 };

static MPI_Comm ending;
static pid_t starter; /* the process that has started MPI here, or 0 */

static int is_running(void)
{
  int started, ended;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  return started && !ended;
}

static int has_other_ranks(void)
{
  int ranks = 1;
  if (is_running()) MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  return ranks > 1;
}

/* MPI_Finalize waits for all ranks, and the others may be waiting in a collective call for one that has failed. */
static void end_mpi(int status, void *unused)
{
  (void)unused;
  if (starter != getpid() || !is_running()) return;
  MPI_Request request;
  MPI_Ibarrier(ending, &request);
  for (int waited = 0, is_over = 0; !MPI_Test(&request, &is_over, MPI_STATUS_IGNORE) && !is_over; usleep(1000))
    if (status && waited++ == PATIENCE_MS) MPI_Abort(ending, status);
  MPI_Comm_free(&ending); /* NOLINT(clang-analyzer-optin.mpi.MPI-Checker): MPI_Test has completed the request */
  MPI_Finalize();
}

/* Starts MPI unless it is running, and then also ends it with the process. `world` receives MPI_COMM_WORLD as an
 * integer. */
int stbddc_python_start_mpi(int *world)
{
  int started, provided;
  MPI_Initialized(&started);
  /* Any Python thread may make a context. */
  if (!started && !MPI_Init_thread(NULL, NULL, MPI_THREAD_MULTIPLE, &provided)) {
    starter = getpid();
    if (MPI_Comm_dup(MPI_COMM_WORLD, &ending) || on_exit(end_mpi, NULL)) return 1;
  }
  if (!is_running()) return 1;
#ifdef MPI_ABI_VERSION
  *world = MPI_Comm_toint(MPI_COMM_WORLD);
#else
  *world = MPI_Comm_c2f(MPI_COMM_WORLD);
#endif
  return 0;
}

/* This thread may not call MPI_Abort, since the main one is inside MPI. The launcher ends the other ranks. */
static void *exit_later(void *unused)
{
  (void)unused;
  for (unsigned left = EXIT_LIMIT_S; left;) left = sleep(left);
  _exit(EXIT_FAILURE);
}

/* Ends the process after an uncaught exception, even if another package's clean-up waits for the other ranks. */
void stbddc_python_limit_exit(void)
{
  pthread_t thread;
  if (has_other_ranks() && !pthread_create(&thread, NULL, exit_later, NULL)) pthread_detach(thread);
}

/* Ends the job after an uncaught exception, before the package that has started MPI can wait in MPI_Finalize. */
void stbddc_python_abort(void)
{
  if (starter || !has_other_ranks()) return;
  sleep(PATIENCE_MS / 1000);
  MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}
