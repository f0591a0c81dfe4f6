#include "base/parallel.h"
#include "base/control_group.h"
#include "base/memory.h"
#include <dlfcn.h>
#include <omp.h>
#include <pthread.h>
#include <stdlib.h>

#if defined(__x86_64__)
#include <xmmintrin.h>
enum { FLOAT_DEFAULT = 0x1f80, FLOAT_FLUSH = FLOAT_DEFAULT | 0x8040 };

static unsigned float_control_swap(unsigned control)
{
  const unsigned before = _mm_getcsr();
  _mm_setcsr(control);
  return before;
}
#elif defined(__aarch64__)
enum { FLOAT_DEFAULT = 0, FLOAT_FLUSH = 1 << 24 };

static unsigned float_control_swap(unsigned control)
{
  uint64_t before;
  __asm__ volatile("mrs %0, fpcr" : "=r"(before));
  __asm__ volatile("msr fpcr, %0" : : "r"((uint64_t)control));
  return (unsigned)before;
}
#else
enum { FLOAT_DEFAULT = 0, FLOAT_FLUSH = 0 };

static unsigned float_control_swap(unsigned control)
{
  return control;
}
#endif

enum {
  /* What OpenBLAS takes for each thread that is in it at once, and keeps. */
  BLAS_BUFFER_BYTES = 129 << 20,
  /* With its stack and heap, a thread takes about half of this in address space. */
  LIMIT_FOR_A_THREAD = 400 << 20
};

enum { MOST_RANGES = 64 };

/* The items are cut into a range for each thread. So a thread meets the same data in one loop after the other, and
 * finds them in its own cache. One that has finished its range helps with the others. */
typedef struct {
  Task task;
  void *data;
  int64_t count;
  int range_count;
  stbddc_status status;
  struct {
    _Alignas(64) int64_t count;
  } taken[MOST_RANGES];
} Loop;

static void take_range(Loop *loop, int range, int thread)
{
  const int64_t first = loop->count * range / loop->range_count, end = loop->count * (range + 1) / loop->range_count;
  while (!__atomic_load_n(&loop->status, __ATOMIC_RELAXED)) {
    const int64_t item = first + __atomic_fetch_add(&loop->taken[range].count, 1, __ATOMIC_RELAXED);
    if (item >= end) break;
    const stbddc_status status = loop->task(loop->data, item, thread);
    if (status) __atomic_store_n(&loop->status, status, __ATOMIC_RELAXED);
  }
}

static void take_items(Loop *loop, int thread)
{
  const unsigned control = float_control_swap(FLOAT_FLUSH);
  const int levels = omp_get_max_active_levels();
  omp_set_max_active_levels(0);
  for (int i = 0; i < loop->range_count; i++) take_range(loop, (thread + i) % loop->range_count, thread);
  omp_set_max_active_levels(levels);
  float_control_swap(control);
}

stbddc_status parallel_for(Runtime *rt, int64_t count, Task task, void *data)
{
  Loop loop;
  loop.task = task, loop.data = data, loop.count = count, loop.status = STBDDC_OK;
  loop.range_count = (int)MAX(1, MIN(MIN(rt->threads, MOST_RANGES), count));
  for (int range = 0; range < loop.range_count; range++) loop.taken[range].count = 0;
  if (rt->threads > 1 && count > 1) {
    const int levels = omp_get_max_active_levels();
#pragma omp parallel num_threads(rt->threads)
    take_items(&loop, omp_get_thread_num());
    /* Some OpenMP libraries keep one such setting for all threads. */
    omp_set_max_active_levels(levels);
  } else {
    take_items(&loop, 0);
  }
  return loop.status && rt->status ? rt->status : loop.status;
}

int parallel_count_cores(int sharers, int ranks_on_node)
{
  const int64_t quota = control_group_cores() / ranks_on_node;
  return (int)MAX(1, MIN(omp_get_num_procs() / sharers, quota));
}

