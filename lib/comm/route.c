#include "comm/route.h"
#include "base/index_map.h"
#include "comm/notices.h"

/* Gives each item the place of its destination among the distinct ones, or -1. */
static stbddc_status find_receivers(const Grid *grid, int32_t count, const int32_t *destination, RoutePeers *receivers,
                                    int32_t *peer_of)
{
  SCOPED_BY(index_map_free) IndexMap ranks = {0};
  SCOPED int32_t *place = NULL;
  SCOPED int64_t *ascending = NULL;
  TRY(index_map_create(grid->rt, MIN(count, grid->space_size), &ranks));
  for (int32_t i = 0; i < count; i++)
    if (i && destination[i] == destination[i - 1]) peer_of[i] = peer_of[i - 1];
    else peer_of[i] = destination[i] < 0 ? -1 : index_map_insert(&ranks, destination[i]);
  ALLOCATE(grid->rt, place, ranks.count);
  TRY(number_ascending(grid->rt, ranks.count, ranks.keys, place, &ascending, &receivers->count));
  ALLOCATE(grid->rt, receivers->ranks, receivers->count);
  for (int32_t p = 0; p < receivers->count; p++) receivers->ranks[p] = (int32_t)ascending[p];
  for (int32_t i = 0; i < count; i++) peer_of[i] = peer_of[i] < 0 ? -1 : place[peer_of[i]];
  return STBDDC_OK;
}

static stbddc_status sort_departures(int32_t count, const int32_t *destination, Route *route)
{
  SCOPED_BY(buckets_free) Buckets by_peer = {0};
  SCOPED int32_t *peer_of = NULL;
  ALLOCATE(route->grid->rt, peer_of, count);
  TRY(find_receivers(route->grid, count, destination, &route->receivers, peer_of));
  TRY(buckets_create(route->grid->rt, route->receivers.count, count, peer_of, &by_peer));
  SWAP(route->receivers.start, by_peer.start);
  SWAP(route->departures, by_peer.items);
  return STBDDC_OK;
}

static stbddc_status find_senders(Route *route)
{
  const Grid *grid = route->grid;
  const RoutePeers *receivers = &route->receivers;
  RoutePeers *senders = &route->senders;
  SCOPED_BY(notices_free) Notices notices = {0};
  for (int32_t p = 0; p < receivers->count; p++) {
    const Notice notice = {grid->space_rank, receivers->ranks[p], receivers->start[p + 1] - receivers->start[p]};
    TRY(notices_add(grid->rt, notice, &notices));
  }
  TRY(notices_deliver(grid, &notices));
  ALLOCATE(grid->rt, senders->ranks, notices.count);
  ALLOCATE(grid->rt, senders->start, notices.count + 1);
  for (const Notice *notice = notices.at; senders->count < notices.count; notice++) {
    REQUIRE(grid->rt, notice->value < INT32_MAX - route->arrivals, STBDDC_ERROR_LIMIT,
            "rank %d would receive more than %d items; use more ranks", grid->rank, INT32_MAX);
    senders->ranks[senders->count++] = notice->from;
    senders->start[senders->count] = route->arrivals += notice->value;
  }
  return STBDDC_OK;
}

stbddc_status route_create(const Grid *grid, int32_t count, const int32_t *destination, Route *route)
{
  *route = (Route){.grid = grid};
  TRY(sort_departures(count, destination, route));
  TRY(find_senders(route));
  ALLOCATE(grid->rt, route->requests, (int64_t)route->receivers.count + route->senders.count);
  return STBDDC_OK;
}

void route_free(Route *route)
{
  RELEASE(route->receivers.ranks, route->receivers.start, route->senders.ranks, route->senders.start, route->departures,
          route->requests);
}

