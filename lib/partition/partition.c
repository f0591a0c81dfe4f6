#include "partition/partition.h"
#include "linalg/graph.h"
#include "mesh/rows/copies.h"
#include "partition/cut.h"
#include <stdlib.h>

static void free_members(void *handle)
{
  stbddc_partition *partition = handle;
  decomposition_free(&partition->decomposition);
  mesh_release(partition->mesh);
}

void partition_release(stbddc_partition *partition)
{
  handle_release(partition, free_members);
}

stbddc_status stbddc_partition_destroy(stbddc_partition **partition)
{
  return handle_destroy(partition, HANDLE_PARTITION, free_members);
}

/* Of a whole mesh, each rank keeps a run of parts with about its share of the elements. */
static stbddc_status keep_own_parts(const Grid *grid, int32_t count, int32_t part_count, int32_t *part)
{
  SCOPED int64_t *before = NULL;
  ALLOCATE(grid->rt, before, (int64_t)part_count + 1);
  for (int32_t e = 0; e < count; e++) before[part[e] + 1]++;
  for (int32_t p = 0; p < part_count; p++) before[p + 1] += before[p];
  for (int32_t e = 0; e < count; e++) {
    const int64_t middle = (before[part[e]] + before[part[e] + 1]) / 2;
    if (middle * grid_fine_ranks(grid) / count != grid->space_rank) part[e] = -1;
  }
  return STBDDC_OK;
}

static ElementLists lists_of(const stbddc_mesh *mesh, int32_t part_count, const int32_t *part)
{
  return (ElementLists){.element_count = mesh->element_count,
                        .dof_count = mesh->dof_count,
                        .part_count = part_count,
                        .offsets = mesh->offsets,
                        .dofs = mesh->element_dofs,
                        .part = part,
                        .labels = mesh->labels,
                        .fixed_count = mesh_fixed_count(mesh),
                        .fixed = mesh->dirichlet_dofs,
                        .component_count = mesh->component_count,
                        .dimension = mesh->dimension,
                        .components = mesh->components,
                        .coordinates = mesh->coordinates,
                        .near_null_count = mesh->near_null_count,
                        .near_null = mesh->near_null};
}

static stbddc_status decompose(stbddc_mesh *mesh, const ElementLists *lists, stbddc_partition **result)
{
  ALLOCATE(handle_runtime(mesh), *result, 1);
  handle_init(&(*result)->handle, HANDLE_PARTITION, mesh->handle.context);
  (*result)->mesh = handle_retain(mesh);
  TRY(decomposition_create(handle_grid(mesh), lists, &(*result)->decomposition));
  (*result)->decomposition.prolongations = mesh->prolongations;
  mesh->frozen = true;
  return STBDDC_OK;
}

static stbddc_status create_from_parts(stbddc_mesh *mesh, int32_t *part, stbddc_partition **result)
{
  const Grid *grid = handle_grid(mesh);
  TRY(cut_keep_sides_with_cells(mesh, part));
  int32_t part_count = 0;
  for (int32_t e = 0; e < mesh->element_count; e++) part_count = MAX(part_count, part[e] + 1);
  if (mesh->whole && grid->space_size > 1) TRY(keep_own_parts(grid, mesh->element_count, part_count, part));
  const bool may_hinge = mesh->near_null || (mesh->dimension > 1 && mesh->component_count == mesh->dimension);
  TRY((may_hinge ? cut_at_hinges : cut_into_pieces)(mesh, part, &part_count));
  const ElementLists lists = lists_of(mesh, part_count, part);
  return decompose(mesh, &lists, result);
}

static bool is_cut_here(const stbddc_mesh *mesh)
{
  return (mesh->whole ? handle_grid(mesh)->rank : handle_grid(mesh)->time_rank) == 0;
}

/* Cuts the elements of `lists` into this rank's share of the subdomains: into boxes, or else by `graph` if there is one
 * and by the mesh's elements if not. Of the ranks that have the same elements only the first cuts them. METIS draws
 * from the process's rand(), and coordinates may differ by rounding, so two ranks need not find the same parts. */
static stbddc_status cut(const stbddc_mesh *mesh, const Sparse *graph, int64_t subdomain_count, bool may_be_ragged,
                         ElementLists *lists, int32_t *part)
{
  const Grid *grid = handle_grid(mesh);
  const int32_t count = lists->element_count;
  TRY(grid_require_same(grid, grid->world, (uint64_t)subdomain_count, "the number of subdomains"));
  const int64_t all = mesh_sum(mesh, count);
  const double share = round((double)subdomain_count * count / (double)MAX(all, 1));
  const int32_t parts = (int32_t)MIN(MAX(share, 1), count);
  bool is_cut = parts <= 1 || !is_cut_here(mesh);
  if (!is_cut) TRY(cut_into_boxes(grid->rt, lists, parts, part, &is_cut));
  if (!is_cut && may_be_ragged) TRY(cut_by_growing(grid->rt, lists, graph, parts, part));
  else if (!is_cut) TRY(graph ? graph_partition(grid->rt, graph, parts, part) : cut_by_graph(mesh, parts, part));
  TRY(grid_checkpoint(grid));
  comm_broadcast_indices(mesh->whole ? grid->world : grid->time, count, part);
  /* There can be more boxes than were asked for. */
  for (int32_t e = 0; e < count; e++) lists->part_count = MAX(lists->part_count, part[e] + 1);
  return STBDDC_OK;
}