/* OpenBLAS's serial build has no locks around its buffers, so two threads in it spoil each other's results. */
static bool blas_is_safe_in_threads(void)
{
  int (*get_parallel)(void);
  void *symbol = dlsym(RTLD_DEFAULT, "openblas_get_parallel");
  memcpy(&get_parallel, &symbol, sizeof get_parallel);
  return !symbol || get_parallel();
}

int parallel_choose_threads(int64_t wished, int cores)
{
  const int allowed = omp_get_max_threads();
  if (!blas_is_safe_in_threads()) return 1;
  if (wished > 0) return (int)wished;
  if (getenv("OMP_NUM_THREADS")) return allowed;
  return (int)MAX(1, MIN(MIN(allowed, cores), memory_limit() / LIMIT_FOR_A_THREAD));
}

void parallel_log_limit(Runtime *rt)
{
  if (rt->log && !blas_is_safe_in_threads())
    runtime_log(rt,
                "each rank uses one thread, since OpenBLAS's serial build is not safe in more; its pthread build is");
}

static stbddc_status do_nothing(void *data UNUSED, int64_t item UNUSED, int thread UNUSED)
{
  return STBDDC_OK;
}

static bool start_threads(Runtime *rt)
{
  pthread_attr_t defaults;
  size_t stack = 0;
  pthread_attr_init(&defaults);
  pthread_attr_getstacksize(&defaults, &stack);
  pthread_attr_destroy(&defaults);
  return memory_can_get(rt->threads * (int64_t)stack) && !parallel_for(rt, rt->threads, do_nothing, NULL);
}

/* Holds `count` at once, so that OpenBLAS has as many in store afterwards. */
static bool stock_blas_buffers(int count)
{
  void *(*take)(int);
  void (*give_back)(void *);
  void *symbols[2] = {dlsym(RTLD_DEFAULT, "blas_memory_alloc"), dlsym(RTLD_DEFAULT, "blas_memory_free")};
  if (!count || !symbols[0] || !symbols[1]) return true;
  memcpy(&take, &symbols[0], sizeof take);
  memcpy(&give_back, &symbols[1], sizeof give_back);
  void *buffer = memory_can_get(BLAS_BUFFER_BYTES) ? take(0) : NULL;
  if (!buffer) return false;
  const bool has_the_rest = stock_blas_buffers(count - 1);
  give_back(buffer);
  return has_the_rest;
}

stbddc_status parallel_equip(Runtime *rt)
{
  if (rt->threads <= rt->equipped_threads || memory_limit() == INT64_MAX) return STBDDC_OK;
  REQUIRE(rt, start_threads(rt) && stock_blas_buffers(rt->threads), STBDDC_ERROR_MEMORY,
          "out of memory: OpenBLAS and OpenMP need about 140 MB for each thread, and the process's limit of %.0f MB "
          "leaves no room for %d; raise the limit%s",
          1e-6 * (double)memory_limit(), rt->threads, rt->threads > 1 ? ", or lower the option \"threads\"" : "");
  rt->equipped_threads = rt->threads;
  return STBDDC_OK;
}

/* Returns the count before. Looked up at run time, because the BLAS in the process may not be OpenBLAS. */
static int blas_threads_swap(int threads)
{
  int (*get)(void);
  void (*set)(int);
  void *symbols[2] = {dlsym(RTLD_DEFAULT, "openblas_get_num_threads"), dlsym(RTLD_DEFAULT, "openblas_set_num_threads")};
  if (!symbols[0] || !symbols[1]) return 1;
  memcpy(&get, &symbols[0], sizeof get);
  memcpy(&set, &symbols[1], sizeof set);
  const int before = get();
  if (before != threads) set(threads);
  return before;
}

HostState host_state_enter(void)
{
  HostState host = {.openmp_threads = omp_get_max_threads(), .float_control = float_control_swap(FLOAT_DEFAULT)};
  host.blas_threads = blas_threads_swap(1);
  /* OpenBLAS built for OpenMP has just changed this too. */
  omp_set_num_threads(host.openmp_threads);
  return host;
}

void host_state_restore(const HostState *host)
{
  if (host->blas_threads != 1) blas_threads_swap(host->blas_threads);
  omp_set_num_threads(host->openmp_threads);
  float_control_swap(host->float_control);
}
