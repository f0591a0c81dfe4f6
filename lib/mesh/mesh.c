/* Making a mesh from the host's elements. */
#include "mesh/mesh.h"
#include <stdlib.h>

static void constraints_destroy(MeshConstraints **constraints)
{
  if (!*constraints) return;
  index_map_free(&(*constraints)->labels);
  sparse_free(&(*constraints)->masters);
  sparse_free(&(*constraints)->places);
  RELEASE((*constraints)->listers, (*constraints)->offsets, *constraints);
}

static void owned_rows_destroy(OwnedRows **rows)
{
  if (!*rows) return;
  ownership_free(&(*rows)->own);
  sparse_free(&(*rows)->shares);
  exchange_free(&(*rows)->exchange);
  exchange_plan_free(&(*rows)->plan);
  RELEASE((*rows)->degrees, (*rows)->nodal, *rows);
}

void idle_dofs_destroy(IdleDofs **idle)
{
  if (!*idle) return;
  exchange_free(&(*idle)->exchange);
  exchange_plan_free(&(*idle)->plan);
  RELEASE((*idle)->is_idle, *idle);
}

void prolongations_free(Prolongation **list)
{
  while (*list) {
    Prolongation *first = *list;
    *list = first->coarser;
    memory_free(first->entries);
    memory_free(first);
  }
}

void mesh_free_members(void *handle)
{
  stbddc_mesh *mesh = handle;
  sparse_free(&mesh->graph);
  RELEASE(mesh->offsets, mesh->element_dofs, mesh->labels, mesh->entry_of, mesh->entry_labels);
  RELEASE(mesh->dof_of_entry, mesh->dirichlet_dofs, mesh->coordinates, mesh->components, mesh->near_null);
  constraints_destroy(&mesh->constraints);
  prolongations_free(&mesh->prolongations);
  owned_rows_destroy(&mesh->rows);
  idle_dofs_destroy(&mesh->idle);
}

void mesh_release(stbddc_mesh *mesh)
{
  handle_release(mesh, mesh_free_members);
}

stbddc_status stbddc_mesh_destroy(stbddc_mesh **mesh)
{
  return handle_destroy(mesh, HANDLE_MESH, mesh_free_members);
}

bool mesh_is_described(const stbddc_mesh *mesh)
{
  return mesh->frozen || mesh->coordinates || mesh->components || mesh->dirichlet_dofs || mesh->near_null ||
         mesh->prolongations;
}

bool mesh_entries_are_dofs(const stbddc_mesh *mesh)
{
  for (int32_t i = 0; i < mesh->entry_count; i++)
    if (mesh->dof_of_entry[i] != i) return false;
  return mesh->entry_count == mesh->dof_count;
}

int32_t mesh_find_label(const stbddc_mesh *mesh, int64_t label)
{
  if (mesh->rows) {
    const uint64_t entry = (uint64_t)label - mesh->index_base - (uint64_t)mesh->rows->own.first;
    return entry < (uint64_t)mesh->entry_count ? mesh->dof_of_entry[entry] : -1;
  }
  /* Most hosts' labels have no gaps. */
  const uint64_t guess = mesh->dof_count ? (uint64_t)label - (uint64_t)mesh->labels[0] : 0;
  if (guess < (uint64_t)mesh->dof_count && mesh->labels[guess] == label) return (int32_t)guess;
  const int64_t *found = bsearch(&label, mesh->labels, mesh->dof_count, sizeof label, compare_integers);
  return found ? (int32_t)(found - mesh->labels) : -1;
}

static stbddc_status copy_offsets(stbddc_mesh *mesh, int64_t count, const int64_t *offsets)
{
  Runtime *rt = handle_runtime(mesh);
  const int base = mesh->index_base;
  REQUIRE(rt, base == 0 || base == 1, STBDDC_ERROR_ARGUMENT, "the index base is %d, but must be 0 or 1", base);
  REQUIRE(rt, count >= 0, STBDDC_ERROR_ARGUMENT, "the number of elements is negative");
  REQUIRE(rt, count < INT32_MAX, STBDDC_ERROR_LIMIT, "one rank has %lld elements, and the limit is %d",
          (long long)count, INT32_MAX - 1);
  REQUIRE(rt, offsets || !count, STBDDC_ERROR_ARGUMENT, "the elements' offsets are NULL");
  REQUIRE(rt, !count || offsets[0] == base, STBDDC_ERROR_ARGUMENT,
          "the elements' offsets begin with %lld, not with the index base %d", (long long)offsets[0], base);
  ALLOCATE(rt, mesh->offsets, count + 1);
  for (int64_t e = 0; e < count; e++) {
    REQUIRE(rt, offsets[e + 1] > offsets[e], STBDDC_ERROR_ARGUMENT, "element %lld has no DOFs: its offsets do not rise",
            (long long)e + base);
    REQUIRE(rt, offsets[e + 1] - offsets[e] <= MAX_ELEMENT_SIZE && offsets[e + 1] < INT32_MAX, STBDDC_ERROR_LIMIT,
            "element %lld passes the limit of %d DOFs in an element or %d labels on a rank", (long long)e + base,
            MAX_ELEMENT_SIZE, INT32_MAX - 1);
    mesh->offsets[e + 1] = (int32_t)(offsets[e + 1] - base);
  }
  mesh->element_count = (int32_t)count;
  return STBDDC_OK;
}

