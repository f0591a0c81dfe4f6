#include "kits/fem/mesh/mesh.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* An extent below this part of the others is the rounding of a flat mesh. */
static const double FLATNESS = 1e-12;

static void free_members(void *handle)
{
  stbddc_fem_mesh *mesh = handle;
  for (int type = 0; type < TYPE_COUNT; type++) free(mesh->elements[type]);
  for (int64_t g = 0; g < mesh->groups.count; g++) {
    const FemGroup *group = &mesh->groups.at[g];
    free(group->name), free(group->members.at), free(group->rim.at);
  }
  void *arrays[] = {mesh->coordinates, mesh->types, mesh->offsets, mesh->nodes, mesh->boundary.at,
                    mesh->groups.at,   mesh->parts, mesh->labels,  mesh->owned, mesh->masters};
  for (int i = 0; i < COUNT_OF(arrays); i++) free(arrays[i]);
}

stbddc_status fem_mesh_create(stbddc_context *context, stbddc_fem_mesh **mesh)
{
  TRY(stbddc_context_get_grid(context, NULL, NULL, NULL, NULL));
  *mesh = fem_handle_create(context, FEM_MESH, sizeof **mesh, free_members);
  return *mesh ? STBDDC_OK : STBDDC_ERROR_MEMORY;
}

stbddc_status stbddc_fem_mesh_destroy(stbddc_fem_mesh **mesh)
{
  return fem_destroy(mesh, FEM_MESH);
}

stbddc_status fem_mesh_use_type(stbddc_fem_mesh *mesh, FemType type)
{
  if (mesh->elements[type]) return STBDDC_OK;
  ALLOCATE(mesh->handle.context, mesh->elements[type], 1);
  fem_element_tabulate(type, mesh->elements[type]);
  return STBDDC_OK;
}

const FemNodes *fem_cell_shape(const stbddc_fem_mesh *mesh, int64_t cell, FemNodes *room)
{
  if (mesh->template_count) return &mesh->templates[cell % mesh->template_count];
  const int32_t *nodes = fem_cell_nodes(mesh, cell);
  for (int i = 0; i < fem_cell_types[mesh->types[cell]].nodes; i++)
    for (int c = 0; c < 3; c++) room->x[i][c] = mesh->coordinates[nodes[i]][c] - mesh->coordinates[nodes[0]][c];
  return room;
}

int fem_axes_of_extent(int dimension, const double extent[3])
{
  int axes = 3;
  while (axes > dimension && extent[axes - 1] <= FLATNESS * fmax(extent[0], extent[1])) axes--;
  return axes;
}

int fem_mesh_axes(const stbddc_fem_mesh *mesh)
{
  if (mesh->axes) return mesh->axes;
  double extent[3] = {0};
  for (int64_t node = 0; !mesh->template_count && node < mesh->node_count; node++)
    for (int axis = 0; axis < 3; axis++)
      extent[axis] = fmax(extent[axis], fabs(mesh->coordinates[node][axis] - mesh->coordinates[0][axis]));
  return fem_axes_of_extent(mesh->dimension, extent);
}

stbddc_status fem_require_nodal(const stbddc_fem_mesh *mesh, int64_t length, const double *values)
{
  REQUIRE(mesh->handle.context, length == mesh->node_count, STBDDC_ERROR_ARGUMENT,
          "the length is %lld, but this rank has %lld nodes", (long long)length, (long long)mesh->node_count);
  REQUIRE(mesh->handle.context, values || !length, STBDDC_ERROR_ARGUMENT, "the array of nodal values is NULL");
  return STBDDC_OK;
}

stbddc_status stbddc_fem_mesh_get_integer(const stbddc_fem_mesh *mesh, const char *key, int64_t *value)
{
  if (!fem_is(mesh, FEM_MESH)) return STBDDC_ERROR_ARGUMENT;
  REQUIRE(mesh->handle.context, key && value, STBDDC_ERROR_ARGUMENT, "the key or the place for its value is NULL");
  const char *const keys[] = {"dimension", "axes", "order", "cells", "nodes", "length"};
  const int64_t values[] = {mesh->dimension,   fem_mesh_axes(mesh), mesh->order,
                            mesh->total_cells, mesh->total_nodes,   mesh->node_count};
  for (int i = 0; i < COUNT_OF(keys); i++) {
    if (strcmp(key, keys[i])) continue;
    *value = values[i];
    return STBDDC_OK;
  }
  return FAIL(mesh->handle.context, STBDDC_ERROR_ARGUMENT,
              "a mesh has dimension, axes, order, cells, nodes and length, but no \"%.80s\"", key);
}

stbddc_status stbddc_fem_mesh_get_coordinates(const stbddc_fem_mesh *mesh, int64_t length, double *coordinates)
{
  if (!fem_is(mesh, FEM_MESH)) return STBDDC_ERROR_ARGUMENT;
  TRY(fem_require_nodal(mesh, length, coordinates));
  if (length) memcpy(coordinates, mesh->coordinates, (size_t)length * sizeof *mesh->coordinates);
  return STBDDC_OK;
}
