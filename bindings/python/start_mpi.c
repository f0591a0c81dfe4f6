/* What the Python package needs of MPI itself, whose constants ctypes cannot know. The library never starts MPI. */
#include <stbddc.h>
#include <stdlib.h>
#include <unistd.h>

STBDDC_API int stbddc_python_start_mpi(int *world);
STBDDC_API void stbddc_python_abort(void);

/* A rank that fails waits so long for the others to end too, or at least to print their own errors. */
enum { PATIENCE_MS = 1000 };

static MPI_Comm ending;
static pid_t starter; /* the process that has started MPI here, or 0 */

static int is_running(void)
{
  int started, ended;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  return started && !ended;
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

/* Ends the job after an uncaught exception, before the package that has started MPI can wait in MPI_Finalize. */
void stbddc_python_abort(void)
{
  int ranks = 1;
  if (!starter && is_running()) MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (ranks == 1) return;
  sleep(PATIENCE_MS / 1000);
  MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}
