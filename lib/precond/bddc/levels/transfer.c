#include "precond/bddc/levels/transfer.h"

#include "base/index_map.h"
#include "base/memory.h"

#include <string.h>

static int32_t subdomain_count(const Transfer *transfer)
{
  return transfer->space->system->decomposition->subdomain_count;
}

static stbddc_status send_headers(const LevelPlan *plan, Transfer *transfer, Level *level)
{
  const CoarseSpace *space = transfer->space;
  const Decomposition *dec = space->system->decomposition;
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int32_t *holder = NULL;
  SCOPED ElementHeader *headers = NULL;
  ALLOCATE(dec->grid->rt, holder, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, headers, dec->subdomain_count);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    holder[s] = level_plan_holder(plan, plan->group[s]);
    headers[s] = (ElementHeader){plan->group[s], coarse_space_size(space, s), coarse_space_initial(space, s)};
  }
  TRY(route_create(dec->grid, dec->subdomain_count, holder, &route));
  ALLOCATE(dec->grid->rt, level->headers, route.arrivals);
  level->element_count = route.arrivals;
  TRY(route_forward(&route, sizeof *headers, headers, level->headers));
  return channel_create(&route, &space->system->slabs, &plan->slabs, &transfer->channel);
}

/* Room for `width` values for each coarse DOF, in so many slabs below and above. */
static stbddc_status create_cargoes(const Transfer *transfer, const Level *level, int64_t width, int slabs_below,
                                    int slabs_above, Cargo *below, Cargo *above)
{
  const Channel *channel = &transfer->channel;
  TRY(cargo_create(channel, &channel->below, below));
  TRY(cargo_create(channel, &channel->above, above));
  for (int32_t e = 0; e < subdomain_count(transfer); e++)
    below->start[e + 1] = below->start[e] + width * coarse_space_size(transfer->space, channel->order[e]);
  for (int32_t e = 0; e < level->element_count; e++)
    above->start[e + 1] = above->start[e] + width * level->headers[e].size;
  TRY(cargo_reserve(channel, &channel->below, slabs_below, below));
  return cargo_reserve(channel, &channel->above, slabs_above, above);
}

stbddc_status transfer_create(const CoarseSpace *space, const LevelPlan *plan, Transfer *transfer, Level *level,
                              Cargo *rows)
{
  const Decomposition *dec = space->system->decomposition;
  const Channel *channel = &transfer->channel;
  SCOPED_BY(cargo_free) Cargo own = {0};
  transfer->space = space;
  TRY(send_headers(plan, transfer, level));
  TRY(create_cargoes(transfer, level, 1, channel->below.slab_count, channel->above.slab_count, &transfer->below,
                     &transfer->above));
  ALLOCATE(dec->grid->rt, transfer->halo, 2 * (int64_t)space->first[dec->subdomain_count]);
  TRY(create_cargoes(transfer, level, description_width(dec), 1, 1, &own, rows));
  for (int32_t e = 0; e < dec->subdomain_count; e++)
    coarse_space_describe(space, channel->order[e], own.values + own.start[e]);
  TRY(grid_checkpoint(dec->grid));
  channel_move_once(channel, &own, rows);
  return STBDDC_OK;
}

void transfer_free(Transfer *transfer)
{
  channel_free(&transfer->channel);
  cargo_free(&transfer->below);
  cargo_free(&transfer->above);
  RELEASE(transfer->halo);
}

/* ---- The elements' values ---- */

typedef struct {
  const Transfer *transfer;
  int group_count;
  const LaneRange *groups;
  const CoarseElement *elements;
  bool *chosen;  /* [slabs]: the first with its values, among those of one time rank above */
  int32_t *same; /* [slabs]: that first one, counted within its time rank */
} Sending;

static void sending_free(Sending *sending)
{
  RELEASE(sending->chosen);
  RELEASE(sending->same);
}

static uint64_t hash_group(const Sending *sending, int64_t group)
{
  const int32_t count = subdomain_count(sending->transfer);
  uint64_t hash = 0;
  for (int32_t s = 0; s < count; s++) {
    const CoarseElement *element = &sending->elements[group * count + s];
    hash = hash_bytes(hash, element->diagonal, sizeof(double) * element->size * element->size);
    hash = hash_bytes(hash, element->below, sizeof(double) * element->size * element->initial);
  }
  return hash;
}

