/* The one place where threads start, and the guard that leaves the host's process as it was found. */
#pragma once
#include "base/runtime.h"

/* One item of a loop. `thread` is below rt->threads, and picks the work space. */
typedef stbddc_status (*Task)(void *data, int64_t item, int thread);

/* Runs items 0 to count - 1 on rt->threads threads, and returns the recorded failure if one of them fails.
 * Subnormal numbers are flushed to zero meanwhile: decaying marches produce them, and they are very slow. Parallel
 * regions inside a task, such as CHOLMOD's, get no threads. */
stbddc_status parallel_for(Runtime *rt, int64_t count, Task task, void *data);

/* A rank's share of the cores that it may run on, which `sharers` ranks may use, within its control group's quota. */
int parallel_count_cores(int sharers, int ranks_on_node);

/* The threads to use: those `wished` if that is positive, else OMP_NUM_THREADS if it is set, else one for each core.
 * With a BLAS that is not safe in threads it is one. */
int parallel_choose_threads(int64_t wished, int cores);

/* Logs the reason, if the BLAS has kept parallel_choose_threads from using more. */
void parallel_log_limit(Runtime *rt);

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
