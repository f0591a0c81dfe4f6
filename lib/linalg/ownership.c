#include "linalg/ownership.h"

static stbddc_status find_own_run(Ownership *ownership)
{
  const Grid *grid = ownership->grid;
  const int64_t *own = ownership->starts + grid->space_rank;
  REQUIRE(grid->rt, own[1] - own[0] < INT32_MAX, STBDDC_ERROR_LIMIT,
          "one rank would hold %lld unknowns of a coarse level; use more levels", (long long)(own[1] - own[0]));
  ownership->first = own[0];
  ownership->count = (int32_t)(own[1] - own[0]);
  ownership->total = ownership->starts[grid->space_size];
  return STBDDC_OK;
}

stbddc_status ownership_create(const Grid *grid, int32_t count, Ownership *ownership)
{
  *ownership = (Ownership){.grid = grid};
  ALLOCATE(grid->rt, ownership->starts, grid->space_size + 1);
  TRY(grid_checkpoint(grid));
  comm_check(MPI_Allgather(&(int64_t){count}, 1, MPI_INT64_T, ownership->starts + 1, 1, MPI_INT64_T, grid->space));
  for (int r = 0; r < grid->space_size; r++) ownership->starts[r + 1] += ownership->starts[r];
  return find_own_run(ownership);
}

void ownership_free(Ownership *ownership)
{
  RELEASE(ownership->starts);
}

stbddc_status ownership_concentrate(Ownership *ownership, int stride)
{
  const int ranks = ownership->grid->space_size;
  for (int r = 0; r < ranks; r++) ownership->starts[r] = ownership->starts[MIN(ranks, divide_up(r, stride) * stride)];
  return find_own_run(ownership);
}

int32_t ownership_rank(const Ownership *ownership, int64_t number)
{
  int32_t low = 0;
  for (int32_t length = ownership->grid->space_size; length > 1; length -= length / 2)
    low += ownership->starts[low + length / 2] <= number ? length / 2 : 0;
  return low;
}

stbddc_status ownership_route(const Ownership *ownership, int32_t count, const int64_t *numbers, Route *route)
{
  SCOPED int32_t *owners = NULL;
  ALLOCATE(ownership->grid->rt, owners, count);
  for (int32_t i = 0; i < count; i++) owners[i] = ownership_rank(ownership, numbers[i]);
  return route_create(ownership->grid, count, owners, route);
}

stbddc_status ownership_plan_ghosts(const Ownership *ownership, int32_t count, const int64_t *ghosts,
                                    ExchangePlan *plan)
{
  const Grid *grid = ownership->grid;
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int64_t *wanted = NULL;
  *plan = (ExchangePlan){.grid = grid, .comm = grid->space};
  TRY(ownership_route(ownership, count, ghosts, &route));
  ALLOCATE(grid->rt, wanted, route.arrivals);
  TRY(route_forward(&route, sizeof *ghosts, ghosts, wanted));
  for (int rank = 0; rank < grid->space_size; rank++) {
    for (int32_t i = route.arrival_start[rank]; i < route.arrival_start[rank + 1]; i++)
      TRY(exchange_plan_add(plan, &plan->sources, rank, wanted[i] - ownership->first, 1));
    TRY(exchange_plan_add(plan, &plan->targets, rank, ownership->count + route.outgoing.start[rank],
                          route.outgoing_counts[rank]));
  }
  return STBDDC_OK;
}
