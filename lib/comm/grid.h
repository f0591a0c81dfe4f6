/* The space x time grid of ranks, and how its ranks agree on failure.
 *
 * A rank that fails returns at once, by TRY, up to the public function, which ends with one grid_agree. The other
 * ranks meet that call in their next grid_checkpoint, and return too. So collective code has two rules:
 *   1. Between anything that can fail and the next communication stands a grid_checkpoint.
 *   2. Every rank of the grid passes the same checkpoints, also one with no subdomains or no slabs.
 */
#pragma once
#include "base/memory.h"

typedef struct Grid {
  Runtime *rt;
  MPI_Comm world, space, time;
  int rank, size; /* in world */
  int space_rank, space_size;
  int time_rank, time_size;
  int ranks_on_node;
  int cores;        /* this rank's share of those that it may run on */
  int coarse_ranks; /* the last ones in space, which hold no subdomains */
} Grid;

/* The tags of all point-to-point messages. */
enum { TAG_EXCHANGE = 1, TAG_NEXT_SLAB, TAG_OUTPUT, TAG_ROUTE };

/* The ranks in space that may hold subdomains. */
static inline int grid_fine_ranks(const Grid *grid)
{
  return grid->space_size - grid->coarse_ranks;
}

/* Collective. Fills in `world`, `rank`, `size`, `ranks_on_node` and `cores`. */
stbddc_status grid_create(Runtime *rt, MPI_Comm comm, Grid *grid);

/* Collective. Fills in the rest. */
stbddc_status grid_split(Grid *grid, int time_rank);
void grid_free(Grid *grid);

/* Collective. Returns the status of the lowest rank that has failed, and gives its message to all. Once the ranks
 * have agreed on a failure it returns that without communication. */
stbddc_status grid_agree(const Grid *grid, stbddc_status status);

/* Collective. Fails if another rank has failed. */
static inline stbddc_status grid_checkpoint(const Grid *grid)
{
  return grid_agree(grid, STBDDC_OK);
}

/* Collective. A checkpoint that also fails if the ranks are in different public functions, or have different handles.
 */
stbddc_status grid_check_call(const Grid *grid, const char *function, int64_t handle);

/* Collective. Fails unless all ranks of `comm` hold the same value; `what` names it. Begins with a checkpoint. */
stbddc_status grid_require_same(const Grid *grid, MPI_Comm comm, uint64_t value, const char *what);

/* Collective. The same for arrays of reals, which may differ by rounding. It compares a weighted sum. */
stbddc_status grid_require_alike(const Grid *grid, MPI_Comm comm, int64_t count, const double *values,
                                 const char *what);

/* Takes the result of every MPI call that does not test it itself. After a failed call the ranks can neither go on nor
 * agree to stop, so MPI ends the job with its own message, whatever error handler the host has chosen. */
void comm_check(int result);

/* Copies an array from the first rank of `comm` to the others. */
void comm_broadcast_indices(MPI_Comm comm, int32_t count, int32_t *indices);

/* Reductions in place over one of the grid's communicators. They cannot fail. */
void comm_sum(MPI_Comm comm, int count, double *values);
void comm_max(MPI_Comm comm, int count, double *values);
int64_t comm_sum_integer(MPI_Comm comm, int64_t value);
int64_t comm_max_integer(MPI_Comm comm, int64_t value);

/* The sum over the lower ranks. */
int64_t comm_sum_before(MPI_Comm comm, int64_t value);

static inline bool comm_any(MPI_Comm comm, bool condition)
{
  return comm_max_integer(comm, condition);
}
