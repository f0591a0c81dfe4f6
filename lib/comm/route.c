#include "comm/route.h"
#include "base/index_map.h"

stbddc_status route_create(const Grid *grid, int32_t count, const int32_t *destination, Route *route)
{
  Runtime *rt = grid->rt;
  const int ranks = grid->space_size;
  *route = (Route){.grid = grid};
  TRY(buckets_create(rt, ranks, count, destination, &route->outgoing));
  ALLOCATE(rt, route->arrival_start, ranks + 1);
  ALLOCATE(rt, route->outgoing_counts, ranks);
  ALLOCATE(rt, route->arrival_counts, ranks);
  for (int r = 0; r < ranks; r++) route->outgoing_counts[r] = buckets_size(&route->outgoing, r);
  TRY(grid_checkpoint(grid));
  comm_check(MPI_Alltoall(route->outgoing_counts, 1, MPI_INT, route->arrival_counts, 1, MPI_INT, grid->space));
  for (int r = 0; r < ranks; r++) {
    REQUIRE(rt, route->arrival_counts[r] < INT32_MAX - route->arrivals, STBDDC_ERROR_LIMIT,
            "rank %d would receive more than %d items; use more ranks", grid->rank, INT32_MAX);
    route->arrivals += route->arrival_counts[r];
    route->arrival_start[r + 1] = route->arrivals;
  }
  return STBDDC_OK;
}

void route_free(Route *route)
{
  buckets_free(&route->outgoing);
  RELEASE(route->arrival_start, route->outgoing_counts, route->arrival_counts);
}

/* Pair by pair, as MPI_Alltoallv does on many ranks, but without a message between ranks that have nothing to say. */
static void all_to_all(const Grid *grid, size_t size, const void *send, const int *send_counts, const int *send_start,
                       void *receive, const int *receive_counts, const int *receive_start)
{
  MPI_Datatype item;
  comm_check(MPI_Type_contiguous((int)size, MPI_BYTE, &item));
  comm_check(MPI_Type_commit(&item));
  for (int shift = 0, ranks = grid->space_size; shift < ranks; shift++) {
    const int to = (grid->space_rank + shift) % ranks, from = (grid->space_rank + ranks - shift) % ranks;
    MPI_Request request = MPI_REQUEST_NULL;
    if (receive_counts[from])
      comm_check(MPI_Irecv((char *)receive + receive_start[from] * size, receive_counts[from], item, from, TAG_ROUTE,
                           grid->space, &request));
    if (send_counts[to])
      comm_check(
          MPI_Send((const char *)send + send_start[to] * size, send_counts[to], item, to, TAG_ROUTE, grid->space));
    if (receive_counts[from]) comm_check(MPI_Wait(&request, MPI_STATUS_IGNORE));
  }
  comm_check(MPI_Type_free(&item));
}

stbddc_status route_forward(const Route *route, size_t size, const void *items, void *arrived)
{
  const Buckets *out = &route->outgoing;
  SCOPED char *sorted = NULL;
  ALLOCATE(route->grid->rt, sorted, out->start[out->count] * (int64_t)size);
  for (int32_t i = 0; i < out->start[out->count]; i++)
    memcpy(sorted + i * size, (const char *)items + out->items[i] * size, size);
  TRY(grid_checkpoint(route->grid));
  all_to_all(route->grid, size, sorted, route->outgoing_counts, out->start, arrived, route->arrival_counts,
             route->arrival_start);
  return STBDDC_OK;
}

stbddc_status route_back(const Route *route, size_t size, const void *replies, void *items)
{
  const Buckets *out = &route->outgoing;
  SCOPED char *sorted = NULL;
  ALLOCATE(route->grid->rt, sorted, out->start[out->count] * (int64_t)size);
  TRY(grid_checkpoint(route->grid));
  all_to_all(route->grid, size, replies, route->arrival_counts, route->arrival_start, sorted, route->outgoing_counts,
             out->start);
  for (int32_t i = 0; i < out->start[out->count]; i++)
    memcpy((char *)items + out->items[i] * size, sorted + i * size, size);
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
