/* What the Python package needs of MPI itself, whose constants ctypes cannot know. The library never starts MPI. */
#include <stbddc.h>
#include <stddef.h>

STBDDC_API int stbddc_python_start_mpi(int *world, int *started);
STBDDC_API void stbddc_python_end_mpi(void);

/* Starts MPI unless it is running, and says whether it did. `world` receives Fortran's MPI_COMM_WORLD. */
int stbddc_python_start_mpi(int *world, int *started)
{
  int running, ended, provided;
  MPI_Finalized(&ended);
  MPI_Initialized(&running);
  /* Any Python thread may make a context, or collect one. */
  if (ended || (!running && MPI_Init_thread(NULL, NULL, MPI_THREAD_MULTIPLE, &provided))) return 1;
  *started = !running;
  *world = MPI_Comm_c2f(MPI_COMM_WORLD);
  return 0;
}

void stbddc_python_end_mpi(void)
{
  int ended;
  MPI_Finalized(&ended);
  if (!ended) MPI_Finalize();
}
