/* Reads the bytes as a Gmsh file. A failure must have a message, and a mesh must refer only to what it has. */
#include "kits/fem/gmsh/file.h"
#include "target.h"

#include <stdlib.h>

/* A context of its own spares each run the start of MPI. */
struct stbddc_context {
  bool has_message;
};

stbddc_status stbddc_context_fail(stbddc_context *context, stbddc_status status, const char *message)
{
  context->has_message = *message;
  return status;
}

stbddc_status stbddc_context_require_memory(stbddc_context *context, double bytes, const char *what)
{
  return bytes < 1e9 ? STBDDC_OK : stbddc_context_fail(context, STBDDC_ERROR_MEMORY, what);
}

stbddc_status stbddc_context_share(stbddc_context *context, stbddc_context **copy)
{
  *copy = context;
  return STBDDC_OK;
}

stbddc_status stbddc_context_destroy(stbddc_context **context)
{
  *context = NULL;
  return STBDDC_OK;
}

stbddc_status stbddc_context_agree(stbddc_context *context, stbddc_status status)
{
  (void)context;
  return status;
}

stbddc_status stbddc_context_get_grid(const stbddc_context *context, int *space_rank, int *space_ranks, int *time_rank,
                                      int *time_ranks)
{
  (void)context, (void)space_rank, (void)space_ranks, (void)time_rank, (void)time_ranks;
  return STBDDC_OK;
}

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
