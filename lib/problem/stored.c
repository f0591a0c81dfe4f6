/* Arrays are served by callbacks of our own. */
#include "mesh/matrix.h"
#include "mesh/rows/transfer.h"
#include "problem/splitting.h"

static int serve_elements(void *user, const stbddc_query *query UNUSED, int64_t count, const int64_t *elements,
                          double *values)
{
  const Stored *stored = user;
  for (int64_t k = 0; k < count; k++) {
    const int64_t *start = stored->start + elements[k] - stored->index_base;
    memcpy(values, stored->values + start[0], (start[1] - start[0]) * sizeof *values);
    values += start[1] - start[0];
  }
  return 0;
}

static int serve_vector(void *user, const stbddc_query *query UNUSED, int64_t length, double *values)
{
  memcpy(values, ((const Stored *)user)->values, length * sizeof *values);
  return 0;
}

static stbddc_status create_for_vector(const stbddc_mesh *mesh, int64_t length, Stored **stored)
{
  ALLOCATE(handle_runtime(mesh), *stored, 1);
  **stored = (Stored){.index_base = mesh->index_base, .length = length};
  ALLOCATE(handle_runtime(mesh), (*stored)->values, length);
  return STBDDC_OK;
}

static stbddc_status create_for_elements(const stbddc_mesh *mesh, bool matrices, Stored **stored)
{
  SCOPED int64_t *start = NULL;
  ALLOCATE(handle_runtime(mesh), start, mesh->element_count + 1);
  for (int32_t e = 0; e < mesh->element_count; e++) start[e + 1] = start[e] + mesh_given_values(mesh, e, matrices);
  TRY(create_for_vector(mesh, start[mesh->element_count], stored));
  SWAP((*stored)->start, start);
  return STBDDC_OK;
}

static stbddc_status copy_array(const stbddc_operator *op, const char *name, int64_t length, const double *values,
                                Stored *stored)
{
  Runtime *rt = handle_runtime(op);
  REQUIRE(rt, length == stored->length, STBDDC_ERROR_ARGUMENT, "the %s array has %lld values, but rank %d needs %lld",
          name, (long long)length, handle_grid(op)->rank, (long long)stored->length);
  REQUIRE(rt, values || !length, STBDDC_ERROR_ARGUMENT, "the %s array is NULL", name);
  for (int64_t i = 0, element = 0; i < length; i++) {
    stored->values[i] = values[i];
    if (isfinite(values[i])) continue;
    REQUIRE(rt, stored->start, STBDDC_ERROR_NOT_FINITE, "the %s array has %g at entry %lld", name, values[i],
            (long long)i + stored->index_base);
    while (stored->start[element + 1] <= i) element++;
    return FAIL(rt, STBDDC_ERROR_NOT_FINITE, "the %s array has %g for element %lld", name, values[i],
                (long long)element + stored->index_base);
  }
  return STBDDC_OK;
}

/* Gives the term for *stored, which operator_set_term then owns. */
static stbddc_status hand_over(const stbddc_mesh *mesh, const char *name, Stored **stored, Term *term)
{
  const Stored *kept = *stored;
  const Grid *grid = handle_grid(mesh);
  const bool is_matrix = kept->matrix.start;
  if (!is_matrix || !mesh->whole)
    TRY(grid_require_alike(grid, mesh->whole ? grid->world : grid->time,
                           is_matrix ? sparse_count(&kept->matrix) : kept->length,
                           is_matrix ? kept->matrix.values : kept->values,
                           mesh->rows ? "the array or matrix for the same rows, which each time rank must repeat,"
                                      : "the array or matrix for the same elements"));
  *term = (Term){.name = name, .user = *stored, .stored = *stored};
  if (kept->start) term->by_elements = serve_elements;
  else if (!is_matrix) term->as_vector = serve_vector;
  *stored = NULL;
  return STBDDC_OK;
}

static stbddc_status set_element_array(stbddc_operator *op, Term *place, const char *name, int64_t length,
                                       const double *values)
{
  SCOPED_BY(stored_destroy) Stored *stored = NULL;
  Term term;
  TRY(mesh_require_elements(op->mesh));
  TRY(create_for_elements(op->mesh, place != &op->load, &stored));
  TRY(copy_array(op, name, length, values, stored));
  TRY(hand_over(op->mesh, name, &stored, &term));
  return operator_set_term(op, place, term);
}

/* `kind` is for the nodal load only. */
static stbddc_status set_vector_array(stbddc_operator *op, Term *place, int kind, int64_t length, const double *values)
{
  const bool is_load = place == &op->nodal_load;
  const char *name = is_load ? "nodal load" : "Dirichlet";
  SCOPED_BY(stored_destroy) Stored *stored = NULL;
  Term term;
  if (is_load) TRY(operator_check_kind(op, kind));
  TRY(create_for_vector(op->mesh, is_load ? op->mesh->entry_count : op->mesh->dirichlet_count, &stored));
  TRY(copy_array(op, name, length, values, stored));
  TRY(hand_over(op->mesh, name, &stored, &term));
  TRY(operator_set_term(op, place, term));
  if (is_load) op->nodal_load_is_additive = kind == STBDDC_ADDITIVE;
  return STBDDC_OK;
}

