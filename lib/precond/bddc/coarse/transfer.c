#include "precond/bddc/coarse/transfer.h"

typedef enum { BELOW, ABOVE } Side;

/* The first of the slabs below that a time rank holds on one side. */
static int first_slab(const CoarseTransfer *transfer, Side side, int time_rank)
{
  const Slabs *below = &transfer->space->system->slabs, *above = &transfer->plan->slabs;
  return side == BELOW ? slabs_first(below, time_rank)
                       : MIN(below->count, slabs_first(above, time_rank) * above->length);
}

static int held_slabs(const CoarseTransfer *transfer, Side side)
{
  const int time_rank = transfer->route.grid->time_rank;
  return first_slab(transfer, side, time_rank + 1) - first_slab(transfer, side, time_rank);
}

/* Plans one side for values[slab][element], where element e of a slab has those from start[e] to start[e + 1] - 1. Only
 * the slabs that are `chosen` are there, or with NULL all. */
static stbddc_status plan_side(const CoarseTransfer *transfer, Side side, const int64_t *start, const bool *chosen,
                               ExchangePlan *plan)
{
  const Route *route = &transfer->route;
  const Grid *grid = route->grid;
  const RoutePeers *peers = side == BELOW ? &route->receivers : &route->senders;
  const int own = first_slab(transfer, side, grid->time_rank), end = own + held_slabs(transfer, side);
  plan->grid = grid;
  plan->comm = transfer->by_place;
  for (int32_t p = 0; p < peers->count; p++)
    for (int slab = own, t = 0, place = 0; slab < end; slab++) {
      if (chosen && !chosen[slab]) continue;
      while (first_slab(transfer, side == BELOW ? ABOVE : BELOW, t + 1) <= slab) t++;
      const int64_t first = place++ * start[peers->start[peers->count]];
      for (int32_t i = peers->start[p]; i < peers->start[p + 1]; i++) {
        const int32_t e = side == BELOW ? route->departures[i] : i;
        TRY(exchange_plan_add(plan, side == BELOW ? &plan->sources : &plan->targets,
                              t * grid->space_size + peers->ranks[p], first + start[e], start[e + 1] - start[e]));
      }
    }
  return STBDDC_OK;
}

static stbddc_status send_lists(CoarseTransfer *transfer, CoarseLevel *level, double **rows)
{
  const PrimalSpace *space = transfer->space;
  const Decomposition *dec = space->system->decomposition;
  Runtime *rt = dec->grid->rt;
  const int64_t width = description_width(dec), slots = space->first[dec->subdomain_count];
  SCOPED_BY(route_free) Route of_slots = {0};
  SCOPED int32_t *holder = NULL, *slot_holder = NULL;
  SCOPED ElementHeader *headers = NULL;
  SCOPED double *own = NULL;
  ALLOCATE(rt, holder, dec->subdomain_count);
  ALLOCATE(rt, headers, dec->subdomain_count);
  ALLOCATE(rt, slot_holder, slots);
  ALLOCATE(rt, own, slots * width);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    holder[s] = coarse_plan_holder(transfer->plan, transfer->plan->group[s]);
    headers[s] = (ElementHeader){transfer->plan->group[s], primal_space_size(space, s), primal_space_initial(space, s)};
    primal_space_describe(space, s, own + space->first[s] * width);
    for (int32_t i = space->first[s]; i < space->first[s + 1]; i++) slot_holder[i] = holder[s];
  }
  TRY(route_create(dec->grid, dec->subdomain_count, holder, &transfer->route));
  ALLOCATE(rt, level->headers, transfer->route.arrivals);
  level->element_count = transfer->route.arrivals;
  TRY(route_forward(&transfer->route, sizeof *headers, headers, level->headers));
  TRY(route_create(dec->grid, (int32_t)slots, slot_holder, &of_slots));
  ALLOCATE(rt, *rows, of_slots.arrivals * width);
  return route_forward(&of_slots, width * sizeof *own, own, *rows);
}

