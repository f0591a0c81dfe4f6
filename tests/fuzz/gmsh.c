/* Reads the bytes as a Gmsh file. A failure must have a message, and a mesh must refer only to what it has. */
#include "context.h"
#include "kits/fem/gmsh/file.h"
#include "target.h"

#include <stdlib.h>

static bool exists(const stbddc_fem_mesh *mesh, FemPlace place, int64_t member)
{
  if (member < 0) return false;
  if (place != ON_FACETS) return member < (place == ON_CELLS ? mesh->cell_count : mesh->node_count);
  return member / FACET_STRIDE < mesh->cell_count && fem_facet_rule(mesh, member)->points;
}

static void check_mesh(const stbddc_fem_mesh *mesh)
{
  for (int64_t i = 0; i < mesh->offsets[mesh->cell_count]; i++)
    if (!exists(mesh, ON_NODES, mesh->nodes[i])) abort();
  for (int64_t i = 0; i < mesh->boundary.count; i++)
    if (!exists(mesh, ON_FACETS, mesh->boundary.at[i])) abort();
  for (int64_t g = 0; g < mesh->groups.count; g++)
    for (int64_t m = 0; m < mesh->groups.at[g].members.count; m++)
      if (!exists(mesh, fem_group_place(mesh, &mesh->groups.at[g]), mesh->groups.at[g].members.at[m])) abort();
  for (int64_t node = 0; node < mesh->node_count; node++)
    if (fem_node_master(mesh, node) < 0 || fem_node_master(mesh, node) > node) abort();
  SCOPED FemIndices found = {0};
  fem_find_groups(mesh, "left", ON_CELLS | ON_FACETS | ON_NODES, "a term", &found);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  FILE *stream = fmemopen((void *)data, size, "rb");
  if (!stream) return 0;
  stbddc_context context = {0};
  stbddc_fem_mesh *mesh = NULL;
  if (fem_mesh_create(&context, &mesh)) abort();
  const int order = size % 4 == 1;
  if (!gmsh_read(stream, "input", order, mesh)) check_mesh(mesh);
  else if (!context.has_message) abort();
  fem_release(mesh);
  fclose(stream);
  return 0;
}
