/* Times a simulated rank's computation, in SimGrid's place.
 *
 * Hundreds of ranks wait for the slowest, so one hiccup of the real machine would stall them all. But every run makes
 * the same calls. So each stretch between two of them counts with the least time that it has taken in any run, and a
 * file for each rank, in the working folder, keeps those times. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

void smpi_execute(double seconds);

enum { MOST_RANKS = 8192, MOST_STRETCHES = 1 << 15 };

/* The ranks share these, and only one runs at a time. */
static struct {
  float *least; /* 0 for a stretch that no run has reached */
  int count;
} ranks[MOST_RANKS];
static double started;

/* The parentheses keep SimGrid's macro from making this the simulated clock. */
static double processor_seconds(void)
{
  struct timespec now;
  (clock_gettime)(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int own_rank(void)
{
  int rank;
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

static FILE *open_times(const char *mode)
{
  char name[32];
  snprintf(name, sizeof name, "times-%d", own_rank());
  return fopen(name, mode);
}

static void end_stretch(void)
{
  const float seconds = (float)(processor_seconds() - started);
  const int rank = own_rank();
  if (ranks[rank].count == MOST_STRETCHES) abort();
  float *least = &ranks[rank].least[ranks[rank].count++];
  if (*least == 0 || seconds < *least) *least = seconds;
  smpi_execute(*least);
}

static int begin_stretch(int result)
{
  started = processor_seconds();
  return result;
}

int MPI_Init(int *argc, char ***argv)
{
  const int result = PMPI_Init(argc, argv), rank = own_rank();
  if (rank >= MOST_RANKS || !(ranks[rank].least = calloc(MOST_STRETCHES, sizeof(float)))) abort();
  FILE *file = open_times("rb");
  if (file && (!fread(ranks[rank].least, sizeof(float), MOST_STRETCHES, file) || fclose(file))) abort();
  return begin_stretch(result);
}

int MPI_Finalize(void)
{
  const int rank = own_rank();
  FILE *file = open_times("wb");
  if (!file || !fwrite(ranks[rank].least, sizeof(float), ranks[rank].count, file) || fclose(file)) abort();
  free(ranks[rank].least);
  return PMPI_Finalize();
}

/* Every call in which a rank can give way to another. */
#define TIMED(name, parameters, ...)                                                                                   \
  int MPI_##name parameters                                                                                            \
  {                                                                                                                    \
    end_stretch();                                                                                                     \
    return begin_stretch(PMPI_##name(__VA_ARGS__));                                                                    \
  }
#define IN const void *in, int in_count, MPI_Datatype in_type
#define OUT void *out, int out_count, MPI_Datatype out_type
#define OUT_PARTS void *out, const int *out_counts, const int *out_starts, MPI_Datatype out_type
#define PEER int peer, int tag, MPI_Comm comm
#define REDUCTION const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): each MPI has its own names */
TIMED(Allgather, (IN, OUT, MPI_Comm comm), in, in_count, in_type, out, out_count, out_type, comm)
TIMED(Allgatherv, (IN, OUT_PARTS, MPI_Comm comm), in, in_count, in_type, out, out_counts, out_starts, out_type, comm)
TIMED(Allreduce, (REDUCTION), in, out, count, type, op, comm)
TIMED(Alltoall, (IN, OUT, MPI_Comm comm), in, in_count, in_type, out, out_count, out_type, comm)
TIMED(Alltoallv, (const void *in, const int *counts, const int *starts, MPI_Datatype type, OUT_PARTS, MPI_Comm comm),
      in, counts, starts, type, out, out_counts, out_starts, out_type, comm)
TIMED(Barrier, (MPI_Comm comm), comm)
TIMED(Bcast, (OUT, int root, MPI_Comm comm), out, out_count, out_type, root, comm)
TIMED(Comm_dup, (MPI_Comm comm, MPI_Comm *copy), comm, copy)
TIMED(Comm_split, (MPI_Comm comm, int colour, int key, MPI_Comm *part), comm, colour, key, part)
TIMED(Comm_split_type, (MPI_Comm comm, int type, int key, MPI_Info info, MPI_Comm *part), comm, type, key, info, part)
TIMED(Irecv, (OUT, PEER, MPI_Request *request), out, out_count, out_type, peer, tag, comm, request)
TIMED(Isend, (IN, PEER, MPI_Request *request), in, in_count, in_type, peer, tag, comm, request)
TIMED(Recv, (OUT, PEER, MPI_Status *status), out, out_count, out_type, peer, tag, comm, status)
TIMED(Scan, (REDUCTION), in, out, count, type, op, comm)
TIMED(Send, (IN, PEER), in, in_count, in_type, peer, tag, comm)
TIMED(Sendrecv, (IN, int to, int to_tag, OUT, PEER, MPI_Status *status), in, in_count, in_type, to, to_tag, out,
      out_count, out_type, peer, tag, comm, status)
TIMED(Wait, (MPI_Request * request, MPI_Status *status), request, status)
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
