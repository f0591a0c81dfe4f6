/* What every part of the library needs: the usual standard headers, and from its context a place for the first failure,
 * the log, and the accounts of time and memory. */
#pragma once
#include <float.h>
#include <math.h>
#include <stbddc.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { MESSAGE_SIZE = 512 };

/* The instruction sets that the lane kernels are built for, in ascending order. */
typedef enum { ISA_PORTABLE, ISA_AVX2, ISA_AVX512 } Isa;

/* What the seconds of a call are counted under. */
typedef enum {
  PHASE_SETUP,
  PHASE_PARTITION,
  PHASE_ASSEMBLY,
  PHASE_FACTOR,
  PHASE_COARSE,
  PHASE_SOLVE,
  PHASE_LOAD,
  PHASE_ITERATE,
  PHASE_OUTPUT,
  PHASE_CALLBACK,
  PHASE_COUNT
} Phase;

typedef struct Runtime {
  stbddc_status status; /* the first failure of the current call */
  bool agreed;          /* every rank knows of it */
  char message[MESSAGE_SIZE];

  stbddc_log_fn log; /* NULL on all ranks but the first */
  void *log_user;

  int threads;
  int equipped_threads; /* see parallel_equip */
  Isa isa;

  double seconds[PHASE_COUNT]; /* of the current call */
  int64_t bytes, peak_bytes;
  int64_t allocations_until_failure; /* for fault injection; 0 means never */
} Runtime;

/* Records a failure unless the current call has one already, and returns `status`. Safe in threads. */
stbddc_status runtime_fail(Runtime *rt, stbddc_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Forgets the recorded failure: at the start of a call, or to recover from it. The message stays readable. */
void runtime_clear(Runtime *rt);

void runtime_log(Runtime *rt, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Copies text to a caller's buffer, cut to fit. */
stbddc_status text_copy(const char *text, char *buffer, int64_t size);

/* Seconds on a clock that never goes back. */
double clock_seconds(void);

static inline void count_seconds(Runtime *rt, Phase phase, double start)
{
  rt->seconds[phase] += clock_seconds() - start;
}

/* The comma shows static analysers that a failure is never STBDDC_OK. */
#define FAIL(rt, status, ...) (runtime_fail(rt, status, __VA_ARGS__), (stbddc_status)(status))

#define TRY(call)                                                                                                      \
  do {                                                                                                                 \
    const stbddc_status tried_ = (call);                                                                               \
    if (tried_) return tried_;                                                                                         \
  } while (0)

#define REQUIRE(rt, condition, status, ...)                                                                            \
  do {                                                                                                                 \
    if (!(condition)) return FAIL(rt, status, __VA_ARGS__);                                                            \
  } while (0)

#define UNUSED __attribute__((unused))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

static inline int64_t divide_up(int64_t a, int64_t b)
{
  return a / b + (a % b != 0);
}
