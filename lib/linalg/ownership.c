#include "linalg/ownership.h"

/* Smaller blocks would only make a rank with many rows write to more directories. */
enum { SMALLEST_BLOCK = 1024 };

static int32_t directory_of(const Ownership *ownership, int64_t number)
{
  return (int32_t)(number / MAX(SMALLEST_BLOCK, divide_up(ownership->total, ownership->grid->space_size)));
}

static stbddc_status fill_directories(Ownership *ownership)
{
  const Grid *grid = ownership->grid;
  const int32_t first = directory_of(ownership, ownership->first);
  const int32_t count =
      ownership->count ? directory_of(ownership, ownership->first + ownership->count - 1) + 1 - first : 0;
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int32_t *directories = NULL;
  SCOPED OwnedRun *runs = NULL;
  ALLOCATE(grid->rt, directories, count);
  ALLOCATE(grid->rt, runs, count);
  for (int32_t i = 0; i < count; i++)
    directories[i] = first + i, runs[i].first = ownership->first, runs[i].rank = grid->space_rank;
  TRY(route_create(grid, count, directories, &route));
  ALLOCATE(grid->rt, ownership->directory, route.arrivals);
  ownership->directory_count = route.arrivals;
  return route_forward(&route, sizeof *runs, runs, ownership->directory);
}

stbddc_status ownership_create(const Grid *grid, int32_t count, Ownership *ownership)
{
  *ownership = (Ownership){.grid = grid, .count = count, .stride = 1};
  TRY(grid_checkpoint(grid));
  ownership->first = comm_sum_before(grid->space, count);
  ownership->total = comm_sum_integer(grid->space, count);
  return fill_directories(ownership);
}

void ownership_free(Ownership *ownership)
{
  RELEASE(ownership->directory);
}

stbddc_status ownership_concentrate(Ownership *ownership, int stride, Route *route)
{
  const Grid *grid = ownership->grid;
  SCOPED int32_t *heir = NULL;
  ALLOCATE(grid->rt, heir, ownership->count);
  for (int32_t i = 0; i < ownership->count; i++) heir[i] = grid->space_rank / stride * stride;
  TRY(route_create(grid, ownership->count, heir, route));
  ownership->stride = stride;
  ownership->count = route->arrivals;
  return STBDDC_OK;
}

/* In this rank's directory, whose runs ascend. */
static int32_t look_up(const Ownership *ownership, int64_t number)
{
  const OwnedRun *run = ownership->directory;
  for (int32_t length = ownership->directory_count; length > 1; length -= length / 2)
    run += run[length / 2].first <= number ? length / 2 : 0;
  return run->rank / ownership->stride * ownership->stride;
}

stbddc_status ownership_find_ranks(const Ownership *ownership, int32_t count, const int64_t *numbers, int32_t *ranks)
{
  const Grid *grid = ownership->grid;
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int64_t *asked = NULL;
  SCOPED int32_t *answers = NULL;
  for (int32_t i = 0; i < count; i++)
    ranks[i] = numbers[i] < 0 || ownership_has(ownership, numbers[i]) ? -1 : directory_of(ownership, numbers[i]);
  TRY(route_create(grid, count, ranks, &route));
  ALLOCATE(grid->rt, asked, route.arrivals);
  ALLOCATE(grid->rt, answers, route.arrivals);
  TRY(route_forward(&route, sizeof *numbers, numbers, asked));
  for (int32_t i = 0; i < route.arrivals; i++) answers[i] = look_up(ownership, asked[i]);
  for (int32_t i = 0; i < count; i++) ranks[i] = numbers[i] < 0 ? -1 : grid->space_rank;
  return route_back(&route, sizeof *ranks, answers, ranks);
}

stbddc_status ownership_route(const Ownership *ownership, int32_t count, const int64_t *numbers, Route *route)
{
  SCOPED int32_t *owners = NULL;
  ALLOCATE(ownership->grid->rt, owners, count);
  TRY(ownership_find_ranks(ownership, count, numbers, owners));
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
  const RoutePeers *readers = &route.senders, *owners = &route.receivers;
  for (int32_t p = 0; p < readers->count; p++)
    for (int32_t i = readers->start[p]; i < readers->start[p + 1]; i++)
      TRY(exchange_plan_add(plan, &plan->sources, readers->ranks[p], wanted[i] - ownership->first, 1));
  for (int32_t p = 0; p < owners->count; p++)
    TRY(exchange_plan_add(plan, &plan->targets, owners->ranks[p], ownership->count + owners->start[p],
                          owners->start[p + 1] - owners->start[p]));
  return STBDDC_OK;
}
