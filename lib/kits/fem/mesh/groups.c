/* Finding groups by what a user calls them. */
#include "kits/fem/mesh/mesh.h"
#include <stdio.h>
#include <string.h>

FemPlace fem_group_place(const stbddc_fem_mesh *mesh, const FemGroup *group)
{
  if (group->dimension == mesh->dimension) return ON_CELLS;
  return group->dimension == mesh->dimension - 1 ? ON_FACETS : ON_NODES;
}

/* 0 if the group is not meant; else the higher, the likelier. */
static int likelihood(const stbddc_fem_mesh *mesh, const FemGroup *group, const char *name, int places)
{
  char number[32];
  snprintf(number, sizeof number, "%lld", (long long)group->number);
  const bool by_name = group->name && !strcmp(group->name, name);
  const FemPlace place = fem_group_place(mesh, group);
  if (!(place & places) || (!by_name && strcmp(number, name))) return 0;
  return 10 * by_name + (place == ON_CELLS ? 1 : 2 + group->dimension);
}

static stbddc_status refuse_name(const stbddc_fem_mesh *mesh, const char *name, int places, const char *purpose)
{
  REQUIRE(mesh->handle.context, !mesh->has_lost_groups, STBDDC_ERROR_ARGUMENT,
          "%s: group \"%.100s\" has no elements; the file names groups but puts no element into one, as Gmsh does with "
          "-save_all in version 2. Save the mesh as version 4.1, or without -save_all",
          purpose, name);
  char list[FEM_MESSAGE_SIZE / 2] = "none";
  size_t used = 0;
  for (int64_t g = 0; g < mesh->groups.count && used < sizeof list; g++) {
    const FemGroup *group = &mesh->groups.at[g];
    if (!(fem_group_place(mesh, group) & places)) continue;
    const char *comma = used ? ", " : "";
    if (group->name) used += snprintf(list + used, sizeof list - used, "%s\"%s\"", comma, group->name);
    else used += snprintf(list + used, sizeof list - used, "%s%lld", comma, (long long)group->number);
  }
  const char *kind = places == ON_CELLS ? " of cells" : places == ON_FACETS ? " of faces" : "";
  return FAIL(mesh->handle.context, STBDDC_ERROR_ARGUMENT, "%s: the mesh has no group%s called \"%.100s\"; it has %s%s",
              purpose, kind, name, list, used < sizeof list ? "" : "...");
}

stbddc_status fem_find_groups(const stbddc_fem_mesh *mesh, const char *name, int places, const char *purpose,
                              FemIndices *found)
{
  int best = 0;
  for (int64_t g = 0; g < mesh->groups.count; g++) {
    const int rank = likelihood(mesh, &mesh->groups.at[g], name, places);
    if (rank > best) best = rank;
  }
  if (!best) return refuse_name(mesh, name, places, purpose);
  for (int64_t g = 0; g < mesh->groups.count; g++) {
    const FemGroup *group = &mesh->groups.at[g];
    if (likelihood(mesh, group, name, places) < best) continue;
    REQUIRE(mesh->handle.context, !group->strays, STBDDC_ERROR_ARGUMENT,
            "%s: %lld of the elements of group \"%.100s\" lie on no cell of the mesh", purpose,
            (long long)group->strays, name);
    APPEND(mesh->handle.context, *found, g);
  }
  return STBDDC_OK;
}

void fem_mark_nodes(const stbddc_fem_mesh *mesh, FemPlace place, int64_t member, int32_t mark, int32_t *marks)
{
  if (place == ON_NODES) {
    marks[member] = mark;
    return;
  }
  const int64_t cell = place == ON_CELLS ? member : member / FACET_STRIDE;
  const FemRule *rule = place == ON_CELLS ? &fem_cell_element(mesh, cell)->cell : fem_facet_rule(mesh, member);
  for (int i = 0; i < rule->nodes; i++)
    if (place == ON_CELLS || rule->node_mask >> i & 1) marks[fem_cell_nodes(mesh, cell)[i]] = mark;
}

void fem_mark_facets(const FemIndices *facets, uint8_t *faces)
{
  for (int64_t i = 0; i < facets->count; i++) faces[facets->at[i] / FACET_STRIDE] |= 1U << facets->at[i] % FACET_STRIDE;
}
