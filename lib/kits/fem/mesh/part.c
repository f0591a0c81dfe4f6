#include "kits/fem/mesh/part.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The new number of each cell and node, or -1. */
typedef struct {
  int64_t *cells;
  int32_t *nodes;
} Renumbering;

static void renumbering_free(Renumbering *new)
{
  free(new->cells);
  free(new->nodes);
}

/* A node is owned by the rank that has the first of its cells. */
static stbddc_status renumber(const bool *is_own, stbddc_fem_mesh *mesh, Renumbering *new)
{
  stbddc_context *context = mesh->handle.context;
  ALLOCATE(context, new->cells, mesh->cell_count);
  ALLOCATE(context, new->nodes, mesh->node_count);
  ALLOCATE(context, mesh->owned, mesh->node_count);
  for (int64_t cell = mesh->cell_count - 1; cell >= 0; cell--)
    for (int64_t i = mesh->offsets[cell]; i < mesh->offsets[cell + 1]; i++) {
      mesh->owned[mesh->nodes[i]] = is_own[cell];
      new->nodes[mesh->nodes[i]] |= is_own[cell];
    }
  for (int64_t cell = 0, next = 0; cell < mesh->cell_count; cell++) new->cells[cell] = is_own[cell] ? next++ : -1;
  for (int32_t node = 0, next = 0; node < mesh->node_count; node++) new->nodes[node] = new->nodes[node] ? next++ : -1;
  return STBDDC_OK;
}

/* Negative for a member that does not stay. */
static int64_t new_member(const Renumbering *new, FemPlace place, int64_t member)
{
  if (place == ON_FACETS) return FACET_STRIDE * new->cells[member / FACET_STRIDE] + member % FACET_STRIDE;
  return place == ON_CELLS ? new->cells[member] : new->nodes[member];
}

static void keep_members(const Renumbering *new, FemPlace place, FemIndices *members)
{
  int64_t kept = 0;
  for (int64_t m = 0; m < members->count; m++)
    if (new_member(new, place, members->at[m]) >= 0) members->at[kept++] = new_member(new, place, members->at[m]);
  members->count = kept;
}

/* With the rims, all ranks that share a node agree on the groups that it is in. */
static stbddc_status keep_groups(const Renumbering *new, stbddc_fem_mesh *mesh)
{
  SCOPED int32_t *marks = NULL;
  ALLOCATE(mesh->handle.context, marks, mesh->node_count);
  for (int32_t g = 0; g < mesh->groups.count; g++) {
    FemGroup *group = &mesh->groups.at[g];
    const FemPlace place = fem_group_place(mesh, group);
    bool has_rim = false;
    for (int64_t m = 0; place != ON_NODES && m < group->members.count; m++) {
      if (new_member(new, place, group->members.at[m]) >= 0) continue;
      fem_mark_nodes(mesh, place, group->members.at[m], g + 1, marks);
      has_rim = true;
    }
    for (int64_t node = 0; has_rim && node < mesh->node_count; node++)
      if (marks[node] == g + 1 && new->nodes[node] >= 0) APPEND(mesh->handle.context, group->rim, new->nodes[node]);
    keep_members(new, place, &group->members);
  }
  return STBDDC_OK;
}

static void keep_cells(const Renumbering *new, stbddc_fem_mesh *mesh)
{
  int64_t kept = 0;
  for (int64_t cell = 0, first = 0; cell < mesh->cell_count; cell++) {
    const int count = fem_cell_types[mesh->types[cell]].nodes;
    first += count;
    if (new->cells[cell] < 0) continue;
    for (int i = 0; i < count; i++) mesh->nodes[mesh->offsets[kept] + i] = new->nodes[mesh->nodes[first - count + i]];
    mesh->types[kept] = mesh->types[cell];
    mesh->offsets[kept + 1] = mesh->offsets[kept] + count;
    kept++;
  }
  mesh->cell_count = kept;
}