stbddc_status partition_create(stbddc_mesh *mesh, int64_t subdomain_count, stbddc_partition **partition)
{
  REQUIRE(handle_runtime(mesh), subdomain_count >= 1, STBDDC_ERROR_ARGUMENT,
          "the number of subdomains is %lld, but must be positive", (long long)subdomain_count);
  TRY(mesh_find_elements(mesh));
  SCOPED int32_t *part = NULL;
  ALLOCATE(handle_runtime(mesh), part, mesh->element_count);
  ElementLists lists = lists_of(mesh, 0, part);
  TRY(cut(mesh, NULL, subdomain_count, false, &lists, part));
  return create_from_parts(mesh, part, partition);
}

/* Numbers the parts that this rank has kept from 0, without gaps. */
static stbddc_status close_gaps(Runtime *rt, int32_t count, int32_t *part, int32_t *part_count)
{
  SCOPED int32_t *before = NULL;
  ALLOCATE(rt, before, *part_count + 1);
  for (int32_t i = 0; i < count; i++)
    if (part[i] >= 0) before[part[i] + 1] = 1;
  for (int32_t p = 0; p < *part_count; p++) before[p + 1] += before[p];
  for (int32_t i = 0; i < count; i++) part[i] = part[i] < 0 ? -1 : before[part[i]];
  *part_count = before[*part_count];
  return STBDDC_OK;
}

stbddc_status partition_create_ragged(stbddc_mesh *mesh, int64_t subdomain_count, stbddc_partition **partition)
{
  const Grid *grid = handle_grid(mesh);
  TRY(mesh_find_elements(mesh));
  SCOPED int32_t *part = NULL;
  ALLOCATE(grid->rt, part, mesh->element_count);
  ElementLists lists = lists_of(mesh, 0, part);
  TRY(cut(mesh, NULL, subdomain_count, true, &lists, part));
  if (mesh->whole && grid->space_size > 1) TRY(keep_own_parts(grid, mesh->element_count, lists.part_count, part));
  TRY(close_gaps(grid->rt, mesh->element_count, part, &lists.part_count));
  return decompose(mesh, &lists, partition);
}

stbddc_status partition_create_by_rows(stbddc_mesh *mesh, int64_t subdomain_count, bool may_be_ragged,
                                       stbddc_partition **partition)
{
  const Grid *grid = handle_grid(mesh);
  const Sparse *graph = &mesh->graph;
  const int32_t n = graph->rows;
  SCOPED int32_t *part = NULL;
  SCOPED_BY(sparse_free) Sparse rows = {0};
  ALLOCATE(grid->rt, part, n);
  TRY(sparse_create(grid->rt, n, n, n + sparse_count(graph) / 2L, false, &rows));
  for (int32_t d = 0; d < n; d++) rows.index[d] = d, rows.start[d + 1] = d + 1;
  ElementLists lists = lists_of(mesh, 0, part);
  lists.element_count = n, lists.offsets = rows.start, lists.dofs = rows.index;
  TRY(cut(mesh, graph, subdomain_count, may_be_ragged, &lists, part));
  /* The ghosts of owned rows lie in the subdomains of higher ranks. */
  const int32_t first_ghost = mesh->rows ? mesh->rows->worked : n;
  for (int32_t d = first_ghost; d < n; d++) part[d] = INT32_MAX;
  for (int32_t d = 0, end = 0; d < n; rows.start[++d] = end) {
    rows.index[end++] = d;
    for (int32_t p = graph->start[d]; p < graph->start[d + 1]; p++)
      if (part[graph->index[p]] > part[d]) rows.index[end++] = graph->index[p];
  }
  for (int32_t d = first_ghost; d < n; d++) part[d] = -1;
  if (mesh->whole && grid->space_size > 1) TRY(keep_own_parts(grid, n, lists.part_count, part));
  TRY(close_gaps(grid->rt, n, part, &lists.part_count));
  TRY(decompose(mesh, &lists, partition));
  (*partition)->is_by_rows = true;
  return STBDDC_OK;
}

stbddc_status stbddc_partition_create(stbddc_mesh *mesh, int64_t subdomain_count, stbddc_partition **partition)
{
  RETURN_CREATED(mesh, HANDLE_MESH, partition, stbddc_partition_destroy,
                 partition_create(mesh, subdomain_count, partition));
}