static void move(const Route *route, size_t size, const RoutePeers *to, const char *sent, const RoutePeers *from,
                 char *received)
{
  MPI_Request *request = route->requests;
  MPI_Datatype item;
  comm_check(MPI_Type_contiguous((int)size, MPI_BYTE, &item));
  comm_check(MPI_Type_commit(&item));
  for (int32_t p = 0; p < from->count; p++)
    comm_check(MPI_Irecv(received + from->start[p] * size, from->start[p + 1] - from->start[p], item, from->ranks[p],
                         TAG_ROUTE, route->grid->space, request++));
  for (int32_t p = 0; p < to->count; p++)
    comm_check(MPI_Isend(sent + to->start[p] * size, to->start[p + 1] - to->start[p], item, to->ranks[p], TAG_ROUTE,
                         route->grid->space, request++));
  for (MPI_Request *next = route->requests; next < request; next++) comm_check(MPI_Wait(next, MPI_STATUS_IGNORE));
  comm_check(MPI_Type_free(&item));
}

stbddc_status route_forward(const Route *route, size_t size, const void *items, void *arrived)
{
  const int32_t count = route->receivers.start[route->receivers.count];
  SCOPED char *sorted = NULL;
  ALLOCATE(route->grid->rt, sorted, count * (int64_t)size);
  for (int32_t i = 0; i < count; i++)
    memcpy(sorted + i * size, (const char *)items + route->departures[i] * size, size);
  TRY(grid_checkpoint(route->grid));
  move(route, size, &route->receivers, sorted, &route->senders, arrived);
  return STBDDC_OK;
}

stbddc_status route_back(const Route *route, size_t size, const void *replies, void *items)
{
  const int32_t count = route->receivers.start[route->receivers.count];
  SCOPED char *sorted = NULL;
  ALLOCATE(route->grid->rt, sorted, count * (int64_t)size);
  TRY(grid_checkpoint(route->grid));
  move(route, size, &route->senders, replies, &route->receivers, sorted);
  for (int32_t i = 0; i < count; i++) memcpy((char *)items + route->departures[i] * size, sorted + i * size, size);
  return STBDDC_OK;
}

int32_t route_meeting_rank(const Grid *grid, int64_t label)
{
  /* Runs of labels meet together, so that a rank with nearby labels talks to few others. The high bits, because the
   * tables on the meeting rank use the low ones. */
  enum { RUN = 256 };
  return (int32_t)((hash_integer((uint64_t)label / RUN) >> 32) % (uint64_t)grid->space_size);
}

static stbddc_status sum_locally(Runtime *rt, int32_t count, const int64_t *keys, int width, double *values)
{
  SCOPED_BY(index_map_free) IndexMap labels = {0}, pairs = {0};
  SCOPED int32_t *pair_of = NULL;
  SCOPED double *sums = NULL;
  TRY(index_map_create(rt, 2 * (int64_t)count, &labels));
  TRY(index_map_create(rt, count, &pairs));
  ALLOCATE(rt, pair_of, count);
  ALLOCATE(rt, sums, (int64_t)count * width);
  for (int64_t i = 0; i < count; i++) {
    const int64_t first = index_map_insert(&labels, keys[2 * i]), second = index_map_insert(&labels, keys[2 * i + 1]);
    pair_of[i] = index_map_insert(&pairs, first << 32 | second);
    for (int k = 0; k < width; k++) sums[(int64_t)pair_of[i] * width + k] += values[i * width + k];
  }
  for (int64_t i = 0; i < count; i++)
    memcpy(&values[i * width], &sums[(int64_t)pair_of[i] * width], width * sizeof *values);
  return STBDDC_OK;
}

stbddc_status route_sum_by_key(const Grid *grid, int32_t count, const int64_t *keys, int width, double *values)
{
  Runtime *rt = grid->rt;
  if (grid->space_size == 1) return sum_locally(rt, count, keys, width, values);
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int32_t *destination = NULL;
  SCOPED int64_t *met_keys = NULL;
  SCOPED double *met_values = NULL;
  ALLOCATE(rt, destination, count);
  for (int64_t i = 0; i < count; i++) destination[i] = route_meeting_rank(grid, keys[2 * i]);
  TRY(route_create(grid, count, destination, &route));
  ALLOCATE(rt, met_keys, 2 * (int64_t)route.arrivals);
  ALLOCATE(rt, met_values, (int64_t)route.arrivals * width);
  TRY(route_forward(&route, 2 * sizeof *keys, keys, met_keys));
  TRY(route_forward(&route, width * sizeof *values, values, met_values));
  TRY(sum_locally(rt, route.arrivals, met_keys, width, met_values));
  return route_back(&route, width * sizeof *values, met_values, values);
}
