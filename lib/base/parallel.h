/* The one place where threads start, and the guard that leaves the host's process as it was found. */
#pragma once
#include "base/runtime.h"

/* One item of a loop. `thread` is below rt->threads, and picks the work space. */
typedef stbddc_status (*Task)(void *data, int64_t item, int thread);

/* Runs items 0 to count - 1 on rt->threads threads, and returns the recorded failure if one of them fails.
 * Subnormal numbers are flushed to zero meanwhile: decaying marches produce them, and they are very slow. Parallel
 * regions inside a task, such as CHOLMOD's, get no threads. */
stbddc_status parallel_for(Runtime *rt, int64_t count, Task task, void *data);

/* The threads to use when `ranks_on_node` ranks share this machine. OMP_NUM_THREADS decides if it is set. */
int parallel_default_threads(int ranks_on_node);

/* Under a limit on memory, gets rt->threads threads their stacks and BLAS buffers now, or fails. Left to find that
 * there is no room, OpenMP would exit and OpenBLAS would try for ever. */
stbddc_status parallel_equip(Runtime *rt);

/* What a call into the library changes in the process, and must put back. */
typedef struct {
  int blas_threads;
  int openmp_threads;
  unsigned float_control;
} HostState;

/* Makes the BLAS serial, since our own threads call it, and sets default rounding with no floating-point traps. */
HostState host_state_enter(void);
void host_state_restore(const HostState *host);
