/* Reductions by recursive doubling, as MPICH makes them for short vectors.
 *
 * Most messages of a run belong to MPI_Allreduce, and simulating each of them is slow. If ROUND_SECONDS is set, the
 * ranks meet at a barrier that takes no time instead, and then all wait for log2(ranks) rounds of so many seconds and
 * the time of the bytes. `scripts/simulate calibrate` compares the two ways. */
#include "stopwatch.h"

#include <mpi.h>
#include <simgrid/barrier.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static const double SECONDS_FOR_BYTE = 1.8e-10; /* on the link, and in the sender */

/* Shared by all communicators with the same ranks, which cannot be in two reductions at once. */
typedef struct Meeting {
  int first, last, size; /* the first two in MPI_COMM_WORLD */
  int arrived;
  void **values; /* of each rank */
  sg_bar_t barrier;
  struct Meeting *next;
} Meeting;

typedef struct {
  MPI_Comm comm;
  int rank;
  Meeting *meeting;
} Membership;

enum { MOST_COMMUNICATORS = 32 };

/* The ranks share these, and only one runs at a time. */
static Meeting *meetings;
static Membership memberships[MOST_RANKS][MOST_COMMUNICATORS];

static Meeting *find_meeting(MPI_Comm comm)
{
  MPI_Group group, world;
  int size, ends[2];
  PMPI_Comm_size(comm, &size);
  PMPI_Comm_group(comm, &group);
  PMPI_Comm_group(MPI_COMM_WORLD, &world);
  PMPI_Group_translate_ranks(group, 2, (int[]){0, size - 1}, world, ends);
  PMPI_Group_free(&group);
  PMPI_Group_free(&world);
  for (Meeting *meeting = meetings; meeting; meeting = meeting->next)
    if (meeting->first == ends[0] && meeting->last == ends[1] && meeting->size == size) return meeting;
  Meeting *meeting = malloc(sizeof *meeting);
  void **values = calloc(size, sizeof *values);
  if (!meeting || !values) abort();
  *meeting = (Meeting){ends[0], ends[1], size, 0, values, sg_barrier_init(size), meetings};
  return meetings = meeting;
}

static const Membership *find_membership(MPI_Comm comm)
{
  Membership *own = memberships[own_actor()];
  for (int i = 0; i < MOST_COMMUNICATORS; i++) {
    if (!own[i].meeting) {
      own[i] = (Membership){comm, .meeting = find_meeting(comm)};
      PMPI_Comm_rank(comm, &own[i].rank);
    }
    if (own[i].comm == comm) return &own[i];
  }
  abort();
}

/* A new communicator may get the address of this one. */
int MPI_Comm_free(MPI_Comm *comm)
{
  memset(memberships[own_actor()], 0, sizeof *memberships);
  return PMPI_Comm_free(comm);
}

/* The last rank to arrive does the arithmetic, in the order of the ranks. */
static void reduce_at_meeting(void *values, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm, double of_round)
{
  const Membership *own = find_membership(comm);
  Meeting *meeting = own->meeting;
  int size;
  PMPI_Type_size(type, &size);
  const size_t bytes = (size_t)count * size;
  meeting->values[own->rank] = values;
  if (++meeting->arrived == meeting->size) {
    for (int r = 1; r < meeting->size; r++) PMPI_Reduce_local(meeting->values[r], meeting->values[0], count, type, op);
    for (int r = 1; r < meeting->size; r++) memcpy(meeting->values[r], meeting->values[0], bytes);
    meeting->arrived = 0;
  }
  if (meeting->size > 1) sg_barrier_wait(meeting->barrier);
  for (int reach = 1; reach < meeting->size; reach *= 2) add_delay(of_round + SECONDS_FOR_BYTE * (double)bytes);
}

int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm)
{
  end_stretch();
  const char *of_round = getenv("ROUND_SECONDS");
  if (!of_round || sendbuf != MPI_IN_PLACE)
    return begin_stretch(PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm));
  reduce_at_meeting(recvbuf, count, datatype, op, comm, strtod(of_round, NULL));
  return begin_stretch(MPI_SUCCESS);
}

/* In SimGrid's own scan, every rank sends to all higher ones. This one serves the library's only use. */
int MPI_Scan(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm)
{
  enum { TAG = 1000 };
  if (count != 1 || datatype != MPI_INT64_T || op != MPI_SUM) abort();
  end_stretch();
  int rank, size;
  PMPI_Comm_rank(comm, &rank);
  PMPI_Comm_size(comm, &size);
  int64_t sum = *(const int64_t *)sendbuf;
  for (int distance = 1; distance < size; distance *= 2) {
    int64_t before = 0;
    PMPI_Sendrecv(&sum, 1, datatype, rank + distance < size ? rank + distance : MPI_PROC_NULL, TAG, &before, 1,
                  datatype, rank >= distance ? rank - distance : MPI_PROC_NULL, TAG, comm, MPI_STATUS_IGNORE);
    sum += before;
  }
  *(int64_t *)recvbuf = sum;
  return begin_stretch(MPI_SUCCESS);
}
