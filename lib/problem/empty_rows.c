#include "problem/empty_rows.h"
#include "mesh/idle.h"
#include "mesh/matrix.h"
#include "mesh/rows/copies.h"
#include "problem/entries.h"

/* For each mesh DOF, whether its row and its column have a value. They are reals, so that the ranks can combine them.
 */
typedef struct {
  double *rows, *columns;
} Filled;

static void filled_free(Filled *filled)
{
  RELEASE(filled->rows, filled->columns);
}

static stbddc_status mark_values(const stbddc_operator *op, const Term *term, Moment first, Filled *filled)
{
  if (!term_is_assembled(term)) return STBDDC_OK;
  if (term->as_vector) {
    TRY(grid_checkpoint(handle_grid(op)));
    TRY(entries_ask(op, term, first));
  }
  const Sparse a = term->stored->matrix;
  for (int32_t i = 0; i < a.rows; i++)
    for (int32_t p = a.start[i]; p < a.start[i + 1]; p++)
      if (a.values[p] != 0) filled->rows[i] = filled->columns[a.index[p]] = 1;
  return STBDDC_OK;
}

static stbddc_status refuse_empty_owned_rows(const stbddc_mesh *mesh, Filled *filled)
{
  const Grid *grid = handle_grid(mesh);
  TRY(grid_checkpoint(grid));
  rows_sum(mesh, filled->rows);
  for (int32_t i = 0; i < mesh->entry_count; i++)
    REQUIRE(
        grid->rt, filled->rows[mesh->dof_of_entry[i]] != 0, STBDDC_ERROR_ARGUMENT,
        "row %lld, on rank %d, has only zeros in M and K; give stbddc_matrix_create_rows the rows as they are before "
        "any boundary condition, or list this one as a Dirichlet row",
        (long long)mesh->entry_labels[i], grid->rank);
  return STBDDC_OK;
}

static stbddc_status refuse_padding(const stbddc_mesh *mesh, const Filled *filled)
{
  for (int32_t d = 0; d < mesh->dof_count; d++)
    REQUIRE(handle_runtime(mesh), filled->rows[d] != 0 || filled->columns[d] == 0, STBDDC_ERROR_ARGUMENT,
            "row %d of rank %d, with the label %lld, is empty but its column is not, so the matrices are no sums over "
            "elements; " PADDING_ADVICE,
            mesh->entry_of[d] + mesh->index_base, handle_grid(mesh)->rank, (long long)mesh->labels[d]);
  return STBDDC_OK;
}

static bool tells_rows(const Term *term)
{
  return !term->by_elements && !term_reads_solution(term);
}

stbddc_status empty_rows_examine(const stbddc_operator *op, Moment first, bool needs_elements)
{
  stbddc_mesh *mesh = op->mesh;
  const Grid *grid = handle_grid(op);
  const bool has_matrices = term_is_assembled(&op->mass) || term_is_assembled(&op->stiffness);
  if (mesh->whole || (!mesh->rows && grid->space_size == 1) || !has_matrices || !tells_rows(&op->mass) ||
      !tells_rows(&op->stiffness))
    return STBDDC_OK;
  SCOPED_BY(filled_free) Filled filled = {0};
  ALLOCATE(grid->rt, filled.rows, mesh->dof_count);
  ALLOCATE(grid->rt, filled.columns, mesh->dof_count);
  TRY(mark_values(op, &op->mass, first, &filled));
  TRY(mark_values(op, &op->stiffness, first, &filled));
  /* A Dirichlet DOF needs no equation. */
  for (int32_t i = 0; i < mesh->dirichlet_count; i++)
    if (mesh->dirichlet_dofs[i] >= 0) filled.rows[mesh->dirichlet_dofs[i]] = 1;
  /* An equation may lie wholly in a nonlinear term that has a Jacobian. */
  if (!term_is_set(&op->jacobian))
    TRY(mesh->rows ? refuse_empty_owned_rows(mesh, &filled) : refuse_padding(mesh, &filled));
  TRY(grid_checkpoint(grid));
  if (mesh->rows || !needs_elements || comm_any(grid->world, mesh->has_elements)) return STBDDC_OK;
  for (int32_t d = 0; d < mesh->dof_count; d++) filled.rows[d] += filled.columns[d];
  return idle_find(mesh, filled.rows);
}
