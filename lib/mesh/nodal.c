/* The host's numbering, and the facts that it gives about DOFs. A setter changes nothing unless all ranks succeed. */

#include "comm/shared_rows.h"
#include "mesh/condense.h"
#include "mesh/rows/copies.h"

/* Copies of a value may differ by this part of the largest, as after the host's own iterative solve. */
static const double COPY_TOLERANCE = 1e-8;

stbddc_status mesh_check_nodal(const stbddc_mesh *mesh, int64_t length, const void *vector, const char *what)
{
  Runtime *rt = handle_runtime(mesh);
  REQUIRE(rt, length == mesh->entry_count, STBDDC_ERROR_ARGUMENT,
          "%s: the length is %lld, but nodal vectors on rank %d have %d entries", what, (long long)length,
          handle_grid(mesh)->rank, mesh->entry_count);
  REQUIRE(rt, vector || !length, STBDDC_ERROR_ARGUMENT, "%s: the array is NULL", what);
  return STBDDC_OK;
}

static stbddc_status read_entries(const stbddc_mesh *mesh, int width, const double *nodal, const char *what,
                                  double *by_dof)
{
  for (int64_t d = 0; d < mesh->dof_count; d++)
    for (int k = 0; k < width && mesh->entry_of[d] < mesh->entry_count; k++) {
      by_dof[d * width + k] = nodal ? nodal[(int64_t)mesh->entry_of[d] * width + k] : 0;
      REQUIRE(handle_runtime(mesh), isfinite(by_dof[d * width + k]), STBDDC_ERROR_NOT_FINITE,
              "%s: the value for label %lld is %g", what, (long long)mesh->labels[d], by_dof[d * width + k]);
    }
  return STBDDC_OK;
}

stbddc_status mesh_read_nodal(const stbddc_mesh *mesh, int width, const double *nodal, const char *what, double *by_dof)
{
  TRY(rows_agree(mesh, read_entries(mesh, width, nodal, what, by_dof)));
  if (mesh->rows) rows_spread(mesh, width, by_dof);
  return STBDDC_OK;
}

void mesh_write_nodal(const stbddc_mesh *mesh, const double *by_dof, double *nodal)
{
  for (int32_t i = 0; i < mesh->entry_count; i++)
    nodal[i] = mesh->dof_of_entry[i] < 0 ? 0 : by_dof[mesh->dof_of_entry[i]];
  if (mesh->constraints) constraints_fill_nodal(mesh, by_dof, nodal);
}

stbddc_status mesh_require_consistent(const stbddc_mesh *mesh, const double *by_dof, const char *what)
{
  const Grid *grid = handle_grid(mesh);
  TRY(grid_require_alike(grid, mesh->whole ? grid->world : grid->time, mesh->dof_count, by_dof, what));
  if (mesh->whole || mesh->rows || grid->space_size == 1) return STBDDC_OK;
  double largest = 0;
  for (int32_t d = 0; d < mesh->dof_count; d++) largest = fmax(largest, fabs(by_dof[d]));
  comm_max(grid->world, 1, &largest);
  if (largest == 0) return STBDDC_OK;

  SCOPED_BY(exchange_plan_free) ExchangePlan shared = {0};
  SCOPED double *highest = NULL;
  ALLOCATE(grid->rt, highest, mesh->dof_count);
  memcpy(highest, by_dof, mesh->dof_count * sizeof *highest);
  TRY(shared_rows_find(grid, mesh->dof_count, mesh->labels, &shared));
  TRY(exchange_combine_once(&shared, COMBINE_MAX, 1, highest));
  for (int32_t d = 0; d < mesh->dof_count; d++)
    REQUIRE(grid->rt, highest[d] - by_dof[d] <= COPY_TOLERANCE * largest, STBDDC_ERROR_ARGUMENT,
            "%s differs between ranks: label %lld has %.10g on rank %d, and %.10g on another", what,
            (long long)mesh->labels[d], by_dof[d], grid->rank, highest[d]);
  return grid_checkpoint(grid);
}

