#include "spacetime/slabs.h"

int slabs_first(const Slabs *slabs, int time_rank)
{
  const int ranks = slabs->grid->time_size;
  return time_rank * (slabs->count / ranks) + MIN(time_rank, slabs->count % ranks);
}

Slabs slabs_create(const Grid *grid, int64_t steps, int64_t most_slabs)
{
  Slabs slabs = {.grid = grid, .length = (int)divide_up(steps, most_slabs)};
  slabs.count = (int)divide_up(steps, slabs.length);
  slabs.first = slabs_first(&slabs, grid->time_rank);
  slabs.lanes = slabs_first(&slabs, grid->time_rank + 1) - slabs.first;
  return slabs;
}

int slabs_holder(const Slabs *slabs, int64_t step)
{
  int rank = 0;
  while (slabs_first(slabs, rank + 1) <= step / slabs->length) rank++;
  return rank;
}

void slabs_pass_on(const Slabs *slabs, int32_t count, const double *last, double *before)
{
  const Grid *grid = slabs->grid;
  const bool sends = last && slabs->lanes && !slabs_holds_last(slabs),
             receives = before && slabs->lanes && slabs->first;
  if (sends && receives)
    comm_check(MPI_Sendrecv(last, count, MPI_DOUBLE, grid->time_rank + 1, TAG_NEXT_SLAB, before, count, MPI_DOUBLE,
                            grid->time_rank - 1, TAG_NEXT_SLAB, grid->time, MPI_STATUS_IGNORE));
  else if (sends) comm_check(MPI_Send(last, count, MPI_DOUBLE, grid->time_rank + 1, TAG_NEXT_SLAB, grid->time));
  else if (receives)
    comm_check(MPI_Recv(before, count, MPI_DOUBLE, grid->time_rank - 1, TAG_NEXT_SLAB, grid->time, MPI_STATUS_IGNORE));
}

void slabs_wrap_around(const Slabs *slabs, int64_t steps, int32_t count, const double *x, double *buffer,
                       double *before)
{
  const Grid *grid = slabs->grid;
  const int holder = slabs_holder(slabs, steps - 1);
  if (grid->time_rank == holder) {
    const double *last = x + slabs_place(slabs, steps - 1);
    for (int64_t d = 0; d < count; d++) (holder ? buffer : before)[d] = last[d * slabs_row_width(slabs)];
    if (holder) comm_check(MPI_Send(buffer, count, MPI_DOUBLE, 0, TAG_NEXT_SLAB, grid->time));
  } else if (!grid->time_rank) {
    comm_check(MPI_Recv(before, count, MPI_DOUBLE, holder, TAG_NEXT_SLAB, grid->time, MPI_STATUS_IGNORE));
  }
}