/* Collective. Only a host that splits its ranks itself can have them in another order. */
static stbddc_status order_ranks(const Grid *grid, CoarseTransfer *transfer)
{
  const int place = grid->time_rank * grid->space_size + grid->space_rank;
  transfer->by_place = grid->world;
  if (!comm_any(grid->world, place != grid->rank)) return STBDDC_OK;
  transfer->owns_comm = MPI_Comm_split(grid->world, 0, place, &transfer->by_place) == MPI_SUCCESS;
  REQUIRE(grid->rt, transfer->owns_comm, STBDDC_ERROR_MPI, "MPI cannot split the communicator");
  return STBDDC_OK;
}

stbddc_status transfer_create(const PrimalSpace *space, const CoarsePlan *plan, CoarseTransfer *transfer,
                              CoarseLevel *level, double **rows)
{
  const Grid *grid = space->system->grid;
  const int32_t subdomains = space->system->decomposition->subdomain_count;
  *transfer = (CoarseTransfer){.space = space, .plan = plan};
  TRY(send_lists(transfer, level, rows));
  TRY(order_ranks(grid, transfer));

  SCOPED int64_t *below = NULL, *above = NULL;
  ALLOCATE(grid->rt, below, subdomains + 1);
  ALLOCATE(grid->rt, above, level->element_count + 1);
  for (int32_t s = 0; s <= subdomains; s++) below[s] = space->first[s];
  for (int32_t e = 0; e < level->element_count; e++) above[e + 1] = above[e] + level->headers[e].size;
  TRY(plan_side(transfer, BELOW, below, NULL, &transfer->vector_plan));
  TRY(plan_side(transfer, ABOVE, above, NULL, &transfer->vector_plan));
  TRY(exchange_create(&transfer->vector_plan, 1, &transfer->vectors));
  ALLOCATE(grid->rt, transfer->below, transfer->vector_plan.sources.rows);
  ALLOCATE(grid->rt, transfer->above, transfer->vector_plan.targets.rows);
  ALLOCATE(grid->rt, transfer->before, below[subdomains]);
  return grid_checkpoint(grid);
}

void transfer_free(CoarseTransfer *transfer)
{
  route_free(&transfer->route);
  exchange_free(&transfer->vectors);
  exchange_plan_free(&transfer->vector_plan);
  RELEASE(transfer->below, transfer->above, transfer->before);
  if (transfer->owns_comm)
    grid_free(&(Grid){.world = transfer->by_place, .space = MPI_COMM_NULL, .time = MPI_COMM_NULL});
}

static double *pack_element(const CoarseElement *element, double *values)
{
  const size_t square = (size_t)element->size * element->size;
  values[ELEMENT_RATIO] = element->stiffness_ratio;
  values[ELEMENT_COURANT] = element->courant;
  memcpy(values + ELEMENT_MATRICES, element->diagonal, square * sizeof *values);
  memcpy(values + ELEMENT_MATRICES + square, element->below, sizeof *values * element->size * element->initial);
  return values + element_length(element->size, element->initial);
}

static stbddc_status prepare_versions(const CoarseTransfer *transfer, const CoarseLevel *level, const bool *chosen,
                                      ExchangePlan *plan, ElementVersions *versions)
{
  const Grid *grid = transfer->route.grid;
  const int64_t width = slabs_row_width(&transfer->plan->slabs);
  ALLOCATE(grid->rt, versions->start, level->element_count + 1);
  ALLOCATE(grid->rt, versions->version_of, width);
  for (int32_t e = 0; e < level->element_count; e++)
    versions->start[e + 1] = versions->start[e] + element_length(level->headers[e].size, level->headers[e].initial);
  for (int64_t i = 0; i < width; i++) {
    versions->count += i < held_slabs(transfer, ABOVE) && chosen[first_slab(transfer, ABOVE, grid->time_rank) + i];
    versions->version_of[i] = versions->count - 1;
  }
  TRY(plan_side(transfer, ABOVE, versions->start, chosen, plan));
  ALLOCATE(grid->rt, versions->values, plan->targets.rows);
  return STBDDC_OK;
}

