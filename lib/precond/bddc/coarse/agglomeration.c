/* The subdomains are dealt to regions of a bounded size, and one rank cuts the graph of each region. */
#include "precond/bddc/coarse/agglomeration.h"
#include "base/index_map.h"
#include "comm/route.h"
#include "linalg/graph.h"
#include "partition/cut.h"
#include "precond/bddc/coarse/regions.h"
#include "precond/bddc/primal/sharers.h"

/* Lists pairs of subdomains with a common face. One that has no face is paired with all that it touches. Returns the
 * number of pairs, and only counts them if `pairs` is NULL. */
static int32_t list_pairs(const Decomposition *dec, const Sharers *sharers, int32_t *pairs)
{
  int32_t count = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Subdomain *sub = &dec->subdomains[s];
    const int64_t self = dec->first_subdomain + s;
    bool has_face = false;
    for (int32_t j = 0; j < sub->object_count; j++) has_face |= dec->objects[sub->objects[j]].sharers == 2;
    for (int32_t j = 0; j < sub->object_count; j++) {
      const int32_t o = sub->objects[j];
      for (int32_t k = sharers->start[o]; k < sharers->start[o + 1]; k++) {
        if (has_face && (dec->objects[o].sharers > 2 || sharers->subdomains[k] <= self)) continue;
        if (pairs) *pairs++ = (int32_t)self, *pairs++ = (int32_t)sharers->subdomains[k];
        count++;
      }
    }
  }
  return count;
}

/* The graph of the subdomains that this rank cuts, whose numbers over all ranks are the keys of `members`. */
static stbddc_status gather_graph(const Decomposition *dec, const int32_t *cutter, const IndexMap *members,
                                  Sparse *graph)
{
  Runtime *rt = dec->grid->rt;
  SCOPED_BY(sharers_free) Sharers sharers = {0};
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int32_t *own = NULL, *destination = NULL, *pairs = NULL, *offsets = NULL;
  TRY(sharers_create(dec, &sharers));
  const int32_t count = list_pairs(dec, &sharers, NULL);
  ALLOCATE(rt, own, 2 * (int64_t)count);
  ALLOCATE(rt, destination, count);
  list_pairs(dec, &sharers, own);
  for (int64_t i = 0; i < count; i++) destination[i] = cutter[own[2 * i] - dec->first_subdomain];
  TRY(route_create(dec->grid, count, destination, &route));
  REQUIRE(rt, route.arrivals < INT32_MAX / 2, STBDDC_ERROR_LIMIT, "there are too many subdomains to group");
  ALLOCATE(rt, pairs, 2 * (int64_t)route.arrivals);
  ALLOCATE(rt, offsets, route.arrivals + 1);
  TRY(route_forward(&route, 2 * sizeof *own, own, pairs));
  int32_t kept = 0;
  for (int64_t i = 0; i < route.arrivals; i++) {
    const int32_t self = index_map_find(members, pairs[2 * i]), other = index_map_find(members, pairs[2 * i + 1]);
    if (other < 0) continue;
    pairs[offsets[kept]] = self, pairs[offsets[kept] + 1] = other;
    kept++;
    offsets[kept] = 2 * kept;
  }
  return sparse_from_cliques(rt, members->count, kept, offsets, pairs, graph, NULL);
}

static stbddc_status gather_members(const Decomposition *dec, const Route *route, IndexMap *members)
{
  SCOPED int64_t *own = NULL, *arrived = NULL;
  ALLOCATE(dec->grid->rt, own, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, arrived, route->arrivals);
  for (int32_t s = 0; s < dec->subdomain_count; s++) own[s] = dec->first_subdomain + s;
  TRY(route_forward(route, sizeof *own, own, arrived));
  TRY(index_map_create(dec->grid->rt, route->arrivals, members));
  for (int32_t i = 0; i < route->arrivals; i++) index_map_insert(members, arrived[i]);
  return STBDDC_OK;
}

/* The centres of the bounding boxes. Unlike means, they still form a lattice where a boundary takes objects away. */
static void find_centres(const Decomposition *dec, double *centres)
{
  for (const Subdomain *sub = dec->subdomains; sub < dec->subdomains + dec->subdomain_count; sub++)
    for (int axis = 0; axis < dec->dimension; axis++) {
      double low = INFINITY, high = -INFINITY;
      for (int32_t i = 0; i < sub->total; i++) {
        low = MIN(low, dec->coordinates[(int64_t)sub->dofs[i] * dec->dimension + axis]);
        high = MAX(high, dec->coordinates[(int64_t)sub->dofs[i] * dec->dimension + axis]);
      }
      *centres++ = sub->total ? low / 2 + high / 2 : 0;
    }
}

static stbddc_status cut(Runtime *rt, const Sparse *graph, int dimension, const double *centres, int32_t *count,
                         int32_t *group)
{
  SCOPED int32_t *identity = NULL;
  ALLOCATE(rt, identity, graph->rows + 1);
  for (int32_t i = 0; i <= graph->rows; i++) identity[i] = i;
  const ElementLists points = {.element_count = graph->rows,
                               .dof_count = graph->rows,
                               .offsets = identity,
                               .dofs = identity,
                               .dimension = dimension,
                               .coordinates = centres};
  bool is_lattice;
  TRY(cut_into_boxes(rt, &points, *count, group, &is_lattice));
  if (!is_lattice) TRY(graph_partition(rt, graph, *count, group));
  return graph_split_parts(rt, graph, group, count);
}

stbddc_status agglomerate_subdomains(const Decomposition *dec, int32_t *count, int32_t *group)
{
  const Grid *grid = dec->grid;
  SCOPED_BY(route_free) Route route = {0};
  SCOPED_BY(index_map_free) IndexMap members = {0};
  SCOPED_BY(sparse_free) Sparse graph = {0};
  SCOPED double *own = NULL, *centres = NULL;
  SCOPED int32_t *cutter = NULL, *groups = NULL;
  ALLOCATE(grid->rt, own, (int64_t)dec->subdomain_count * dec->dimension);
  ALLOCATE(grid->rt, cutter, dec->subdomain_count);
  find_centres(dec, own);
  TRY(regions_find_ranks(dec, own, *count, cutter));
  TRY(route_create(grid, dec->subdomain_count, cutter, &route));
  TRY(gather_members(dec, &route, &members));
  TRY(gather_graph(dec, cutter, &members, &graph));
  ALLOCATE(grid->rt, centres, (int64_t)route.arrivals * dec->dimension);
  ALLOCATE(grid->rt, groups, route.arrivals);
  if (dec->dimension) TRY(route_forward(&route, dec->dimension * sizeof *own, own, centres));

  /* METIS need not find the same groups twice, so only the first time rank cuts. */
  const bool cuts = route.arrivals && grid->time_rank == 0;
  int32_t found = cuts ? (int32_t)MAX(1, llround((double)*count * route.arrivals / (double)dec->all_subdomains)) : 0;
  if (cuts) TRY(cut(grid->rt, &graph, dec->dimension, centres, &found, groups));
  TRY(grid_checkpoint(grid));
  const int32_t first = (int32_t)comm_sum_before(grid->space, found);
  for (int32_t i = 0; i < route.arrivals; i++) groups[i] += first;
  TRY(route_back(&route, sizeof *groups, groups, group));
  comm_broadcast_indices(grid->time, dec->subdomain_count, group);
  *count = (int32_t)comm_sum_integer(grid->world, found);
  return STBDDC_OK;
}
