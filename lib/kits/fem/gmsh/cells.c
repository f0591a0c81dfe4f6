/* The elements of the highest dimension become the cells, and the nodes that they use become the nodes. */
#include "kits/fem/gmsh/file.h"
#include "kits/fem/mesh/match.h"
#include <stdlib.h>
#include <string.h>

static int by_tag_then_place(const void *left, const void *right)
{
  const GmshNode *a = left, *b = right;
  return a->tag != b->tag ? gmsh_compare(a->tag, b->tag) : gmsh_compare(a->place, b->place);
}

/* Of a tag that is defined twice, the first definition counts. */
static void sort_nodes(GmshFile *file)
{
  GmshNode *nodes = file->nodes.at;
  int64_t ascending = 1, kept = 1;
  while (ascending < file->nodes.count && nodes[ascending - 1].tag < nodes[ascending].tag) ascending++;
  if (ascending >= file->nodes.count) return;
  qsort(nodes, (size_t)file->nodes.count, sizeof *nodes, by_tag_then_place);
  for (int64_t i = 1; i < file->nodes.count; i++)
    if (nodes[i].tag != nodes[kept - 1].tag) nodes[kept++] = nodes[i];
  file->nodes.count = kept;
}

/* -1 if there is none. Tags are usually consecutive, and then need no search. */
static int64_t find_node(const GmshFile *file, int64_t tag)
{
  const GmshNode *nodes = file->nodes.at;
  if (!file->nodes.count) return -1;
  const uint64_t last = (uint64_t)file->nodes.count - 1, distance = (uint64_t)tag - (uint64_t)nodes[0].tag;
  if ((uint64_t)nodes[last].tag - (uint64_t)nodes[0].tag == last) return distance <= last ? (int64_t)distance : -1;
  int64_t low = 0, high = (int64_t)last;
  while (low < high) {
    const int64_t middle = low + (high - low) / 2;
    if (nodes[middle].tag < tag) low = middle + 1;
    else high = middle;
  }
  return nodes[low].tag == tag ? low : -1;
}

static stbddc_status resolve_tags(stbddc_context *context, GmshFile *file)
{
  sort_nodes(file);
  REQUIRE(context, file->nodes.count < INT32_MAX, STBDDC_ERROR_LIMIT, "%.200s has too many nodes", file->name);
  for (int64_t e = 0; e < file->elements.count; e++) {
    const GmshElement *element = &file->elements.at[e];
    int64_t *nodes = &file->element_nodes.at[element->first_node];
    for (int i = 0; i < fem_cell_types[element->type].nodes; i++) {
      const int64_t tag = nodes[i];
      nodes[i] = find_node(file, tag);
      REQUIRE(context, nodes[i] >= 0, STBDDC_ERROR_FILE, "%.200s: element %lld uses node %lld, which is not defined",
              file->name, (long long)element->tag, (long long)tag);
    }
  }
  /* Gmsh also lists the pairs of nodes that it did not save. */
  for (int64_t p = 0; p < file->pairs.count; p++)
    for (int side = 0; side < 2; side++) file->pairs.at[p].nodes[side] = find_node(file, file->pairs.at[p].nodes[side]);
  return STBDDC_OK;
}

/* Lists the elements that are cells. */
static stbddc_status choose_cells(const GmshFile *file, int order, stbddc_fem_mesh *mesh, FemIndices *cells)
{
  stbddc_context *context = mesh->handle.context;
  for (int64_t e = 0; e < file->elements.count; e++)
    if (gmsh_shape(&file->elements.at[e])->dimension > mesh->dimension)
      mesh->dimension = gmsh_shape(&file->elements.at[e])->dimension;
  if (order) mesh->order = order;
  for (int64_t e = 0; e < file->elements.count; e++) {
    const FemCellType *type = &fem_cell_types[file->elements.at[e].type];
    if (!mesh->dimension || type->shape->dimension < mesh->dimension) continue;
    if (!mesh->order) mesh->order = type->order;
    REQUIRE(context, order == 1 || type->order == mesh->order, STBDDC_ERROR_UNSUPPORTED,
            "%.200s: element %lld has the order %d, not %d; this mesh can be solved with the order 1 only", file->name,
            (long long)file->elements.at[e].tag, type->order, mesh->order);
    APPEND(context, *cells, e);
  }
  REQUIRE(context, mesh->dimension, STBDDC_ERROR_FILE, "%.200s has no cells; was it saved before it was meshed?",
          file->name);
  return STBDDC_OK;
}

