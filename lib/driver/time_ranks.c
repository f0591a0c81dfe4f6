#include "driver/time_ranks.h"
#include "comm/context.h"

/* With fewer unknowns than this on a rank, more ranks gain more in time than in space. A solid has more of them on its
 * faces. */
static const double FEWEST_FLAT_UNKNOWNS = 1024, FEWEST_SOLID_UNKNOWNS = 1536;
/* With fewer steps than this on a time rank, multigrid's lanes are empty and BDDC's slabs too short. */
static const double FEWEST_STEPS = 16;

/* Space comes first, since a rank there has less to set up. It also takes the ranks for which there are neither enough
 * unknowns nor enough steps: they gain little there, but in time they would slow the solve down. The result is the
 * divisor whose ratio to the wished count is nearest to 1. */
int choose_time_ranks(int ranks, int dimension, int64_t unknowns, int64_t steps)
{
  const double in_space = fmax(1, (double)unknowns / (dimension == 3 ? FEWEST_SOLID_UNKNOWNS : FEWEST_FLAT_UNKNOWNS));
  const double wished = fmin(ranks / in_space, (double)steps / FEWEST_STEPS);
  int best = 1;
  for (int64_t count = 2; count <= MIN(ranks, steps); count++)
    if (ranks % count == 0 && (double)count * best < wished * wished) best = (int)count;
  return best;
}

stbddc_status stbddc_suggest_time_ranks(MPI_Comm comm, int dimension, int64_t unknowns, int64_t steps, int *time_ranks)
{
  if (!mpi_is_running()) return STBDDC_ERROR_MPI;
  if (comm == MPI_COMM_NULL || dimension < 1 || dimension > 3 || unknowns < 0 || steps < 0 || !time_ranks)
    return STBDDC_ERROR_ARGUMENT;
  int ranks;
  if (MPI_Comm_size(comm, &ranks) != MPI_SUCCESS) return STBDDC_ERROR_MPI;
  *time_ranks = choose_time_ranks(ranks, dimension, unknowns, steps);
  return STBDDC_OK;
}

stbddc_status stbddc_suggest_time_ranks_f(int comm, int dimension, int64_t unknowns, int64_t steps, int *time_ranks)
{
  return stbddc_suggest_time_ranks(comm_from_fortran(comm), dimension, unknowns, steps, time_ranks);
}