/* The place in the matrix of the first nonzero that `couplings` lacks, or -1. *row gets its row. */
static int32_t find_stray_entry(const stbddc_mesh *mesh, const Sparse *given, const Sparse *couplings, int32_t *row)
{
  for (*row = 0; *row < given->rows; ++*row)
    for (int32_t p = given->start[*row]; p < given->start[*row + 1]; p++) {
      const int32_t i = mesh->dof_of_entry[*row], j = mesh->dof_of_entry[given->index[p]];
      if (given->values[p] != 0 && (i < 0 || j < 0 || (i != j && sparse_find(couplings, i, j) < 0))) return p;
    }
  return -1;
}

static stbddc_status check_couplings(stbddc_mesh *mesh, const stbddc_matrix *matrix, const char *name, Stored *stored)
{
  const Sparse *given = &matrix->entries;
  SCOPED_BY(sparse_free) Sparse couplings = {0};
  int32_t row;
  if (mesh->graph.start && mesh_entries_are_dofs(mesh) && sparse_lies_in(given, &mesh->graph)) return STBDDC_OK;
  stored->exceeds_graph = !mesh->graph.start || find_stray_entry(mesh, given, &mesh->graph, &row) >= 0;
  if (!stored->exceeds_graph) return STBDDC_OK;
  TRY(mesh_find_elements(mesh));
  TRY(sparse_from_cliques(handle_runtime(mesh), mesh->dof_count, mesh->element_count, mesh->offsets, mesh->element_dofs,
                          &couplings, NULL));
  const int32_t stray = find_stray_entry(mesh, given, &couplings, &row);
  REQUIRE(handle_runtime(mesh), stray < 0, STBDDC_ERROR_ARGUMENT,
          "the %s matrix has %g at (%d,%d), but no element of the mesh couples these two", name, given->values[stray],
          row + matrix->index_base, given->index[stray] + matrix->index_base);
  return STBDDC_OK;
}

static stbddc_status take_rows(const stbddc_mesh *mesh, const RowBlock *block, const char *name, SplitKind kind,
                               Stored *stored)
{
  SCOPED_BY(row_transfer_destroy) RowTransfer *transfer = NULL;
  ALLOCATE(handle_runtime(mesh), stored->totals, 2L * mesh->dof_count);
  TRY(row_transfer_create(mesh, block, &transfer, &stored->matrix));
  row_transfer_move(mesh, transfer, block->entries.values, &stored->matrix);
  find_row_totals(mesh, &stored->matrix, kind, stored->totals);
  return row_transfer_check(mesh, transfer, block->entries.values, &stored->matrix, name);
}

static stbddc_status set_matrix(stbddc_operator *op, Term *place, const char *name, const stbddc_matrix *matrix)
{
  stbddc_mesh *mesh = op->mesh;
  Runtime *rt = handle_runtime(op);
  TRY(matrix_check(op, mesh->rows, matrix, name));
  REQUIRE(rt, matrix_rows(matrix) == mesh->entry_count, STBDDC_ERROR_ARGUMENT,
          "the %s matrix has %d rows, but nodal vectors on rank %d have %d entries", name, matrix_rows(matrix),
          handle_grid(op)->rank, mesh->entry_count);
  REQUIRE(rt, !mesh->constraints, STBDDC_ERROR_UNSUPPORTED,
          "a mesh with constraints takes no sparse matrices; give element matrices, or eliminate the constraints");
  SCOPED_BY(stored_destroy) Stored *stored = NULL;
  Term term;
  ALLOCATE(rt, stored, 1);
  if (mesh->rows) {
    TRY(take_rows(mesh, &matrix->block, name, place == &op->mass ? SPLIT_MASS : SPLIT_STIFFNESS, stored));
  } else {
    if (mesh->whole) TRY(matrix_require_whole(handle_grid(op), &matrix->entries, matrix->index_base));
    TRY(check_couplings(mesh, matrix, name, stored));
    TRY(matrix_on_dofs(matrix, mesh, &stored->matrix));
  }
  const Term *other = place == &op->mass ? &op->stiffness : &op->mass;
  if (term_is_assembled(other)) sparse_share_pattern(&other->stored->matrix, &stored->matrix);
  TRY(hand_over(mesh, name, &stored, &term));
  return operator_set_term(op, place, term);
}

stbddc_status stbddc_operator_set_mass_array(stbddc_operator *op, int64_t length, const double *values)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_element_array(op, &op->mass, "mass", length, values));
}

stbddc_status stbddc_operator_set_stiffness_array(stbddc_operator *op, int64_t length, const double *values)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_element_array(op, &op->stiffness, "stiffness", length, values));
}

stbddc_status stbddc_operator_set_load_array(stbddc_operator *op, int64_t length, const double *values)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_element_array(op, &op->load, "load", length, values));
}

stbddc_status stbddc_operator_set_nodal_load_array(stbddc_operator *op, int kind, int64_t length, const double *values)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_vector_array(op, &op->nodal_load, kind, length, values));
}

stbddc_status stbddc_operator_set_dirichlet_array(stbddc_operator *op, int64_t length, const double *values)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_vector_array(op, &op->dirichlet, 0, length, values));
}

stbddc_status stbddc_operator_set_mass_matrix(stbddc_operator *op, const stbddc_matrix *matrix)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_matrix(op, &op->mass, "mass", matrix));
}

stbddc_status stbddc_operator_set_stiffness_matrix(stbddc_operator *op, const stbddc_matrix *matrix)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_matrix(op, &op->stiffness, "stiffness", matrix));
}
