/* Times a simulated rank's computation, in SimGrid's place.
 *
 * Hundreds of ranks wait for the slowest, so one hiccup of the real machine would stall them all. A filter removes two
 * kinds of noise. A shared core is at times much slower, so the time of each stretch between two calls is divided by
 * the slowdown of a fixed loop around it. And every run makes the same calls, so a file for each rank, in the working
 * folder, keeps the least such time in any run. If STOPWATCH_UNFILTERED is set, a stretch counts as it was measured. */
#include "stopwatch.h"

#include <math.h>
#include <mpi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

void smpi_execute(double seconds);
long sg_actor_self_get_pid(void);

enum { MOST_STRETCHES = 1 << 20 };

/* Each piece of computation is an event that slows SimGrid down, so shorter ones than this wait for the next. */
static const double SHORTEST_EVENT = 2e-6;
/* The processor's clock is slow to read. It is asked only this often, for the time that other processes have taken. */
static const double BETWEEN_READINGS = 2e-4;

typedef struct {
  float *least; /* 0 for a stretch that no run has reached */
  int count;
  double owed;
} Stopwatch;

/* The ranks share these, and only one runs at a time. */
static Stopwatch ranks[MOST_RANKS];
static double started;
static bool is_filtered;

/* The parentheses keep SimGrid's macro from making this the simulated clock. */
static double read_clock(clockid_t clock)
{
  struct timespec now;
  (clock_gettime)(clock, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static double processor_seconds(void)
{
  static double last_reading, lost;
  const double now = read_clock(CLOCK_MONOTONIC);
  if (now - last_reading < BETWEEN_READINGS) return now - lost;
  const double used = read_clock(CLOCK_THREAD_CPUTIME_ID);
  last_reading = read_clock(CLOCK_MONOTONIC);
  lost = last_reading - used;
  return used;
}

static double time_fixed_loop(void)
{
  enum { LENGTH = 512, SWEEPS = 8, TRIES = 3 };
  static volatile double values[LENGTH];
  double least = INFINITY;
  for (int attempt = 0; attempt < TRIES; attempt++) {
    const double start = read_clock(CLOCK_MONOTONIC);
    for (int sweep = 0; sweep < SWEEPS; sweep++)
#pragma GCC unroll 4
      for (int i = 0; i < LENGTH; i++) values[i] = 0.5 * values[i] + 1;
    least = fmin(least, read_clock(CLOCK_MONOTONIC) - start);
  }
  return least;
}

/* Of the core, against its best in this run. It is the lesser of the readings before and after the latest stretch. */
static double find_slowdown(double now)
{
  static double last_reading, latest = INFINITY, best = INFINITY;
  if (now - last_reading < BETWEEN_READINGS) return latest / best;
  const double before = latest;
  last_reading = now;
  latest = time_fixed_loop();
  best = fmin(best, latest);
  return fmin(before, latest) / best;
}

/* Any call of MPI would cost as much as a short stretch. */
long own_actor(void)
{
  const long actor = sg_actor_self_get_pid();
  if (actor >= MOST_RANKS) abort();
  return actor;
}

static FILE *open_times(const char *mode)
{
  char name[32];
  snprintf(name, sizeof name, "times-%ld", own_actor());
  return fopen(name, mode);
}

void end_stretch(void)
{
  const double now = processor_seconds(), seconds = fmax(now - started, 1e-9);
  const float undisturbed = (float)(seconds / find_slowdown(now));
  Stopwatch *own = &ranks[own_actor()];
  if (own->count == MOST_STRETCHES) abort();
  float *least = &own->least[own->count++];
  if (*least == 0 || undisturbed < *least) *least = undisturbed;
  own->owed += is_filtered ? *least : seconds;
  if (own->owed < SHORTEST_EVENT) return;
  smpi_execute(own->owed);
  own->owed = 0;
}

void add_delay(double seconds)
{
  ranks[own_actor()].owed += seconds;
}

int begin_stretch(int result)
{
  started = processor_seconds();
  return result;
}

int MPI_Init(int *argc, char ***argv)
{
  const int result = PMPI_Init(argc, argv);
  Stopwatch *own = &ranks[own_actor()];
  is_filtered = !getenv("STOPWATCH_UNFILTERED");
  if (!(own->least = calloc(MOST_STRETCHES, sizeof(float)))) abort();
  FILE *file = open_times("rb");
  if (file && (!fread(own->least, sizeof(float), MOST_STRETCHES, file) || fclose(file))) abort();
  return begin_stretch(result);
}

int MPI_Finalize(void)
{
  Stopwatch *own = &ranks[own_actor()];
  FILE *file = open_times("wb");
  if (!file || !fwrite(own->least, sizeof(float), own->count, file) || fclose(file)) abort();
  free(own->least);
  return PMPI_Finalize();
}

/* With those of reductions.c, every call in which a rank can give way to another. */
#define TIMED(name, parameters, ...)                                                                                   \
  int MPI_##name parameters                                                                                            \
  {                                                                                                                    \
    end_stretch();                                                                                                     \
    return begin_stretch(PMPI_##name(__VA_ARGS__));                                                                    \
  }
#define IN const void *in, int in_count, MPI_Datatype in_type
#define OUT void *out, int out_count, MPI_Datatype out_type
#define PEER int peer, int tag, MPI_Comm comm

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): each MPI has its own names */
TIMED(Barrier, (MPI_Comm comm), comm)
TIMED(Bcast, (OUT, int root, MPI_Comm comm), out, out_count, out_type, root, comm)
TIMED(Comm_dup, (MPI_Comm comm, MPI_Comm *copy), comm, copy)
TIMED(Comm_split, (MPI_Comm comm, int colour, int key, MPI_Comm *part), comm, colour, key, part)
TIMED(Comm_split_type, (MPI_Comm comm, int type, int key, MPI_Info info, MPI_Comm *part), comm, type, key, info, part)
TIMED(Irecv, (OUT, PEER, MPI_Request *request), out, out_count, out_type, peer, tag, comm, request)
TIMED(Isend, (IN, PEER, MPI_Request *request), in, in_count, in_type, peer, tag, comm, request)
TIMED(Recv, (OUT, PEER, MPI_Status *status), out, out_count, out_type, peer, tag, comm, status)
TIMED(Send, (IN, PEER), in, in_count, in_type, peer, tag, comm)
TIMED(Sendrecv, (IN, int to, int to_tag, OUT, PEER, MPI_Status *status), in, in_count, in_type, to, to_tag, out,
      out_count, out_type, peer, tag, comm, status)
TIMED(Wait, (MPI_Request * request, MPI_Status *status), request, status)

/* These wait for nobody. They are timed so that SimGrid's work in them is not taken for the library's. */
TIMED(Get_count, (const MPI_Status *status, MPI_Datatype type, int *count), status, type, count)
TIMED(Type_commit, (MPI_Datatype * type), type)
TIMED(Type_contiguous, (int count, MPI_Datatype old, MPI_Datatype *type), count, old, type)
TIMED(Type_free, (MPI_Datatype * type), type)
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