/* Version 2 lists a cell once for each of its physical groups. */
static stbddc_status drop_repeats(const GmshFile *file, stbddc_fem_mesh *mesh, FemIndices *cells, int64_t *member)
{
  SCOPED_BY(fem_sets_free) FemSets corners = {0};
  TRY(fem_sets_create(mesh->handle.context, cells->count, 1 << mesh->dimension, &corners));
  for (int64_t c = 0; c < cells->count; c++) {
    const GmshElement *element = &file->elements.at[cells->at[c]];
    int32_t nodes[MAX_CORNERS];
    for (int i = 0; i < gmsh_shape(element)->corners; i++)
      nodes[i] = (int32_t)file->element_nodes.at[element->first_node + i];
    fem_sets_add(&corners, gmsh_shape(element)->corners, nodes, NULL);
  }
  TRY(fem_sets_match(mesh->handle.context, file->nodes.count, &corners));
  for (int64_t e = 0; e < file->elements.count; e++) member[e] = -1;
  int64_t kept = 0;
  for (int64_t c = 0; c < cells->count; c++)
    member[cells->at[c]] = corners.first[c] == c ? kept++ : member[cells->at[corners.first[c]]];
  for (int64_t c = 0; c < cells->count; c++)
    if (corners.first[c] == c) cells->at[member[cells->at[c]]] = cells->at[c];
  cells->count = mesh->total_cells = mesh->cell_count = kept;
  return STBDDC_OK;
}

static stbddc_status copy_cells(const GmshFile *file, const FemIndices *cells, stbddc_fem_mesh *mesh)
{
  ALLOCATE(mesh->handle.context, mesh->types, cells->count);
  ALLOCATE(mesh->handle.context, mesh->offsets, cells->count + 1);
  for (int64_t c = 0; c < cells->count; c++) {
    const FemType in_file = file->elements.at[cells->at[c]].type;
    const FemType type = mesh->order == 1 ? fem_cell_types[in_file].first_order : in_file;
    TRY(fem_mesh_use_type(mesh, type));
    mesh->types[c] = (uint8_t)type;
    mesh->offsets[c + 1] = mesh->offsets[c] + fem_cell_types[type].nodes;
  }
  ALLOCATE(mesh->handle.context, mesh->nodes, mesh->offsets[cells->count]);
  for (int64_t c = 0; c < cells->count; c++) {
    const int64_t *nodes = &file->element_nodes.at[file->elements.at[cells->at[c]].first_node];
    for (int64_t i = mesh->offsets[c]; i < mesh->offsets[c + 1]; i++) mesh->nodes[i] = (int32_t)*nodes++;
  }
  return STBDDC_OK;
}

static stbddc_status keep_used_nodes(GmshFile *file, stbddc_fem_mesh *mesh)
{
  SCOPED int32_t *number = NULL;
  ALLOCATE(mesh->handle.context, number, file->nodes.count);
  for (int64_t i = 0; i < mesh->offsets[mesh->cell_count]; i++) number[mesh->nodes[i]] = 1;
  for (int64_t i = 0; i < file->nodes.count; i++) number[i] = number[i] ? (int32_t)mesh->node_count++ : -1;
  mesh->total_nodes = mesh->node_count;
  ALLOCATE(mesh->handle.context, mesh->coordinates, mesh->node_count);
  for (int64_t i = 0; i < file->nodes.count; i++) {
    if (number[i] < 0) continue;
    memcpy(mesh->coordinates[number[i]], file->nodes.at[i].x, sizeof *mesh->coordinates);
    file->nodes.at[number[i]] = file->nodes.at[i];
  }
  file->nodes.count = mesh->node_count;
  for (int64_t i = 0; i < mesh->offsets[mesh->cell_count]; i++) mesh->nodes[i] = number[mesh->nodes[i]];
  for (int64_t i = 0; i < file->element_nodes.count; i++) file->element_nodes.at[i] = number[file->element_nodes.at[i]];
  for (int64_t p = 0; p < file->pairs.count; p++)
    for (int64_t *node = file->pairs.at[p].nodes; node < file->pairs.at[p].nodes + 2; node++)
      if (*node >= 0) *node = number[*node];
  return STBDDC_OK;
}

static stbddc_status require_sound_cells(const GmshFile *file, const FemIndices *cells, const stbddc_fem_mesh *mesh)
{
  for (int64_t c = 0; c < cells->count; c++) {
    FemNodes room;
    REQUIRE(mesh->handle.context, fem_cell_is_sound(fem_cell_element(mesh, c), fem_cell_shape(mesh, c, &room)),
            STBDDC_ERROR_FILE, "%.200s: element %lld is flat or folded over", file->name,
            (long long)file->elements.at[cells->at[c]].tag);
  }
  return STBDDC_OK;
}

stbddc_status gmsh_make_cells(GmshFile *file, int order, stbddc_fem_mesh *mesh, int64_t *member)
{
  SCOPED FemIndices cells = {0};
  TRY(resolve_tags(mesh->handle.context, file));
  TRY(choose_cells(file, order, mesh, &cells));
  TRY(drop_repeats(file, mesh, &cells, member));
  TRY(copy_cells(file, &cells, mesh));
  TRY(keep_used_nodes(file, mesh));
  return require_sound_cells(file, &cells, mesh);
}