bool partition_can_follow_couplings(const stbddc_mesh *mesh, int64_t subdomain_count)
{
  const int64_t parts = mesh->whole ? subdomain_count : subdomain_count / grid_fine_ranks(handle_grid(mesh));
  return is_cut_here(mesh) && mesh->component_count == 1 && parts > 1 && parts < mesh->element_count &&
         cut_suits_dofs(mesh, (int32_t)parts);
}

stbddc_status partition_create_along(stbddc_mesh *mesh, int64_t subdomain_count, const Sparse *stiffness,
                                     stbddc_partition **partition)
{
  const Grid *grid = handle_grid(mesh);
  SCOPED int32_t *part = NULL;
  ALLOCATE(grid->rt, part, mesh->element_count);
  ElementLists lists = lists_of(mesh, 0, part);
  TRY(cut(mesh, NULL, subdomain_count, false, &lists, part));
  if (stiffness) TRY(cut_along_couplings(mesh, stiffness, lists.part_count, part));
  TRY(grid_checkpoint(grid));
  comm_broadcast_indices(mesh->whole ? grid->world : grid->time, mesh->element_count, part);
  return create_from_parts(mesh, part, partition);
}

static stbddc_status check_parts(const stbddc_mesh *mesh, int64_t element_count, const int64_t *parts)
{
  Runtime *rt = handle_runtime(mesh);
  REQUIRE(rt, element_count == mesh->element_count, STBDDC_ERROR_ARGUMENT,
          "there are %lld parts for the %d elements of rank %d", (long long)element_count, mesh->element_count,
          handle_grid(mesh)->rank);
  REQUIRE(rt, parts || !element_count, STBDDC_ERROR_ARGUMENT, "the elements' parts are NULL");
  return STBDDC_OK;
}

static stbddc_status create_from_host(stbddc_mesh *mesh, int64_t count, const int64_t *parts,
                                      stbddc_partition **partition)
{
  const Grid *grid = handle_grid(mesh);
  TRY(mesh_find_elements(mesh));
  TRY(check_parts(mesh, count, parts));
  SCOPED int32_t *part = NULL;
  SCOPED int64_t *distinct = NULL;
  int32_t distinct_count;
  ALLOCATE(grid->rt, part, count);
  TRY(number_ascending(grid->rt, (int32_t)count, parts, part, &distinct, &distinct_count));
  TRY(grid_require_same(grid, mesh->whole ? grid->world : grid->time, hash_bytes(0, part, count * sizeof *part),
                        "the partition of the same elements"));
  return create_from_parts(mesh, part, partition);
}

stbddc_status stbddc_partition_create_from_parts(stbddc_mesh *mesh, int64_t element_count, const int64_t *parts,
                                                 stbddc_partition **partition)
{
  RETURN_CREATED(mesh, HANDLE_MESH, partition, stbddc_partition_destroy,
                 create_from_host(mesh, element_count, parts, partition));
}

stbddc_status stbddc_partition_get_parts(const stbddc_partition *partition, int64_t element_count, int64_t *parts)
{
  TRY(call_local(partition, HANDLE_PARTITION));
  TRY(check_parts(partition->mesh, element_count, parts));
  const Decomposition *dec = &partition->decomposition;
  const int base = partition->mesh->index_base;
  for (int64_t e = 0; e < element_count; e++) parts[e] = base - 1;
  for (int32_t s = 0; element_count && s < dec->subdomain_count; s++)
    for (int32_t k = 0; k < dec->subdomains[s].element_count; k++)
      parts[dec->subdomains[s].elements[k]] = dec->first_subdomain + s + base;
  return STBDDC_OK;
}

void partition_to_mesh(const stbddc_partition *partition, const double *values, double *by_mesh_dof)
{
  const Decomposition *dec = &partition->decomposition;
  const stbddc_mesh *mesh = partition->mesh;
  if (!(mesh->whole || mesh->rows || mesh->idle) || dec->grid->space_size == 1) {
    for (int32_t d = 0; d < dec->total; d++) by_mesh_dof[dec->source[d]] = values[d];
    return;
  }
  memset(by_mesh_dof, 0, mesh->dof_count * sizeof *by_mesh_dof);
  for (int32_t d = 0; d < dec->total; d++)
    if (d < dec->owned || (d >= dec->free && !dec->fixed_is_copy[d - dec->free]))
      by_mesh_dof[dec->source[d]] = values[d];
  if (mesh->rows) rows_sum(mesh, by_mesh_dof);
  else if (mesh->idle) exchange_combine(&mesh->idle->exchange, COMBINE_SUM, by_mesh_dof);
  else comm_sum(dec->grid->space, mesh->dof_count, by_mesh_dof);
}