static stbddc_status keep_nodes(const Renumbering *new, stbddc_fem_mesh *mesh)
{
  /* A master may be another rank's. The first of its copies here then takes its place. */
  SCOPED int32_t *first_copy = NULL;
  if (mesh->masters) ALLOCATE(mesh->handle.context, first_copy, mesh->node_count);
  for (int64_t node = mesh->node_count - 1; first_copy && node >= 0; node--)
    if (new->nodes[node] >= 0) first_copy[mesh->masters[node]] = new->nodes[node];
  int64_t kept = 0;
  for (int64_t node = 0; node < mesh->node_count; node++) {
    if (new->nodes[node] < 0) continue;
    memmove(mesh->coordinates[kept], mesh->coordinates[node], sizeof *mesh->coordinates);
    mesh->labels[kept] = mesh->labels[node];
    mesh->owned[kept] = mesh->owned[node];
    if (first_copy) mesh->masters[kept] = first_copy[mesh->masters[node]];
    kept++;
  }
  mesh->node_count = kept;
  return STBDDC_OK;
}

stbddc_status fem_mesh_keep_part(const bool *is_own, stbddc_fem_mesh *mesh)
{
  SCOPED_BY(renumbering_free) Renumbering new = {0};
  TRY(renumber(is_own, mesh, &new));
  TRY(keep_groups(&new, mesh));
  keep_members(&new, ON_FACETS, &mesh->boundary);
  keep_cells(&new, mesh);
  return keep_nodes(&new, mesh);
}

/* ---- The whole ---- */

static stbddc_status find_axes(stbddc_fem_mesh *mesh)
{
  double bounds[2][3] = {{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}}, extent[3];
  for (int64_t node = 0; node < mesh->node_count; node++)
    for (int axis = 0; axis < 3; axis++) {
      bounds[0][axis] = fmax(bounds[0][axis], -mesh->coordinates[node][axis]);
      bounds[1][axis] = fmax(bounds[1][axis], mesh->coordinates[node][axis]);
    }
  TRY(stbddc_context_reduce(mesh->handle.context, STBDDC_MAXIMUM, 6, (double *)bounds));
  for (int axis = 0; axis < 3; axis++) extent[axis] = bounds[0][axis] + bounds[1][axis];
  mesh->axes = fem_axes_of_extent(mesh->dimension, extent);
  return STBDDC_OK;
}

/* For each group the members that no other rank counts, and then the same for cells, nodes and listings. */
static stbddc_status count_own(const stbddc_fem_mesh *mesh, double **counts)
{
  ALLOCATE(mesh->handle.context, *counts, mesh->groups.count + 3);
  double *count = *counts;
  for (int64_t g = 0; g < mesh->groups.count; g++, count++) {
    const FemGroup *group = &mesh->groups.at[g];
    for (int64_t m = 0; m < group->members.count; m++)
      *count += fem_group_place(mesh, group) != ON_NODES || mesh->owned[group->members.at[m]];
  }
  count[0] = (double)mesh->cell_count;
  for (int64_t node = 0; node < mesh->node_count; node++) count[1] += mesh->owned[node];
  count[2] = (double)mesh->own_listings;
  return STBDDC_OK;
}

stbddc_status fem_mesh_join_parts(const char *name, stbddc_fem_mesh *mesh)
{
  stbddc_context *context = mesh->handle.context;
  const int groups = (int)mesh->groups.count;
  SCOPED double *counts = NULL;
  TRY(fem_agree(context, count_own(mesh, &counts)));
  TRY(stbddc_context_reduce(context, STBDDC_SUM, groups + 3, counts));
  for (int g = 0; g < groups; g++)
    mesh->groups.at[g].strays = (int64_t)fmax(0, (double)mesh->groups.at[g].listed - counts[g]);
  mesh->total_cells = (int64_t)counts[groups];
  mesh->total_nodes = (int64_t)counts[groups + 1];
  TRY(find_axes(mesh));
  REQUIRE(context, counts[groups + 2] == (double)mesh->listings, STBDDC_ERROR_FILE,
          "%.200s lists %lld cells, but the ranks have found %.0f; either some use only nodes that are not defined, or "
          "the ranks read different files",
          name, (long long)mesh->listings, counts[groups + 2]);
  return STBDDC_OK;
}
