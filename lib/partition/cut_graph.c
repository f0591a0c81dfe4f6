#include "base/buckets.h"
#include "linalg/graph.h"
#include "partition/cut.h"

typedef struct {
  const stbddc_mesh *mesh;
  Buckets elements_at; /* of each DOF */
  int32_t *common;     /* DOFs in common with the current element; all zero between elements */
  int32_t *touched;
  int32_t *side_size; /* the most DOFs that an element has in common with another */
} Neighbours;

static void neighbours_free(Neighbours *neighbours)
{
  buckets_free(&neighbours->elements_at);
  RELEASE(neighbours->common, neighbours->touched, neighbours->side_size);
}

static stbddc_status neighbours_create(const stbddc_mesh *mesh, Neighbours *neighbours)
{
  Runtime *rt = handle_runtime(mesh);
  const int32_t places = mesh->offsets[mesh->element_count];
  SCOPED int32_t *element_of = NULL;
  neighbours->mesh = mesh;
  ALLOCATE(rt, neighbours->common, mesh->element_count);
  ALLOCATE(rt, neighbours->touched, mesh->element_count);
  ALLOCATE(rt, neighbours->side_size, mesh->element_count);
  ALLOCATE(rt, element_of, places);
  TRY(buckets_create(rt, mesh->dof_count, places, mesh->element_dofs, &neighbours->elements_at));
  for (int32_t e = 0; e < mesh->element_count; e++)
    for (int32_t i = mesh->offsets[e]; i < mesh->offsets[e + 1]; i++) element_of[i] = e;
  for (int32_t i = 0; i < places; i++) neighbours->elements_at.items[i] = element_of[neighbours->elements_at.items[i]];
  return STBDDC_OK;
}

/* Lists in `touched` the elements that have a DOF of e, with their counts in `common`. */
static int32_t count_common(Neighbours *neighbours, int32_t e)
{
  const stbddc_mesh *mesh = neighbours->mesh;
  const Buckets *at = &neighbours->elements_at;
  int32_t count = 0;
  for (int32_t i = mesh->offsets[e]; i < mesh->offsets[e + 1]; i++) {
    const int32_t dof = mesh->element_dofs[i];
    if (buckets_size(at, dof) > MOST_ELEMENTS_AT_DOF) continue;
    for (int32_t j = at->start[dof]; j < at->start[dof + 1]; j++)
      if (at->items[j] != e && !neighbours->common[at->items[j]]++) neighbours->touched[count++] = at->items[j];
  }
  return count;
}

/* Lists in `touched` the elements that share a whole side with e, or with which e shares one of theirs. */
static int32_t find_side_neighbours(Neighbours *neighbours, int32_t e)
{
  const int32_t count = count_common(neighbours, e);
  int32_t kept = 0;
  for (int32_t i = 0; i < count; i++) {
    const int32_t other = neighbours->touched[i];
    if (neighbours->common[other] >= MIN(neighbours->side_size[e], neighbours->side_size[other]))
      neighbours->touched[kept++] = other;
    neighbours->common[other] = 0;
  }
  return kept;
}

static stbddc_status element_graph(const stbddc_mesh *mesh, Sparse *graph)
{
  Runtime *rt = handle_runtime(mesh);
  const int32_t n = mesh->element_count;
  SCOPED_BY(neighbours_free) Neighbours neighbours = {0};
  SCOPED_BY(sparse_free) Sparse unsorted = {0};
  TRY(neighbours_create(mesh, &neighbours));
  int64_t most_edges = 0;
  for (int32_t e = 0; e < n; e++) {
    const int32_t count = count_common(&neighbours, e);
    most_edges += count;
    for (int32_t i = 0; i < count; i++) {
      neighbours.side_size[e] = MAX(neighbours.side_size[e], neighbours.common[neighbours.touched[i]]);
      neighbours.common[neighbours.touched[i]] = 0;
    }
    /* Parts of one element have more in common than a side. */
    if (mesh->fragmented) neighbours.side_size[e] = MIN(neighbours.side_size[e], 2);
  }
  TRY(sparse_create(rt, n, n, most_edges, false, &unsorted));
  for (int32_t e = 0; e < n; e++) {
    const int32_t count = find_side_neighbours(&neighbours, e);
    for (int32_t i = 0; i < count; i++) unsorted.index[unsorted.start[e] + i] = neighbours.touched[i];
    unsorted.start[e + 1] = unsorted.start[e] + count;
  }
  /* The graph is symmetric, so this only sorts its rows. */
  return sparse_transpose(rt, &unsorted, graph);
}

stbddc_status cut_by_graph(const stbddc_mesh *mesh, int32_t part_count, int32_t *part)
{
  SCOPED_BY(sparse_free) Sparse graph = {0};
  if (!cut_suits_dofs(mesh, part_count)) {
    TRY(element_graph(mesh, &graph));
    return graph_partition(handle_runtime(mesh), &graph, part_count, part);
  }
  TRY(cut_find_dof_graph(mesh, &graph));
  return cut_by_dofs(mesh, &(WeightedGraph){.edges = graph}, part_count, part);
}

stbddc_status cut_at_hinges(const stbddc_mesh *mesh, int32_t *part, int32_t *part_count)
{
  SCOPED_BY(sparse_free) Sparse graph = {0};
  TRY(element_graph(mesh, &graph));
  return graph_split_parts(handle_runtime(mesh), &graph, part, part_count);
}
