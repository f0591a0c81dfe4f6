#include "mesh/rows/copies.h"

stbddc_status rows_agree(const stbddc_mesh *mesh, stbddc_status status)
{
  if (!mesh->rows) return status;
  /* The time ranks ask for different steps, so they learn of the failure only at the next checkpoint. */
  Grid space = *handle_grid(mesh);
  space.world = space.space, space.rank = space.space_rank, space.size = space.space_size;
  const bool was_agreed = space.rt->agreed;
  status = grid_agree(&space, status);
  space.rt->agreed = was_agreed;
  return status;
}

void rows_fetch_copies(const stbddc_mesh *mesh, double *nodal)
{
  if (mesh->rows) ghosts_fetch(&mesh->rows->exchange, nodal);
}

void rows_fetch_prescribed(const stbddc_mesh *mesh, double *values)
{
  const OwnedRows *rows = mesh->rows;
  if (!rows) return;
  for (int32_t i = 0; i < mesh->dirichlet_count; i++) rows->nodal[mesh->entry_of[mesh->dirichlet_dofs[i]]] = values[i];
  ghosts_fetch(&rows->exchange, rows->nodal);
  for (int32_t i = mesh->dirichlet_count; i < mesh_fixed_count(mesh); i++)
    values[i] = rows->nodal[mesh->entry_of[mesh->dirichlet_dofs[i]]];
}

void rows_spread(const stbddc_mesh *mesh, int width, double *by_dof)
{
  const OwnedRows *rows = mesh->rows;
  for (int k = 0; k < width; k++) {
    for (int32_t i = 0; i < mesh->entry_count; i++) rows->nodal[i] = by_dof[(int64_t)mesh->dof_of_entry[i] * width + k];
    ghosts_fetch(&rows->exchange, rows->nodal);
    for (int32_t i = mesh->entry_count; i < mesh->dof_count; i++)
      by_dof[(int64_t)mesh->dof_of_entry[i] * width + k] = rows->nodal[i];
  }
}

void rows_sum(const stbddc_mesh *mesh, double *by_dof)
{
  const OwnedRows *rows = mesh->rows;
  if (!rows->plan.sources.count && !rows->plan.targets.count) return;
  for (int32_t d = 0; d < mesh->dof_count; d++) rows->nodal[mesh->entry_of[d]] = by_dof[d];
  ghosts_return(&rows->exchange, rows->nodal);
  ghosts_fetch(&rows->exchange, rows->nodal);
  for (int32_t d = 0; d < mesh->dof_count; d++) by_dof[d] = rows->nodal[mesh->entry_of[d]];
}

stbddc_status rows_sum_entries(const stbddc_mesh *mesh, const Sparse *pattern, double *values)
{
  const Grid *grid = handle_grid(mesh);
  if (!mesh->rows || grid->space_size == 1) return STBDDC_OK;
  SCOPED int32_t *places = NULL;
  SCOPED int64_t *keys = NULL;
  SCOPED double *shared = NULL;
  int64_t most = 0;
  int32_t count = 0;
  for (int32_t i = 0; i < mesh->rows->held; i++)
    if (mesh_is_shared_row(mesh, i)) most += pattern->start[i + 1] - pattern->start[i];
  ALLOCATE(grid->rt, places, most);
  ALLOCATE(grid->rt, keys, 2 * most);
  ALLOCATE(grid->rt, shared, most);
  for (int32_t i = 0; i < mesh->rows->held; i++) {
    if (!mesh_is_shared_row(mesh, i)) continue;
    for (int32_t p = pattern->start[i]; p < pattern->start[i + 1]; p++) {
      if (!mesh_is_shared_row(mesh, pattern->index[p])) continue;
      keys[2L * count] = mesh->labels[i];
      keys[2L * count + 1] = mesh->labels[pattern->index[p]];
      shared[count] = values[p];
      places[count++] = p;
    }
  }
  TRY(route_sum_by_key(grid, count, keys, 1, shared));
  for (int32_t k = 0; k < count; k++) values[places[k]] = shared[k];
  return STBDDC_OK;
}