static stbddc_status number_labels(stbddc_mesh *mesh, const int64_t *labels)
{
  Runtime *rt = handle_runtime(mesh);
  const int32_t count = mesh->offsets[mesh->element_count];
  REQUIRE(rt, labels || !count, STBDDC_ERROR_ARGUMENT, "the elements' labels are NULL");
  ALLOCATE(rt, mesh->element_dofs, count);
  return number_ascending(rt, count, labels, mesh->element_dofs, &mesh->labels, &mesh->dof_count);
}

static stbddc_status number_entries_by_label(stbddc_mesh *mesh)
{
  Runtime *rt = handle_runtime(mesh);
  mesh->entry_count = mesh->dof_count;
  ALLOCATE(rt, mesh->entry_of, mesh->dof_count);
  ALLOCATE(rt, mesh->entry_labels, mesh->dof_count);
  ALLOCATE(rt, mesh->dof_of_entry, mesh->dof_count);
  for (int32_t d = 0; d < mesh->dof_count; d++) {
    mesh->entry_of[d] = mesh->dof_of_entry[d] = d;
    mesh->entry_labels[d] = mesh->labels[d];
  }
  return STBDDC_OK;
}

stbddc_status mesh_require_same_elements(const stbddc_mesh *mesh)
{
  const Grid *grid = handle_grid(mesh);
  if ((mesh->whole ? grid->size : grid->time_size) == 1) return STBDDC_OK;
  uint64_t hash = hash_bytes(0, mesh->offsets, (mesh->element_count + 1) * sizeof *mesh->offsets);
  hash = hash_bytes(hash, mesh->element_dofs, mesh->offsets[mesh->element_count] * sizeof *mesh->element_dofs);
  hash = hash_bytes(hash, mesh->labels, mesh->dof_count * sizeof *mesh->labels);
  if (mesh->graph.start) hash = hash_bytes(hash, mesh->graph.index, sparse_count(&mesh->graph) * sizeof(int32_t));
  if (mesh->whole) return grid_require_same(grid, grid->world, hash, "the mesh that should be whole on every rank");
  return grid_require_same(grid, grid->time, hash, "the mesh of one space rank, which each time rank must repeat,");
}

stbddc_status mesh_create(stbddc_context *context, bool whole, int64_t element_count, const int64_t *offsets,
                          const int64_t *labels, int index_base, stbddc_mesh **result)
{
  ALLOCATE(&context->rt, *result, 1);
  stbddc_mesh *mesh = *result;
  *mesh = (stbddc_mesh){.whole = whole, .has_elements = true, .index_base = index_base, .component_count = 1};
  handle_init(&mesh->handle, HANDLE_MESH, context);
  context->had_mesh = true;
  TRY(copy_offsets(mesh, element_count, offsets));
  REQUIRE(&context->rt, whole || !element_count || context->grid.space_rank < grid_fine_ranks(&context->grid),
          STBDDC_ERROR_ARGUMENT, "rank %d is kept for the coarse levels, so it must give no elements",
          context->grid.rank);
  TRY(number_labels(mesh, labels));
  TRY(number_entries_by_label(mesh));
  return mesh_require_same_elements(mesh);
}

stbddc_status stbddc_mesh_create(stbddc_context *context, int64_t element_count, const int64_t *offsets,
                                 const int64_t *labels, int index_base, stbddc_mesh **mesh)
{
  RETURN_CREATED(context, HANDLE_CONTEXT, mesh, stbddc_mesh_destroy,
                 mesh_create(context, false, element_count, offsets, labels, index_base, mesh));
}

stbddc_status stbddc_mesh_create_whole(stbddc_context *context, int64_t element_count, const int64_t *offsets,
                                       const int64_t *labels, int index_base, stbddc_mesh **mesh)
{
  RETURN_CREATED(context, HANDLE_CONTEXT, mesh, stbddc_mesh_destroy,
                 mesh_create(context, true, element_count, offsets, labels, index_base, mesh));
}
