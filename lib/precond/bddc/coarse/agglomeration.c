/* The first rank cuts the graph of the subdomains, which takes about 100 bytes for each of them. */
#include "precond/bddc/coarse/agglomeration.h"
#include "comm/route.h"
#include "linalg/graph.h"
#include "partition/cut.h"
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

static stbddc_status route_to_first(const Grid *grid, int32_t count, Route *route)
{
  SCOPED int32_t *destination = NULL;
  ALLOCATE(grid->rt, destination, count);
  return route_create(grid, count, destination, route);
}

static stbddc_status gather_graph(const Decomposition *dec, int32_t size, Sparse *graph)
{
  Runtime *rt = dec->grid->rt;
  SCOPED_BY(sharers_free) Sharers sharers = {0};
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int32_t *own = NULL, *pairs = NULL, *offsets = NULL;
  TRY(sharers_create(dec, &sharers));
  ALLOCATE(rt, own, 2 * (int64_t)list_pairs(dec, &sharers, NULL));
  TRY(route_to_first(dec->grid, list_pairs(dec, &sharers, own), &route));
  REQUIRE(rt, route.arrivals < INT32_MAX / 2, STBDDC_ERROR_LIMIT, "there are too many subdomains to group");
  ALLOCATE(rt, pairs, 2 * (int64_t)route.arrivals);
  ALLOCATE(rt, offsets, route.arrivals + 1);
  TRY(route_forward(&route, 2 * sizeof *own, own, pairs));
  for (int32_t i = 0; i <= route.arrivals; i++) offsets[i] = 2 * i;
  return sparse_from_cliques(rt, size, route.arrivals, offsets, pairs, graph, NULL);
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
  SCOPED_BY(sparse_free) Sparse graph = {0};
  SCOPED double *own = NULL, *centres = NULL;
  SCOPED int32_t *all = NULL;
  TRY(route_to_first(grid, dec->subdomain_count, &route));
  TRY(gather_graph(dec, route.arrivals, &graph));
  ALLOCATE(grid->rt, own, (int64_t)dec->subdomain_count * dec->dimension);
  ALLOCATE(grid->rt, centres, (int64_t)route.arrivals * dec->dimension);
  ALLOCATE(grid->rt, all, route.arrivals);
  find_centres(dec, own);
  if (dec->dimension) TRY(route_forward(&route, dec->dimension * sizeof *own, own, centres));
  const bool cuts = route.arrivals && grid->time_rank == 0;
  if (cuts) TRY(cut(grid->rt, &graph, dec->dimension, centres, count, all));
  TRY(route_back(&route, sizeof *all, all, group));
  comm_broadcast_indices(grid->time, dec->subdomain_count, group);
  *count = (int32_t)comm_max_integer(grid->world, cuts ? *count : 0);
  return STBDDC_OK;
}