stbddc_status transfer_elements(const CoarseTransfer *transfer, const CoarseLevel *level, int group_count,
                                const LaneRange *groups, const CoarseElement *elements, ElementVersions *versions)
{
  const Slabs *slabs = &transfer->space->system->slabs;
  const Grid *grid = slabs->grid;
  const int64_t subdomains = transfer->space->system->decomposition->subdomain_count;
  SCOPED_BY(exchange_plan_free) ExchangePlan plan = {0};
  SCOPED bool *chosen = NULL;
  SCOPED int64_t *start = NULL;
  SCOPED double *own = NULL;
  ALLOCATE(grid->rt, chosen, slabs->count + 1);
  ALLOCATE(grid->rt, start, subdomains + 1);
  for (int g = 0; g < group_count; g++) chosen[slabs->first + groups[g].first] = true;
  chosen[first_slab(transfer, ABOVE, grid->time_rank)] = true;
  TRY(grid_checkpoint(grid));
  comm_check(MPI_Allreduce(MPI_IN_PLACE, chosen, slabs->count, MPI_C_BOOL, MPI_LOR, grid->world));

  for (int32_t s = 0; s < subdomains; s++)
    start[s + 1] = start[s] + element_length(elements[s].size, elements[s].initial);
  TRY(plan_side(transfer, BELOW, start, chosen, &plan));
  ALLOCATE(grid->rt, own, plan.sources.rows);
  double *end = own;
  for (int g = 0; g < group_count; g++)
    for (int lane = groups[g].first; lane < groups[g].first + groups[g].lanes; lane++)
      for (int32_t s = 0; chosen[slabs->first + lane] && s < subdomains; s++)
        end = pack_element(&elements[g * subdomains + s], end);
  TRY(prepare_versions(transfer, level, chosen, &plan, versions));
  return exchange_move_once(&plan, 1, own, versions->values);
}

/* The place, within a row of a window vector above, of the i-th step that this rank holds there. */
static int64_t place_above(const CoarseLevel *level, int i)
{
  return slabs_place(&level->layout.slabs, slabs_step(&level->layout.slabs, 0, 0) + i);
}

void transfer_load(const CoarseTransfer *transfer, const double *values, const CoarseLevel *level, double *load)
{
  const LocalSystem *system = transfer->space->system;
  const int64_t lanes = system->slabs.lanes, slots = transfer->space->first[system->decomposition->subdomain_count];
  for (int lane = 0; lane < lanes; lane++)
    for (int64_t i = 0; i < slots; i++) transfer->below[lane * slots + i] = values[i * (lanes + 1) + 1 + lane];
  exchange_move(&transfer->vectors, FORWARD, COMBINE_REPLACE, transfer->below, transfer->above);
  if (!load) return;
  memset(load, 0, level->layout.length * sizeof *load);
  const double *arrived = transfer->above;
  for (int slab = 0; slab < held_slabs(transfer, ABOVE); slab++) {
    double *step = load + place_above(level, slab);
    for (int32_t i = 0; i < level->offsets[level->element_count]; i++)
      step[level->dofs[i] * level->layout.width] += *arrived++;
  }
}

void transfer_solution(const CoarseTransfer *transfer, const CoarseLevel *level, const double *solution, double *values)
{
  const LocalSystem *system = transfer->space->system;
  const int64_t lanes = system->slabs.lanes, slots = transfer->space->first[system->decomposition->subdomain_count];
  double *leaving = transfer->above;
  for (int slab = 0; solution && slab < held_slabs(transfer, ABOVE); slab++) {
    const double *step = solution + place_above(level, slab);
    for (int32_t i = 0; i < level->offsets[level->element_count]; i++)
      *leaving++ = step[level->dofs[i] * level->layout.width];
  }
  exchange_move(&transfer->vectors, BACKWARD, COMBINE_REPLACE, transfer->above, transfer->below);
  if (!lanes) return;
  slabs_pass_on(&system->slabs, (int32_t)slots, transfer->below + (lanes - 1) * slots, transfer->before);
  for (int64_t i = 0; i < slots; i++) {
    values[i * (lanes + 1)] = transfer->before[i];
    for (int lane = 0; lane < lanes; lane++) values[i * (lanes + 1) + 1 + lane] = transfer->below[lane * slots + i];
  }
}
