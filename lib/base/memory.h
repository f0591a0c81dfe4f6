/* Allocation that is zeroed, aligned for the widest vectors, counted, and reports its failure. Safe in threads. */
#pragma once
#include "base/runtime.h"

/* NULL only after a recorded failure, never for a count of 0. */
void *memory_allocate(Runtime *rt, int64_t count, size_t size);

/* Returns the block, which then has one more owner, and lives until each has freed it. None may change it any more. */
void *memory_retain(void *block);

/* Accepts NULL. */
void memory_free(void *block);

void memory_free_scoped(void *address_of_pointer);
void memory_release(int count, void *const *addresses_of_pointers);

/* Whether a dependency could allocate so much now. No page is touched. */
bool memory_can_get(int64_t bytes);

/* The limit on this process's address space or data, or INT64_MAX. */
int64_t memory_limit(void);

/* The most that this process could get: its share of the machine's or its control group's memory, or its own limit. */
int64_t memory_share(int processes);

/* What is left of that share when the library holds so many bytes. */
int64_t memory_left(int processes, int64_t held);

/* Points `pointer` at `count` new zeroed items, or returns the failure. */
#define ALLOCATE(rt, pointer, count)                                                                                   \
  do {                                                                                                                 \
    (pointer) = memory_allocate(rt, count, sizeof(__typeof__(*(pointer))));                                            \
    if (!(pointer)) return STBDDC_ERROR_MEMORY;                                                                        \
  } while (0)

/* Frees up to eight pointers, and sets them to NULL. A ninth does not compile. */
#define RELEASE(...)                                                                                                   \
  RELEASE_EACH(__VA_ARGS__, NO_BLOCK, NO_BLOCK, NO_BLOCK, NO_BLOCK, NO_BLOCK, NO_BLOCK, NO_BLOCK, NO_BLOCK)
#define RELEASE_EACH(a, b, c, d, e, f, g, h, ninth, ...)                                                               \
  memory_release(8, (void *[]){&(a), &(b), &(c), &(d), &(e), &(f), &(g), &(h),                                         \
                               _Generic(ninth, struct NoBlock *                                                        \
                                        : NULL)})
#define NO_BLOCK ((struct NoBlock *){NULL})
struct NoBlock;

/* Exchanges two variables. With a SCOPED one, it installs a finished result and frees the old one. */
#define SWAP(a, b)                                                                                                     \
  do {                                                                                                                 \
    __typeof__(a) swapped_ = (a);                                                                                      \
    (a) = (b);                                                                                                         \
    (b) = swapped_;                                                                                                    \
  } while (0)

/* Frees a temporary on every way out of its scope:  SCOPED double *work = NULL;  ALLOCATE(rt, work, n); */
#define SCOPED __attribute__((cleanup(memory_free_scoped)))

/* The same for a struct with a function of its own:  SCOPED_BY(sparse_free) Sparse a = {0}; */
#define SCOPED_BY(function) __attribute__((cleanup(function)))
