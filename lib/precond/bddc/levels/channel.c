#include "precond/bddc/levels/channel.h"

#include "base/memory.h"

#include <limits.h>
#include <string.h>

enum { CHANNEL_TAG = 21 };

static int to_world(const Grid *grid, int space_rank)
{
  MPI_Group space, world;
  int rank;
  comm_check(MPI_Comm_group(grid->space, &space));
  comm_check(MPI_Comm_group(grid->world, &world));
  comm_check(MPI_Group_translate_ranks(space, 1, &space_rank, world, &rank));
  comm_check(MPI_Group_free(&space));
  comm_check(MPI_Group_free(&world));
  return rank;
}

/* Collective. counts[space_size] has the elements that this side has in common with each rank. */
static stbddc_status create_side(const Grid *grid, const int *counts, int first_slab, int slab_end, ChannelSide *side)
{
  for (int r = 0; r < grid->space_size; r++) side->peer_count += counts[r] > 0;
  ALLOCATE(grid->rt, side->peer_start, side->peer_count + 1);
  ALLOCATE(grid->rt, side->ranks, (int64_t)grid->time_size * side->peer_count);
  ALLOCATE(grid->rt, side->slab_end, grid->time_size);
  for (int r = 0, peer = 0; r < grid->space_size; r++) {
    if (!counts[r]) continue;
    side->peer_start[peer + 1] = side->peer_start[peer] + counts[r];
    side->ranks[grid->time_rank * side->peer_count + peer++] = to_world(grid, r);
  }
  side->first_slab = MIN(first_slab, slab_end);
  side->slab_count = slab_end - side->first_slab;
  TRY(grid_checkpoint(grid));
  if (side->peer_count)
    comm_check(MPI_Allgather(MPI_IN_PLACE, 0, MPI_INT, side->ranks, side->peer_count, MPI_INT, grid->time));
  comm_check(MPI_Allgather(&slab_end, 1, MPI_INT, side->slab_end, 1, MPI_INT, grid->time));
  return STBDDC_OK;
}

stbddc_status channel_create(const Route *route, const Slabs *below, const Slabs *above, Channel *channel)
{
  const Grid *grid = channel->grid = route->grid;
  const int32_t count = route->outgoing.start[route->outgoing.count];
  TRY(create_side(grid, route->outgoing_counts, below->first, below->first + below->lanes, &channel->below));
  TRY(create_side(grid, route->arrival_counts, above->first * above->length,
                  MIN(below->count, (above->first + above->lanes) * above->length), &channel->above));
  ALLOCATE(grid->rt, channel->order, count);
  memcpy(channel->order, route->outgoing.items, count * sizeof *channel->order);
  ALLOCATE(grid->rt, channel->requests,
           (int64_t)grid->time_size * (channel->below.peer_count + channel->above.peer_count));
  return STBDDC_OK;
}

static void side_free(ChannelSide *side)
{
  RELEASE(side->peer_start);
  RELEASE(side->ranks);
  RELEASE(side->slab_end);
}

void channel_free(Channel *channel)
{
  side_free(&channel->below);
  side_free(&channel->above);
  RELEASE(channel->order);
  RELEASE(channel->requests);
}

stbddc_status cargo_create(const Channel *channel, const ChannelSide *side, Cargo *cargo)
{
  ALLOCATE(channel->grid->rt, cargo->start, side->peer_start[side->peer_count] + 1);
  return STBDDC_OK;
}

stbddc_status cargo_reserve(const Channel *channel, const ChannelSide *side, int slab_count, Cargo *cargo)
{
  const int64_t length = cargo->start[side->peer_start[side->peer_count]] * slab_count;
  REQUIRE(channel->grid->rt, length < INT_MAX, STBDDC_ERROR_LIMIT,
          "the coarse problem has over %d values on one rank; use more levels, fewer subdomains or shorter slabs",
          INT_MAX);
  ALLOCATE(channel->grid->rt, cargo->values, length);
  return STBDDC_OK;
}

void cargo_free(Cargo *cargo)
{
  RELEASE(cargo->start);
  RELEASE(cargo->values);
}

int count_chosen(const bool *chosen, int first, int count)
{
  int found = chosen ? 0 : count;
  for (int slab = first; chosen && slab < first + count; slab++) found += chosen[slab];
  return found;
}

/* What a side has in common with one time rank of the other: `count` of the `all` slabs in its cargo. */
typedef struct {
  int time_rank, first, count, all;
} Overlap;

static void post(const Channel *channel, const ChannelSide *side, const Cargo *cargo, Overlap overlap, bool sends,
                 MPI_Request **next)
{
  for (int peer = 0; peer < side->peer_count; peer++) {
    const int32_t first = side->peer_start[peer], end = side->peer_start[peer + 1];
    const int count = (int)(cargo->start[end] - cargo->start[first]) * overlap.count;
    const int rank = side->ranks[overlap.time_rank * side->peer_count + peer];
    double *values = cargo_at(side, cargo, overlap.all, peer, overlap.first, first);
    if (sends) comm_check(MPI_Isend(values, count, MPI_DOUBLE, rank, CHANNEL_TAG, channel->grid->world, (*next)++));
    else comm_check(MPI_Irecv(values, count, MPI_DOUBLE, rank, CHANNEL_TAG, channel->grid->world, (*next)++));
  }
}

static void post_slabs(const Channel *channel, const ChannelSide *side, const Cargo *cargo, const bool *chosen,
                       bool sends, MPI_Request **next)
{
  const ChannelSide *other = side == &channel->below ? &channel->above : &channel->below;
  Overlap overlap = {.all = count_chosen(chosen, side->first_slab, side->slab_count)};
  for (int slab = side->first_slab; slab < side->first_slab + side->slab_count; overlap.time_rank++) {
    const int end = MIN(other->slab_end[overlap.time_rank], side->first_slab + side->slab_count);
    if (end <= slab) continue;
    overlap.count = count_chosen(chosen, slab, end - slab);
    if (overlap.count) post(channel, side, cargo, overlap, sends, next);
    overlap.first += overlap.count;
    slab = end;
  }
}

static void wait_until(const Channel *channel, const MPI_Request *end)
{
  for (MPI_Request *request = channel->requests; request < end; request++)
    comm_check(MPI_Wait(request, MPI_STATUS_IGNORE));
}

void channel_move(const Channel *channel, Direction direction, const bool *chosen, const Cargo *below,
                  const Cargo *above)
{
  const bool up = direction == UPWARD;
  MPI_Request *next = channel->requests;
  post_slabs(channel, up ? &channel->above : &channel->below, up ? above : below, chosen, false, &next);
  post_slabs(channel, up ? &channel->below : &channel->above, up ? below : above, chosen, true, &next);
  wait_until(channel, next);
}

void channel_move_once(const Channel *channel, const Cargo *below, const Cargo *above)
{
  const Overlap own = {channel->grid->time_rank, 0, 1, 1};
  MPI_Request *next = channel->requests;
  post(channel, &channel->above, above, own, false, &next);
  post(channel, &channel->below, below, own, true, &next);
  wait_until(channel, next);
}