static stbddc_status require_open(const stbddc_mesh *mesh, const char *what)
{
  REQUIRE(handle_runtime(mesh), !mesh->frozen, STBDDC_ERROR_ORDER,
          "set the mesh's %s before making a partition or an operator from it", what);
  return STBDDC_OK;
}

static stbddc_status check_labels(Runtime *rt, int64_t count, const int64_t *labels, const char *what)
{
  REQUIRE(rt, count >= 0, STBDDC_ERROR_ARGUMENT, "%s: the length is negative", what);
  REQUIRE(rt, count < INT32_MAX, STBDDC_ERROR_LIMIT, "%s: the length passes the limit of %d", what, INT32_MAX - 1);
  REQUIRE(rt, labels || !count, STBDDC_ERROR_ARGUMENT, "%s: the labels are NULL", what);
  return STBDDC_OK;
}

/* Ranks that hold copies of the same elements must say the same about them. */
static stbddc_status require_same_copies(const stbddc_mesh *mesh, uint64_t hash, const char *what)
{
  const Grid *grid = handle_grid(mesh);
  return grid_require_same(grid, mesh->whole ? grid->world : grid->time, hash, what);
}

stbddc_status mesh_set_numbering(stbddc_mesh *mesh, int64_t length, const int64_t *labels)
{
  Runtime *rt = handle_runtime(mesh);
  TRY(require_open(mesh, "numbering"));
  REQUIRE(rt, !mesh->rows, STBDDC_ERROR_UNSUPPORTED,
          "a mesh from rows takes no numbering, since its nodal vectors follow the owned rows");
  REQUIRE(rt, !mesh->coordinates && !mesh->components && !mesh->near_null && !mesh->dirichlet_dofs, STBDDC_ERROR_ORDER,
          "set the mesh's numbering before its coordinates, components, near-null vectors and Dirichlet DOFs");
  TRY(check_labels(rt, length, labels, "the numbering"));
  SCOPED int64_t *entry_labels = NULL;
  SCOPED int32_t *dof_of_entry = NULL, *entry_of = NULL;
  ALLOCATE(rt, entry_labels, length);
  ALLOCATE(rt, dof_of_entry, length);
  ALLOCATE(rt, entry_of, mesh->dof_count);
  for (int32_t d = 0; d < mesh->dof_count; d++) entry_of[d] = -1;
  for (int32_t i = (int32_t)length - 1; i >= 0; i--) {
    entry_labels[i] = labels[i];
    dof_of_entry[i] = mesh_find_label(mesh, labels[i]);
    if (dof_of_entry[i] >= 0) entry_of[dof_of_entry[i]] = i;
  }
  for (int32_t d = 0; d < mesh->dof_count; d++)
    REQUIRE(rt, entry_of[d] >= 0, STBDDC_ERROR_ARGUMENT, "the numbering lacks label %lld, which an element has%s",
            (long long)mesh->labels[d], mesh->constraints ? ", or needs as a master" : "");
  TRY(require_same_copies(mesh, hash_bytes(0, entry_labels, length * sizeof *labels),
                          "the numbering of the same elements"));
  mesh->has_numbering = true;
  mesh->entry_count = (int32_t)length;
  SWAP(mesh->entry_labels, entry_labels);
  SWAP(mesh->dof_of_entry, dof_of_entry);
  SWAP(mesh->entry_of, entry_of);
  return STBDDC_OK;
}

