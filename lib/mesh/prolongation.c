/* The host's own coarse levels. */
#include "mesh/mesh.h"

static stbddc_status add_prolongation(stbddc_mesh *mesh, int64_t count, const int64_t *fine, const int64_t *coarse,
                                      const double *weights)
{
  const Grid *grid = handle_grid(mesh);
  Runtime *rt = grid->rt;
  REQUIRE(rt, !mesh->frozen, STBDDC_ERROR_ORDER,
          "add the mesh's prolongations before making a partition or an operator from it");
  REQUIRE(rt, count >= 0, STBDDC_ERROR_ARGUMENT, "the prolongation: the number of entries is negative");
  REQUIRE(rt, count < INT32_MAX, STBDDC_ERROR_LIMIT, "the prolongation: the entries pass the limit of %d on a rank",
          INT32_MAX - 1);
  REQUIRE(rt, (fine && coarse && weights) || !count, STBDDC_ERROR_ARGUMENT, "the prolongation: an array is NULL");
  SCOPED_BY(prolongations_free) Prolongation *added = NULL;
  ALLOCATE(rt, added, 1);
  ALLOCATE(rt, added->entries, count);
  for (int64_t i = 0; i < count; i++) {
    REQUIRE(rt, isfinite(weights[i]), STBDDC_ERROR_NOT_FINITE,
            "the prolongation: the weight from coarse label %lld to label %lld is %g", (long long)coarse[i],
            (long long)fine[i], weights[i]);
    if (weights[i] != 0) added->entries[added->count++] = (Interpolant){fine[i], coarse[i], weights[i]};
  }
  TRY(grid_require_same(grid, grid->time, hash_bytes(0, added->entries, added->count * sizeof *added->entries),
                        "the prolongation for the same elements"));
  Prolongation **end = &mesh->prolongations;
  while (*end) end = &(*end)->coarser;
  SWAP(*end, added);
  return STBDDC_OK;
}

stbddc_status stbddc_mesh_add_prolongation(stbddc_mesh *mesh, int64_t count, const int64_t *fine_labels,
                                           const int64_t *coarse_labels, const double *weights)
{
  RETURN_COLLECTIVE(mesh, HANDLE_MESH, add_prolongation(mesh, count, fine_labels, coarse_labels, weights));
}
