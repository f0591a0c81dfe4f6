#include "base/buckets.h"
#include "partition/cut.h"

static bool contains(const stbddc_mesh *mesh, int32_t cell, int32_t side)
{
  if (mesh_given_size(mesh, cell) <= mesh_given_size(mesh, side)) return false;
  for (int32_t i = mesh->offsets[side]; i < mesh->offsets[side + 1]; i++) {
    int32_t j = mesh->offsets[cell];
    while (j < mesh->offsets[cell + 1] && mesh->element_dofs[j] != mesh->element_dofs[i]) j++;
    if (j == mesh->offsets[cell + 1]) return false;
  }
  return true;
}

/* The largest element that contains the side, and of those one in its part if there is any; or the side itself. */
static int32_t find_cell(const stbddc_mesh *mesh, const Buckets *places, const int32_t *element_of, const int32_t *part,
                         int32_t side)
{
  int32_t dof = mesh->element_dofs[mesh->offsets[side]], best = side;
  for (int32_t i = mesh->offsets[side]; i < mesh->offsets[side + 1]; i++)
    if (buckets_size(places, mesh->element_dofs[i]) < buckets_size(places, dof)) dof = mesh->element_dofs[i];
  for (int32_t k = places->start[dof]; k < places->start[dof + 1]; k++) {
    const int32_t cell = element_of[places->items[k]];
    const int32_t gain = mesh_given_size(mesh, cell) - mesh_given_size(mesh, best);
    if ((gain > 0 || (gain == 0 && part[cell] == part[side])) && contains(mesh, cell, side)) best = cell;
  }
  return best;
}

stbddc_status cut_keep_sides_with_cells(const stbddc_mesh *mesh, int32_t *part)
{
  const int32_t place_count = mesh->offsets[mesh->element_count];
  int32_t largest = 0, smallest = INT32_MAX;
  for (int32_t e = 0; e < mesh->element_count; e++) {
    largest = MAX(largest, mesh_given_size(mesh, e));
    smallest = MIN(smallest, mesh_given_size(mesh, e));
  }
  if (smallest >= largest) return STBDDC_OK;

  SCOPED_BY(buckets_free) Buckets places = {0};
  SCOPED int32_t *element_of = NULL;
  TRY(buckets_create(handle_runtime(mesh), mesh->dof_count, place_count, mesh->element_dofs, &places));
  ALLOCATE(handle_runtime(mesh), element_of, place_count);
  for (int32_t e = 0; e < mesh->element_count; e++)
    for (int32_t i = mesh->offsets[e]; i < mesh->offsets[e + 1]; i++) element_of[i] = e;
  for (int32_t e = 0; e < mesh->element_count; e++)
    if (mesh_given_size(mesh, e) < largest) part[e] = part[find_cell(mesh, &places, element_of, part, e)];
  return STBDDC_OK;
}
