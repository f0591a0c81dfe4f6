#include "base/memory.h"
#include "base/control_group.h"
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)0)
#endif

enum { ALIGNMENT = 64, HUGE_PAGE = 1 << 21, STAGGER = 33 * ALIGNMENT, STAGGERS = 31 };

/* Stands just before each block. */
typedef struct {
  Runtime *rt;
  void *start;
  int64_t bytes;
  size_t mapped; /* from `start` on; 0 for a block of the heap */
  int owners;
} Header;

static Header *header_of(void *block)
{
  return (Header *)block - 1;
}

static bool failure_is_injected(Runtime *rt)
{
  return __atomic_load_n(&rt->allocations_until_failure, __ATOMIC_RELAXED) > 0 &&
         __atomic_sub_fetch(&rt->allocations_until_failure, 1, __ATOMIC_RELAXED) == 0;
}

static void account(Runtime *rt, int64_t bytes)
{
  const int64_t now = __atomic_add_fetch(&rt->bytes, bytes, __ATOMIC_RELAXED);
  int64_t peak = __atomic_load_n(&rt->peak_bytes, __ATOMIC_RELAXED);
  while (now > peak) {
    if (__atomic_compare_exchange_n(&rt->peak_bytes, &peak, now, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) break;
  }
}

static char *align_up(char *pointer, uintptr_t alignment)
{
  return pointer + (-(uintptr_t)pointer & (alignment - 1));
}

/* The first touch of small pages costs more than a pass over a vector. So a large block begins with a huge page, and
 * has another for its end if it fills half of one. */
static size_t huge_bytes(int64_t bytes)
{
  return bytes < HUGE_PAGE ? 0 : (size_t)(bytes + HUGE_PAGE / 2) / HUGE_PAGE * HUGE_PAGE;
}

static char *place_block(char *start, int64_t bytes)
{
  if (!huge_bytes(bytes)) return align_up(start + sizeof(Header), ALIGNMENT);
  char *block = align_up(start + sizeof(Header), HUGE_PAGE);
#ifdef MADV_HUGEPAGE
  madvise(block, huge_bytes(bytes), MADV_HUGEPAGE);
#endif
  /* Vectors that are read side by side would else compete for the same sets of the cache. */
  return block + (uintptr_t)block / HUGE_PAGE % STAGGERS * STAGGER;
}

/* A large block gets pages of its own. From the heap, it would be cleared whole, with its room for alignment and for
 * growth, and would stay in the process after it is freed. */
static char *get_zeros(size_t taken, bool is_mapped)
{
  if (!is_mapped) return calloc(taken, 1);
  void *start = mmap(NULL, taken, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return start == MAP_FAILED ? NULL : start;
}

/* The system promises more than it has, and kills the process that takes it at its word. */
static bool can_fit(const Runtime *rt, int64_t bytes)
{
  return bytes < 8 * (int64_t)HUGE_PAGE || bytes <= memory_share(1) - __atomic_load_n(&rt->bytes, __ATOMIC_RELAXED);
}

void *memory_allocate(Runtime *rt, int64_t count, size_t size)
{
  int64_t bytes = 0;
  const bool possible =
      count >= 0 && !__builtin_mul_overflow(count, size, &bytes) && bytes < INT64_MAX / 2 && can_fit(rt, bytes);
  const size_t huge = huge_bytes(bytes);
  const size_t mapped = huge ? MAX((size_t)bytes, huge) + sizeof(Header) + HUGE_PAGE + STAGGERS * STAGGER : 0;
  const size_t taken = mapped ? mapped : (size_t)bytes + sizeof(Header) + ALIGNMENT;
  char *start = possible && !failure_is_injected(rt) ? get_zeros(taken, mapped) : NULL;
  if (!start) {
    runtime_fail(rt, STBDDC_ERROR_MEMORY, "out of memory: %.1f MB more were needed, with %.1f MB in use",
                 1e-6 * (double)count * (double)size, 1e-6 * (double)__atomic_load_n(&rt->bytes, __ATOMIC_RELAXED));
    return NULL;
  }
  char *block = place_block(start, bytes);
  *header_of(block) = (Header){rt, start, bytes, mapped, 1};
  /* The room for alignment would hide small overruns from AddressSanitizer. */
  ASAN_POISON_MEMORY_REGION(block + bytes, (size_t)(start + taken - block - bytes));
  account(rt, bytes);
  return block;
}

void *memory_retain(void *block)
{
  __atomic_add_fetch(&header_of(block)->owners, 1, __ATOMIC_RELAXED);
  return block;
}

void memory_free(void *block)
{
  if (!block || __atomic_sub_fetch(&header_of(block)->owners, 1, __ATOMIC_ACQ_REL)) return;
  const Header header = *header_of(block);
  account(header.rt, -header.bytes);
  ASAN_UNPOISON_MEMORY_REGION(header.start, header.mapped);
  if (header.mapped) munmap(header.start, header.mapped);
  else free(header.start);
}

void memory_free_scoped(void *address_of_pointer)
{
  void *block;
  memcpy(&block, address_of_pointer, sizeof block);
  memory_free(block);
}

void memory_release(int count, void *const *addresses_of_pointers)
{
  for (int i = 0; i < count; i++) {
    memory_free_scoped(addresses_of_pointers[i]);
    memset(addresses_of_pointers[i], 0, sizeof(void *));
  }
}

bool memory_can_get(int64_t bytes)
{
  void *volatile block = malloc((size_t)bytes);
  const bool is_got = block != NULL;
  free(block);
  return is_got;
}

int64_t memory_limit(void)
{
  int64_t bytes = INT64_MAX;
  const int limits[] = {RLIMIT_AS, RLIMIT_DATA};
  for (int i = 0; i < COUNT_OF(limits); i++) {
    struct rlimit limit;
    if (!getrlimit(limits[i], &limit) && limit.rlim_cur < (rlim_t)bytes) bytes = (int64_t)limit.rlim_cur;
  }
  return bytes;
}

/* What the processes of a job on this machine have together. It is looked up once, since every solve asks. */
static int64_t shared_memory(void)
{
  static int64_t known;
  int64_t bytes = __atomic_load_n(&known, __ATOMIC_RELAXED);
  if (bytes) return bytes;
  const int64_t installed = (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE), cap = control_group_memory();
  bytes = installed > 0 ? MIN(installed, cap) : cap;
  __atomic_store_n(&known, bytes, __ATOMIC_RELAXED);
  return bytes;
}

/* MPI and the BLAS map some hundred megabytes before any work begins. 0 if the system does not tell. */
static double pages_mapped(void)
{
  char text[32] = "";
  FILE *file = fopen("/proc/self/statm", "re");
  if (!file) return 0;
  const double pages = fgets(text, sizeof text, file) ? (double)strtoll(text, NULL, 10) : 0;
  fclose(file);
  return pages;
}

int64_t memory_share(int processes)
{
  const int64_t share = shared_memory() / processes, limit = memory_limit();
  return MIN(share, limit);
}

int64_t memory_left(int processes, int64_t held)
{
  struct rlimit limit;
  const int64_t left = memory_share(processes) - held;
  if (getrlimit(RLIMIT_AS, &limit) || limit.rlim_cur == RLIM_INFINITY) return left;
  const int64_t unmapped = (int64_t)limit.rlim_cur - (int64_t)pages_mapped() * sysconf(_SC_PAGESIZE);
  return MIN(left, unmapped);
}