static stbddc_status set_dirichlet_rows(stbddc_mesh *mesh, int32_t count, const int64_t *labels)
{
  const Grid *grid = handle_grid(mesh);
  const long long first = mesh->rows->own.first + mesh->index_base;
  SCOPED double *is_fixed = NULL;
  SCOPED int32_t *dofs = NULL;
  ALLOCATE(grid->rt, is_fixed, mesh->dof_count);
  ALLOCATE(grid->rt, dofs, (int64_t)count + mesh->dof_count - mesh->entry_count);
  for (int32_t i = 0; i < count; i++) {
    dofs[i] = mesh_find_label(mesh, labels[i]);
    REQUIRE(
        grid->rt, dofs[i] >= 0, STBDDC_ERROR_ARGUMENT,
        "rank %d lists the Dirichlet row %lld, but owns the %d rows from %lld on; each rank lists its own, by their "
        "global numbers",
        grid->rank, (long long)labels[i], mesh->entry_count, first);
    is_fixed[mesh->entry_of[dofs[i]]] = 1;
  }
  TRY(require_same_copies(mesh, hash_bytes(0, dofs, count * sizeof *dofs),
                          "the list of Dirichlet DOFs for the same rows"));
  rows_fetch_copies(mesh, is_fixed);
  mesh->dirichlet_count = count;
  mesh->rows->fixed_copies = 0;
  for (int32_t i = mesh->entry_count; i < mesh->dof_count; i++)
    if (is_fixed[i] != 0) dofs[count + mesh->rows->fixed_copies++] = mesh->dof_of_entry[i];
  SWAP(mesh->dirichlet_dofs, dofs);
  return STBDDC_OK;
}

static stbddc_status set_dirichlet(stbddc_mesh *mesh, int64_t count, const int64_t *labels)
{
  Runtime *rt = handle_runtime(mesh);
  TRY(require_open(mesh, "Dirichlet DOFs"));
  TRY(check_labels(rt, count, labels, "the Dirichlet DOFs"));
  if (mesh->rows) return set_dirichlet_rows(mesh, (int32_t)count, labels);
  SCOPED_BY(index_map_free) IndexMap unused = {0};
  SCOPED int32_t *dofs = NULL;
  TRY(index_map_create(rt, mesh->entry_count - mesh->dof_count, &unused));
  for (int32_t i = 0; i < mesh->entry_count; i++)
    if (mesh->dof_of_entry[i] < 0) index_map_insert(&unused, mesh->entry_labels[i]);
  ALLOCATE(rt, dofs, count);
  for (int32_t i = 0; i < count; i++) {
    dofs[i] = mesh_find_label(mesh, labels[i]);
    REQUIRE(rt, dofs[i] >= 0 || index_map_find(&unused, labels[i]) >= 0, STBDDC_ERROR_ARGUMENT,
            "the Dirichlet label %lld is neither in the elements nor in the numbering of rank %d", (long long)labels[i],
            handle_grid(mesh)->rank);
  }
  TRY(require_same_copies(mesh, hash_bytes(0, dofs, count * sizeof *dofs),
                          "the list of Dirichlet DOFs for the same elements"));
  mesh->dirichlet_count = (int32_t)count;
  SWAP(mesh->dirichlet_dofs, dofs);
  return STBDDC_OK;
}

static stbddc_status set_coordinates(stbddc_mesh *mesh, int dimension, int64_t length, const double *nodal)
{
  const Grid *grid = handle_grid(mesh);
  TRY(require_open(mesh, "coordinates"));
  REQUIRE(grid->rt, dimension >= 1 && dimension <= 3, STBDDC_ERROR_ARGUMENT,
          "the coordinates' dimension is %d, but must be 1, 2 or 3", dimension);
  TRY(mesh_check_nodal(mesh, length, nodal, "the coordinates"));
  const int64_t count = (int64_t)mesh->dof_count * dimension;
  SCOPED double *coordinates = NULL;
  ALLOCATE(grid->rt, coordinates, count);
  TRY(grid_require_same(grid, grid->world, (uint64_t)dimension, "the coordinates' dimension"));
  TRY(mesh_read_nodal(mesh, dimension, nodal, "the coordinates", coordinates));
  TRY(require_same_copies(mesh, hash_bytes(0, coordinates, count * sizeof *coordinates),
                          "the array of coordinates for the same elements"));
  mesh->dimension = dimension;
  SWAP(mesh->coordinates, coordinates);
  return STBDDC_OK;
}

