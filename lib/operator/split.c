#include "operator/split.h"

#include "base/memory.h"
#include "linalg/lanes.h"
#include "linalg/symmetriser.h"

#include <math.h>

typedef struct {
  const stbddc_mesh *mesh;
  Sparse sum;      /* the matrix over the mesh DOFs, on the pattern of the elements */
  int32_t *places; /* in `sum`, of each entry of each element */
  int64_t length;  /* of `places` */
} Split;

static void split_free(Split *split)
{
  sparse_free(&split->sum);
  RELEASE(split->places);
}

static stbddc_status gather(Split *split, const stbddc_matrix *matrix, const char *name)
{
  const stbddc_mesh *mesh = split->mesh;
  const Sparse *given = &matrix->entries;
  Runtime *rt = handle_runtime(mesh);
  for (int32_t e = 0; e < mesh->element_count; e++)
    split->length += (int64_t)mesh_element_size(mesh, e) * mesh_element_size(mesh, e);
  ALLOCATE(rt, split->places, split->length);
  TRY(sparse_from_cliques(rt, mesh->dof_count, mesh->element_count, mesh->offsets, mesh->element_dofs, &split->sum,
                          split->places));
  ALLOCATE(rt, split->sum.values, sparse_count(&split->sum));
  for (int32_t i = 0; i < given->rows; i++)
    for (int32_t k = given->start[i]; k < given->start[i + 1]; k++) {
      const int32_t row = mesh->dof_of_entry[i], column = mesh->dof_of_entry[given->index[k]];
      const int32_t place = row < 0 || column < 0 ? -1 : sparse_find(&split->sum, row, column);
      if (place >= 0) split->sum.values[place] += given->values[k];
      REQUIRE(rt, place >= 0 || given->values[k] == 0, STBDDC_ERROR_ARGUMENT,
              "the %s matrix has %g at (%d,%d), but no element of the mesh couples these two", name, given->values[k],
              i + matrix->index_base, given->index[k] + matrix->index_base);
    }
  return STBDDC_OK;
}

/* Rows that the host has scaled would look like jumps of the coefficients. */
static stbddc_status find_row_factors(const Split *split, double **row_factors)
{
  Runtime *rt = handle_runtime(split->mesh);
  if (sparse_is_symmetric(&split->sum)) {
    RELEASE(*row_factors);
    return STBDDC_OK;
  }
  SCOPED double *factors = NULL;
  SCOPED int32_t *roots = NULL;
  ALLOCATE(rt, factors, split->sum.rows);
  ALLOCATE(rt, roots, split->sum.rows);
  TRY(symmetriser_find(rt, &split->sum, factors, roots));
  SymmetriserCheck check = {0};
  symmetriser_check(&split->sum, factors, &check);
  if (symmetriser_is_sound(&check)) SWAP(*row_factors, factors);
  return STBDDC_OK;
}

/* An element's claim is the least diagonal entry at its DOFs. That follows jumps of the coefficients, since one of the
 * DOFs of a weak element is usually away from its strong neighbours. */
static stbddc_status write_claims(const Split *split, const double *row_factors, double *claims)
{
  const stbddc_mesh *mesh = split->mesh;
  SCOPED double *size = NULL;
  ALLOCATE(handle_runtime(mesh), size, mesh->dof_count);
  for (int32_t k = 0; k < mesh->offsets[mesh->element_count]; k++) size[mesh->element_dofs[k]]++;
  for (int32_t d = 0; d < mesh->dof_count; d++)
    size[d] = fabs(split->sum.values[sparse_find(&split->sum, d, d)]) * (row_factors ? row_factors[d] : 1) / size[d];
  for (int32_t e = 0; e < mesh->element_count; e++) {
    double claim = 1e150;
    for (int32_t k = mesh->offsets[e]; k < mesh->offsets[e + 1]; k++) claim = MIN(claim, size[mesh->element_dofs[k]]);
    for (int64_t k = 0; k < (int64_t)mesh_element_size(mesh, e) * mesh_element_size(mesh, e); k++)
      *claims++ = MAX(claim, 1e-150);
  }
  return STBDDC_OK;
}

/* Turns claims into shares of the entries. */
static stbddc_status share(const Split *split, double *values)
{
  SCOPED double *all_claims = NULL;
  ALLOCATE(handle_runtime(split->mesh), all_claims, sparse_count(&split->sum));
  for (int64_t k = 0; k < split->length; k++) all_claims[split->places[k]] += values[k];
  for (int64_t k = 0; k < split->length; k++)
    values[k] = values[k] / all_claims[split->places[k]] * split->sum.values[split->places[k]];
  return STBDDC_OK;
}

static bool couples_one_field(const stbddc_mesh *mesh, int32_t i, int32_t j)
{
  return i != j && (!mesh->components || mesh->components[i] == mesh->components[j]);
}

static void diagonal_to_row_sums(const Split *split)
{
  const Sparse *a = &split->sum;
  for (int32_t i = 0; i < a->rows; i++) {
    double *diagonal = &a->values[sparse_find(a, i, i)];
    double size = fabs(*diagonal);
    for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) {
      if (!couples_one_field(split->mesh, i, a->index[k])) continue;
      *diagonal += a->values[k];
      size += fabs(a->values[k]);
    }
    /* Handed to a weak element, the rounding of a strong row would be a real reaction. */
    if (fabs(*diagonal) <= ROW_SUM_ROUNDING * size) *diagonal = 0;
  }
}

static void row_sums_to_diagonals(const stbddc_mesh *mesh, double *values)
{
  for (int32_t e = 0; e < mesh->element_count; e++) {
    const int32_t size = mesh_element_size(mesh, e), *dofs = mesh->element_dofs + mesh->offsets[e];
    for (int32_t i = 0; i < size; i++, values += size)
      for (int32_t j = 0; j < size; j++)
        if (couples_one_field(mesh, dofs[i], dofs[j])) values[i] -= values[j];
  }
}

stbddc_status split_matrix(const stbddc_mesh *mesh, const stbddc_matrix *matrix, SplitKind kind, double **row_factors,
                           double *values)
{
  SCOPED_BY(split_free) Split split = {.mesh = mesh};
  TRY(gather(&split, matrix, kind == SPLIT_MASS ? "mass" : "stiffness"));
  TRY(find_row_factors(&split, row_factors));
  TRY(write_claims(&split, *row_factors, values));
  /* Constants must stay in the null space of each element's stiffness, so the row sums are shared out. */
  if (kind == SPLIT_STIFFNESS) diagonal_to_row_sums(&split);
  TRY(share(&split, values));
  if (kind == SPLIT_STIFFNESS) row_sums_to_diagonals(mesh, values);
  return STBDDC_OK;
}