static stbddc_status choose_slabs(Sending *sending)
{
  const Slabs *slabs = &sending->transfer->space->system->slabs;
  const Grid *grid = slabs->grid;
  SCOPED uint64_t *hashes = NULL;
  ALLOCATE(grid->rt, hashes, slabs->count);
  ALLOCATE(grid->rt, sending->chosen, slabs->count);
  ALLOCATE(grid->rt, sending->same, slabs->count);
  for (int g = 0; g < sending->group_count && (sending->group_count > 1 || grid->time_size > 1); g++) {
    const uint64_t hash = hash_integer(hash_group(sending, g) + (uint64_t)grid->space_rank);
    for (int lane = 0; lane < sending->groups[g].lanes; lane++)
      hashes[slabs->first + sending->groups[g].first + lane] = hash;
  }
  TRY(grid_checkpoint(grid));
  comm_check(MPI_Allreduce(MPI_IN_PLACE, hashes, slabs->count, MPI_UINT64_T, MPI_BXOR, grid->world));
  for (int t = 0, first = 0; t < grid->time_size; first = sending->transfer->channel.above.slab_end[t++]) {
    const int count = sending->transfer->channel.above.slab_end[t] - first;
    TRY(find_first_equal(grid->rt, count, hashes + first, sending->same + first));
    for (int i = 0; i < count; i++) sending->chosen[first + i] = sending->same[first + i] == i;
  }
  return STBDDC_OK;
}

static void pack_element(const CoarseElement *element, double *values)
{
  const size_t square = (size_t)element->size * element->size;
  values[ELEMENT_STIFFNESS] = element->stiffness;
  values[ELEMENT_TRANSPORT] = element->transport;
  memcpy(values + ELEMENT_MATRICES, element->diagonal, square * sizeof *values);
  memcpy(values + ELEMENT_MATRICES + square, element->below, sizeof *values * element->size * element->initial);
}

static stbddc_status pack_elements(const Sending *sending, Cargo *cargo)
{
  const Channel *channel = &sending->transfer->channel;
  const ChannelSide *side = &channel->below;
  const int64_t count = subdomain_count(sending->transfer);
  const int slabs = count_chosen(sending->chosen, side->first_slab, side->slab_count);
  TRY(cargo_create(channel, side, cargo));
  for (int32_t e = 0; e < count; e++) {
    const CoarseElement *element = &sending->elements[channel->order[e]];
    cargo->start[e + 1] = cargo->start[e] + element_length(element->size, element->initial);
  }
  TRY(cargo_reserve(channel, side, slabs, cargo));
  for (int g = 0, slab = 0; g < sending->group_count; g++)
    for (int lane = sending->groups[g].first; lane < sending->groups[g].first + sending->groups[g].lanes; lane++) {
      if (!sending->chosen[side->first_slab + lane]) continue;
      for (int peer = 0; peer < side->peer_count; peer++)
        for (int32_t e = side->peer_start[peer]; e < side->peer_start[peer + 1]; e++)
          pack_element(&sending->elements[g * count + channel->order[e]], cargo_at(side, cargo, slabs, peer, slab, e));
      slab++;
    }
  return STBDDC_OK;
}

static stbddc_status prepare_delivery(const Sending *sending, const Level *level, const Slabs *above,
                                      Delivery *delivery)
{
  const Channel *channel = &sending->transfer->channel;
  const ChannelSide *side = &channel->above;
  const int versions = count_chosen(sending->chosen, side->first_slab, side->slab_count);
  Cargo *cargo = &delivery->cargo;
  TRY(cargo_create(channel, side, cargo));
  for (int32_t e = 0; e < level->element_count; e++)
    cargo->start[e + 1] = cargo->start[e] + element_length(level->headers[e].size, level->headers[e].initial);
  TRY(cargo_reserve(channel, side, versions, cargo));
  ALLOCATE(channel->grid->rt, delivery->element, (int64_t)versions * level->element_count);
  ALLOCATE(channel->grid->rt, delivery->version_of, slabs_row_width(above));
  for (int version = 0; version < versions; version++)
    for (int peer = 0; peer < side->peer_count; peer++)
      for (int32_t e = side->peer_start[peer]; e < side->peer_start[peer + 1]; e++)
        delivery->element[(int64_t)version * level->element_count + e] =
            cargo_at(side, cargo, versions, peer, version, e);
  for (int step = 0, version = 0; step < slabs_row_width(above); step++) {
    const int same = step < side->slab_count ? sending->same[side->first_slab + step] : step - 1;
    delivery->version_of[step] = same == step ? version++ : delivery->version_of[same];
  }
  delivery->values = (LevelValues){versions, delivery->version_of, delivery->element};
  return STBDDC_OK;
}