static void fetch_copies_of_components(const stbddc_mesh *mesh, int32_t *components)
{
  double *nodal = mesh->rows->nodal;
  for (int32_t i = 0; i < mesh->entry_count; i++) nodal[i] = components[mesh->dof_of_entry[i]];
  rows_fetch_copies(mesh, nodal);
  for (int32_t i = mesh->entry_count; i < mesh->dof_count; i++) components[mesh->dof_of_entry[i]] = (int32_t)nodal[i];
}

static stbddc_status set_components(stbddc_mesh *mesh, int count, int64_t length, const int32_t *nodal)
{
  enum { MAX_COMPONENTS = 1000 };
  const Grid *grid = handle_grid(mesh);
  TRY(require_open(mesh, "components"));
  REQUIRE(grid->rt, count >= 1 && count <= MAX_COMPONENTS, STBDDC_ERROR_ARGUMENT,
          "the number of components is %d, but must be from 1 to %d", count, MAX_COMPONENTS);
  TRY(mesh_check_nodal(mesh, length, nodal, "the components"));
  SCOPED int32_t *components = NULL;
  ALLOCATE(grid->rt, components, mesh->dof_count);
  for (int32_t d = 0; d < mesh->dof_count; d++) {
    if (mesh->entry_of[d] >= mesh->entry_count) continue;
    const int32_t given = nodal[mesh->entry_of[d]];
    REQUIRE(grid->rt, given >= mesh->index_base && given < count + mesh->index_base, STBDDC_ERROR_ARGUMENT,
            "label %lld has component %d, but the components run from %d to %d", (long long)mesh->labels[d], given,
            mesh->index_base, count + mesh->index_base - 1);
    components[d] = given - mesh->index_base;
  }
  TRY(grid_require_same(grid, grid->world, (uint64_t)count, "the number of components"));
  if (mesh->rows) fetch_copies_of_components(mesh, components);
  TRY(require_same_copies(mesh, hash_bytes(0, components, mesh->dof_count * sizeof *components),
                          "the array of components for the same elements"));
  mesh->component_count = count;
  SWAP(mesh->components, components);
  return STBDDC_OK;
}

stbddc_status stbddc_mesh_set_numbering(stbddc_mesh *mesh, int64_t length, const int64_t *labels)
{
  RETURN_COLLECTIVE(mesh, HANDLE_MESH, mesh_set_numbering(mesh, length, labels));
}

stbddc_status stbddc_mesh_set_dirichlet(stbddc_mesh *mesh, int64_t count, const int64_t *labels)
{
  RETURN_COLLECTIVE(mesh, HANDLE_MESH, set_dirichlet(mesh, count, labels));
}

stbddc_status stbddc_mesh_set_coordinates(stbddc_mesh *mesh, int dimension, int64_t length, const double *coordinates)
{
  RETURN_COLLECTIVE(mesh, HANDLE_MESH, set_coordinates(mesh, dimension, length, coordinates));
}

stbddc_status stbddc_mesh_set_components(stbddc_mesh *mesh, int component_count, int64_t length,
                                         const int32_t *components)
{
  RETURN_COLLECTIVE(mesh, HANDLE_MESH, set_components(mesh, component_count, length, components));
}

stbddc_status stbddc_mesh_get_length(const stbddc_mesh *mesh, int64_t *length)
{
  TRY(call_local(mesh, HANDLE_MESH));
  REQUIRE(handle_runtime(mesh), length, STBDDC_ERROR_ARGUMENT, "the place for the length is NULL");
  *length = mesh->entry_count;
  return STBDDC_OK;
}

stbddc_status stbddc_mesh_get_numbering(const stbddc_mesh *mesh, int64_t length, int64_t *labels)
{
  TRY(call_local(mesh, HANDLE_MESH));
  TRY(mesh_check_nodal(mesh, length, labels, "the numbering"));
  if (length) memcpy(labels, mesh->entry_labels, length * sizeof *labels);
  return STBDDC_OK;
}
