/* The host's own vectors that K maps to about zero. */
#include "mesh/mesh.h"

static stbddc_status set_near_null(stbddc_mesh *mesh, int count, int64_t length, const double *vectors)
{
  const Grid *grid = handle_grid(mesh);
  const char *what = "the near-null vectors";
  REQUIRE(grid->rt, !mesh->frozen, STBDDC_ERROR_ORDER,
          "set the mesh's near-null vectors before making a partition or an operator from it");
  REQUIRE(grid->rt, count >= 1 && count <= MAX_NEAR_NULL, STBDDC_ERROR_ARGUMENT,
          "the number of near-null vectors is %d, but must be from 1 to %d", count, MAX_NEAR_NULL);
  TRY(mesh_check_nodal(mesh, length, vectors, what));
  SCOPED double *one = NULL, *all = NULL;
  ALLOCATE(grid->rt, one, mesh->dof_count);
  ALLOCATE(grid->rt, all, (int64_t)mesh->dof_count * count);
  TRY(grid_require_same(grid, grid->world, (uint64_t)count, "the number of near-null vectors"));
  for (int v = 0; v < count; v++) {
    TRY(mesh_read_nodal(mesh, 1, length ? vectors + v * length : NULL, what, one));
    for (int64_t d = 0; d < mesh->dof_count; d++) all[d * count + v] = one[d];
  }
  TRY(grid_require_same(grid, mesh->whole ? grid->world : grid->time,
                        hash_bytes(0, all, (size_t)mesh->dof_count * count * sizeof *all),
                        "the array of near-null vectors for the same elements"));
  mesh->near_null_count = count;
  SWAP(mesh->near_null, all);
  return STBDDC_OK;
}

stbddc_status stbddc_mesh_set_near_null(stbddc_mesh *mesh, int vector_count, int64_t length, const double *vectors)
{
  RETURN_COLLECTIVE(mesh, HANDLE_MESH, set_near_null(mesh, vector_count, length, vectors));
}
