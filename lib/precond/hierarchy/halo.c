#include "precond/hierarchy/halo.h"

#include "base/memory.h"
#include "linalg/lanes.h"

#include <limits.h>

enum { HALO_TAG = 20 };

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

static stbddc_status peers_create(const Grid *grid, const int *counts, Peers *peers)
{
  int count = 0;
  for (int r = 0; r < grid->space_size; r++) count += counts[r] > 0;
  ALLOCATE(grid->rt, peers->ranks, count);
  ALLOCATE(grid->rt, peers->start, count + 1);
  for (int r = 0; r < grid->space_size; r++) {
    if (!counts[r]) continue;
    peers->ranks[peers->count] = r;
    peers->start[peers->count + 1] = peers->start[peers->count] + counts[r];
    peers->count++;
  }
  return STBDDC_OK;
}

stbddc_status halo_create(const Ownership *ownership, int32_t count, const int64_t *ghosts, Halo *halo)
{
  const Grid *grid = ownership->grid;
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int64_t *wanted = NULL;
  *halo = (Halo){.grid = grid, .owned = ownership->count, .ghosts = count};
  TRY(ownership_route(ownership, count, ghosts, &route));
  ALLOCATE(grid->rt, wanted, route.arrivals);
  TRY(route_forward(&route, sizeof *ghosts, ghosts, wanted));
  ALLOCATE(grid->rt, halo->rows, route.arrivals);
  for (int32_t i = 0; i < route.arrivals; i++) halo->rows[i] = (int32_t)(wanted[i] - ownership->first);
  TRY(peers_create(grid, route.outgoing_counts, &halo->owners));
  TRY(peers_create(grid, route.arrival_counts, &halo->readers));
  halo->requests = memory_allocate(grid->rt, halo->owners.count + halo->readers.count, sizeof(MPI_Request));
  return halo->requests ? STBDDC_OK : STBDDC_ERROR_MEMORY;
}

void halo_free(Halo *halo)
{
  RELEASE(halo->owners.ranks);
  RELEASE(halo->owners.start);
  RELEASE(halo->readers.ranks);
  RELEASE(halo->readers.start);
  RELEASE(halo->rows);
  RELEASE(halo->buffer);
  RELEASE(halo->requests);
}

static int32_t rows_read(const Halo *halo)
{
  return halo->readers.start[halo->readers.count];
}

stbddc_status halo_reserve(Halo *halo, int64_t width)
{
  Runtime *rt = halo->grid->rt;
  if (halo->buffer && width <= halo->width) return STBDDC_OK;
  const int64_t largest = MAX(rows_read(halo), halo->ghosts) * width;
  REQUIRE(rt, largest <= INT_MAX, STBDDC_ERROR_LIMIT, "ranks would exchange %lld values at once; shorten the window",
          (long long)largest);
  RELEASE(halo->buffer);
  ALLOCATE(rt, halo->buffer, rows_read(halo) * width);
  halo->width = width;
  return STBDDC_OK;
}

static void transmit(const Halo *halo, int64_t width, const Peers *to, const double *sent, const Peers *from,
                     double *received)
{
  MPI_Request *request = halo->requests;
  for (int n = 0; n < from->count; n++)
    comm_check(MPI_Irecv(received + from->start[n] * width, (int)((from->start[n + 1] - from->start[n]) * width),
                         MPI_DOUBLE, from->ranks[n], HALO_TAG, halo->grid->space, request++));
  for (int n = 0; n < to->count; n++)
    comm_check(MPI_Isend(sent + to->start[n] * width, (int)((to->start[n + 1] - to->start[n]) * width), MPI_DOUBLE,
                         to->ranks[n], HALO_TAG, halo->grid->space, request++));
  while (request != halo->requests) comm_check(MPI_Wait(--request, MPI_STATUS_IGNORE));
}

void halo_fetch(const Halo *halo, int64_t width, double *data)
{
  if (!width) return;
  lanes_move(halo->grid->rt, rows_read(halo), width, data, width, halo->rows, SET, halo->buffer, width, NULL);
  transmit(halo, width, &halo->readers, halo->buffer, &halo->owners, data + halo->owned * width);
}

void halo_return(const Halo *halo, int64_t width, double *data)
{
  if (!width) return;
  transmit(halo, width, &halo->owners, data + halo->owned * width, &halo->readers, halo->buffer);
  lanes_move(halo->grid->rt, rows_read(halo), width, halo->buffer, width, NULL, ADD, data, width, halo->rows);
}
