/* Periodic links. A node and its image share one unknown, and the sides that they lie on are no boundary. */
#include "kits/fem/gmsh/file.h"
#include <stdlib.h>

typedef struct {
  stbddc_fem_mesh *mesh;
  int32_t *image;        /* of each node under the link at hand, or -1 */
  int64_t *start, *near; /* the places in the boundary of the facets at each corner node */
  bool *is_joined;       /* for each place in the boundary */
} Joining;

static void joining_free(Joining *joining)
{
  free(joining->image);
  free(joining->start);
  free(joining->near);
  free(joining->is_joined);
}

static stbddc_status joining_create(stbddc_fem_mesh *mesh, Joining *joining)
{
  stbddc_context *context = mesh->handle.context;
  const FemIndices *boundary = &mesh->boundary;
  joining->mesh = mesh;
  ALLOCATE(context, mesh->masters, mesh->node_count);
  ALLOCATE(context, joining->image, mesh->node_count);
  ALLOCATE(context, joining->start, mesh->node_count + 2);
  ALLOCATE(context, joining->near, MAX_FACE_CORNERS * boundary->count);
  ALLOCATE(context, joining->is_joined, boundary->count);
  for (int32_t node = 0; node < mesh->node_count; node++) mesh->masters[node] = node, joining->image[node] = -1;
  for (int64_t b = 0; b < boundary->count; b++)
    for (int c = 0; c < fem_facet_face(mesh, boundary->at[b])->count; c++)
      joining->start[fem_facet_corner(mesh, boundary->at[b], c) + 2]++;
  for (int64_t node = 0; node < mesh->node_count; node++) joining->start[node + 2] += joining->start[node + 1];
  for (int64_t b = 0; b < boundary->count; b++)
    for (int c = 0; c < fem_facet_face(mesh, boundary->at[b])->count; c++)
      joining->near[joining->start[fem_facet_corner(mesh, boundary->at[b], c) + 1]++] = b;
  return STBDDC_OK;
}

/* The masters are a union-find forest, in which a node points to a lower one. */
static int32_t find_root(int32_t *masters, int32_t node)
{
  while (masters[node] != node) node = masters[node] = masters[masters[node]];
  return node;
}

static void join_nodes(int32_t *masters, int32_t a, int32_t b)
{
  a = find_root(masters, a), b = find_root(masters, b);
  masters[a > b ? a : b] = a < b ? a : b;
}

/* Whether `other` is the image of `facet`. If so, `matches` gets the node of its cell for each corner of the facet. */
static bool is_image(const Joining *joining, int64_t facet, int64_t other, int matches[MAX_FACE_CORNERS])
{
  const stbddc_fem_mesh *mesh = joining->mesh;
  const FemFace *face = fem_facet_face(mesh, other);
  if (facet == other || fem_facet_face(mesh, facet)->count != face->count) return false;
  for (int c = 0; c < face->count; c++) {
    int k = 0;
    while (k < face->count && fem_facet_corner(mesh, other, k) != joining->image[fem_facet_corner(mesh, facet, c)]) k++;
    if (k == face->count) return false;
    matches[c] = face->corners[k];
  }
  return true;
}

/* Some versions of Gmsh list only the corners of second-order cells, so the other nodes are paired by their places. */
static void join_nodes_between_corners(stbddc_fem_mesh *mesh, int64_t facet, int64_t other, const int *matches)
{
  const FemFace *face = fem_facet_face(mesh, facet);
  const int64_t cell = facet / FACET_STRIDE, other_cell = other / FACET_STRIDE;
  for (int a = 0; a < face->count; a++)
    for (int b = 0; b < a; b++) {
      const int i = fem_node_between(fem_cell_element(mesh, cell)->type, face->corners[a], face->corners[b]);
      const int j = fem_node_between(fem_cell_element(mesh, other_cell)->type, matches[a], matches[b]);
      if (i >= 0 && j >= 0)
        join_nodes(mesh->masters, fem_cell_nodes(mesh, cell)[i], fem_cell_nodes(mesh, other_cell)[j]);
    }
}

static void join_facets_at(const Joining *joining, int64_t node, int64_t image)
{
  stbddc_fem_mesh *mesh = joining->mesh;
  const int64_t *start = joining->start, *near = joining->near;
  for (int64_t i = start[node]; i < start[node + 1]; i++) {
    const int64_t facet = mesh->boundary.at[near[i]];
    if (fem_facet_corner(mesh, facet, 0) != node) continue;
    for (int64_t j = start[image]; j < start[image + 1]; j++) {
      int matches[MAX_FACE_CORNERS] = {0};
      if (!is_image(joining, facet, mesh->boundary.at[near[j]], matches)) continue;
      joining->is_joined[near[i]] = joining->is_joined[near[j]] = true;
      if (mesh->order == 2) join_nodes_between_corners(mesh, facet, mesh->boundary.at[near[j]], matches);
    }
  }
}

static bool is_in_mesh(const GmshPair *pair)
{
  return pair->nodes[0] >= 0 && pair->nodes[1] >= 0;
}

static void join_link(const Joining *joining, const GmshPair *first, const GmshPair *end)
{
  for (const GmshPair *pair = first; pair < end; pair++) {
    if (!is_in_mesh(pair)) continue;
    joining->image[pair->nodes[0]] = (int32_t)pair->nodes[1];
    join_nodes(joining->mesh->masters, (int32_t)pair->nodes[0], (int32_t)pair->nodes[1]);
  }
  for (const GmshPair *pair = first; pair < end; pair++)
    if (is_in_mesh(pair)) join_facets_at(joining, pair->nodes[0], pair->nodes[1]);
  for (const GmshPair *pair = first; pair < end; pair++)
    if (is_in_mesh(pair)) joining->image[pair->nodes[0]] = -1;
}

stbddc_status gmsh_join_periodic_sides(const GmshFile *file, stbddc_fem_mesh *mesh)
{
  SCOPED_BY(joining_free) Joining joining = {0};
  TRY(joining_create(mesh, &joining));
  const GmshPair *pairs = file->pairs.at;
  for (int64_t first = 0, end = 0; first < file->pairs.count; first = end) {
    while (end < file->pairs.count && pairs[end].link == pairs[first].link) end++;
    join_link(&joining, pairs + first, pairs + end);
  }
  for (int32_t node = 0; node < mesh->node_count; node++) mesh->masters[node] = find_root(mesh->masters, node);
  int64_t kept = 0;
  for (int64_t b = 0; b < mesh->boundary.count; b++)
    if (!joining.is_joined[b]) mesh->boundary.at[kept++] = mesh->boundary.at[b];
  mesh->boundary.count = kept;
  return STBDDC_OK;
}
