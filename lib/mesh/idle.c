#include "mesh/idle.h"
#include "comm/shared_rows.h"

stbddc_status idle_find(stbddc_mesh *mesh, double *is_used)
{
  const Grid *grid = handle_grid(mesh);
  SCOPED_BY(idle_dofs_destroy) IdleDofs *idle = NULL;
  bool has_unused = false;
  ALLOCATE(grid->rt, idle, 1);
  ALLOCATE(grid->rt, idle->is_idle, mesh->dof_count);
  for (int32_t d = 0; d < mesh->dof_count; d++) has_unused |= idle->is_idle[d] = is_used[d] == 0;
  TRY(grid_checkpoint(grid));
  if (!comm_any(grid->world, has_unused)) return STBDDC_OK;
  TRY(shared_rows_find(grid, mesh->dof_count, mesh->labels, &idle->plan));
  TRY(exchange_create(&idle->plan, 1, &idle->exchange));
  TRY(grid_checkpoint(grid));
  exchange_combine(&idle->exchange, COMBINE_MAX, is_used);
  for (int32_t d = 0; d < mesh->dof_count; d++) idle->is_idle[d] &= is_used[d] != 0;
  SWAP(mesh->idle, idle);
  return STBDDC_OK;
}

stbddc_status idle_drop_edges(const stbddc_mesh *mesh, Sparse *graph)
{
  const Sparse all = mesh->graph;
  const bool *is_idle = mesh->idle->is_idle;
  TRY(sparse_create(handle_runtime(mesh), all.rows, all.rows, sparse_count(&all), false, graph));
  for (int32_t i = 0, end = 0; i < all.rows; graph->start[++i] = end)
    for (int32_t p = all.start[i]; !is_idle[i] && p < all.start[i + 1]; p++)
      if (!is_idle[all.index[p]]) graph->index[end++] = all.index[p];
  return STBDDC_OK;
}

stbddc_status idle_drop_elements(const stbddc_mesh *mesh, CliqueList *elements)
{
  SCOPED bool *is_kept = NULL;
  ALLOCATE(handle_runtime(mesh), is_kept, elements->count);
  for (int32_t e = 0; e < elements->count; e++)
    is_kept[e] = !mesh->idle->is_idle[elements->vertices[elements->offsets[e]]];
  cliques_keep(is_kept, elements);
  return STBDDC_OK;
}

stbddc_status idle_require_zero(const stbddc_mesh *mesh, int32_t dof, double value, const char *name)
{
  REQUIRE(handle_runtime(mesh), value == 0, STBDDC_ERROR_ARGUMENT,
          "the %s term has %g for label %lld on rank %d, where M and K had only zeros at first; add it on a rank whose "
          "elements have that label",
          name, value, (long long)mesh->labels[dof], handle_grid(mesh)->rank);
  return STBDDC_OK;
}