stbddc_status transfer_elements(const Transfer *transfer, const Level *level, const Slabs *above, int group_count,
                                const LaneRange *groups, const CoarseElement *elements, Delivery *delivery)
{
  SCOPED_BY(sending_free) Sending sending = {transfer, group_count, groups, elements, NULL, NULL};
  SCOPED_BY(cargo_free) Cargo own = {0};
  TRY(choose_slabs(&sending));
  TRY(pack_elements(&sending, &own));
  TRY(prepare_delivery(&sending, level, above, delivery));
  TRY(grid_checkpoint(transfer->channel.grid));
  channel_move(&transfer->channel, UPWARD, sending.chosen, &own, &delivery->cargo);
  return STBDDC_OK;
}

void delivery_free(Delivery *delivery)
{
  cargo_free(&delivery->cargo);
  RELEASE(delivery->version_of);
  RELEASE(delivery->element);
}

/* ---- Vectors ---- */

static void copy_below(const Transfer *transfer, Direction direction, double *values)
{
  const ChannelSide *side = &transfer->channel.below;
  const int lanes = side->slab_count;
  for (int peer = 0; peer < side->peer_count; peer++)
    for (int32_t e = side->peer_start[peer]; e < side->peer_start[peer + 1]; e++) {
      const int64_t s = transfer->channel.order[e], size = coarse_space_size(transfer->space, s), stride = lanes + 1;
      for (int lane = 0; lane < lanes; lane++) {
        double *packed = cargo_at(side, &transfer->below, lanes, peer, lane, e);
        double *column = values + transfer->space->first[s] * stride + 1 + lane;
        for (int64_t i = 0; direction == UPWARD && i < size; i++) packed[i] = column[i * stride];
        for (int64_t i = 0; direction == DOWNWARD && i < size; i++) column[i * stride] = packed[i];
      }
    }
}

static void copy_above(const Transfer *transfer, const Level *level, Direction direction, double *vector)
{
  const ChannelSide *side = &transfer->channel.above;
  const int64_t row = slabs_row_width(&level->system.slabs);
  for (int peer = 0; peer < side->peer_count; peer++) {
    const int32_t first = side->peer_start[peer], *dofs = level->dofs + level->offsets[first];
    const int32_t count = level->offsets[side->peer_start[peer + 1]] - level->offsets[first];
    for (int slab = 0; slab < side->slab_count; slab++) {
      double *packed = cargo_at(side, &transfer->above, side->slab_count, peer, slab, first);
      double *column = vector + slabs_place(&level->system.slabs, side->first_slab + slab);
      for (int32_t i = 0; direction == UPWARD && i < count; i++) column[dofs[i] * row] += packed[i];
      for (int32_t i = 0; direction == DOWNWARD && i < count; i++) packed[i] = column[dofs[i] * row];
    }
  }
}

void transfer_load(const Transfer *transfer, const double *values, const Level *level, double *load)
{
  copy_below(transfer, UPWARD, (double *)values);
  channel_move(&transfer->channel, UPWARD, NULL, &transfer->below, &transfer->above);
  if (!load) return;
  memset(load, 0, system_length(&level->system) * sizeof *load);
  copy_above(transfer, level, UPWARD, load);
}

void transfer_solution(const Transfer *transfer, const Level *level, const double *solution, double *values)
{
  const Slabs *slabs = &transfer->space->system->slabs;
  const int32_t slots = transfer->space->first[subdomain_count(transfer)];
  double *before = transfer->halo, *last = before + slots;
  copy_above(transfer, level, DOWNWARD, (double *)solution);
  channel_move(&transfer->channel, DOWNWARD, NULL, &transfer->below, &transfer->above);
  copy_below(transfer, DOWNWARD, values);
  if (slabs->grid->time_size == 1) return;
  lanes_move(slabs->grid->rt, slots, 1, values + slabs->lanes, slabs->lanes + 1, NULL, SET, last, 1, NULL);
  slabs_pass_on(slabs, slots, last, before);
  lanes_move(slabs->grid->rt, slots, 1, before, 1, NULL, SET, values, slabs->lanes + 1, NULL);
}
