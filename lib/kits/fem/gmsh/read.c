#include "kits/fem/gmsh/file.h"
#include <errno.h>
#include <string.h>

stbddc_status gmsh_interpret(GmshFile *file, int order, stbddc_fem_mesh *mesh, int64_t *member)
{
  TRY(gmsh_make_cells(file, order, mesh, member));
  TRY(gmsh_find_facets(file, mesh, member));
  if (file->pairs.count) TRY(gmsh_join_periodic_sides(file, mesh));
  return gmsh_make_groups(file, member, mesh);
}

stbddc_status gmsh_read(FILE *stream, const char *name, int order, stbddc_fem_mesh *mesh)
{
  SCOPED_BY(gmsh_file_free) GmshFile file = {.name = name};
  SCOPED int64_t *member = NULL;
  TRY(gmsh_parse(mesh->handle.context, stream, &file));
  ALLOCATE(mesh->handle.context, member, file.elements.count);
  return gmsh_interpret(&file, order, mesh, member);
}

static stbddc_status read_path(const char *path, int order, GmshReader *read, stbddc_fem_mesh *mesh)
{
  stbddc_context *context = mesh->handle.context;
  REQUIRE(context, path, STBDDC_ERROR_ARGUMENT, "the path of the mesh is NULL");
  REQUIRE(context, order >= 0 && order <= 2, STBDDC_ERROR_ARGUMENT, "cells have the order 1 or 2, not %d", order);
  FILE *stream = fopen(path, "rbe");
  REQUIRE(context, stream, STBDDC_ERROR_FILE, "cannot open %.300s: %s", path, strerror(errno));
  const stbddc_status status = read(stream, path, order, mesh);
  fclose(stream);
  return status;
}

stbddc_status gmsh_create_mesh(stbddc_context *context, const char *path, int order, GmshReader *read,
                               stbddc_fem_mesh **mesh)
{
  stbddc_fem_mesh *made = NULL;
  stbddc_status status = fem_mesh_create(context, &made);
  if (!status) status = read_path(path, order, read, made);
  return fem_hand_over(context, status, made, mesh);
}

stbddc_status stbddc_fem_mesh_read_gmsh(stbddc_context *context, const char *path, int order, stbddc_fem_mesh **mesh)
{
  return gmsh_create_mesh(context, path, order, gmsh_read, mesh);
}
