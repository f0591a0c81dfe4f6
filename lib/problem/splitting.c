#include "problem/splitting.h"
#include "base/parallel.h"
#include "linalg/lanes.h"
#include "linalg/symmetriser.h"
#include "mesh/idle.h"
#include "mesh/rows/copies.h"
#include "problem/semidefinite.h"

/* Claims stay within this factor of 1, so that their sums neither vanish nor overflow. */
static const double GREATEST_CLAIM = 1e150;

typedef struct {
  const stbddc_mesh *mesh;
  Sparse sum;      /* the matrix over the mesh DOFs, on the pattern of the elements */
  int32_t *places; /* in `sum`, of each entry of each element */
  int64_t length;  /* of `places` */
  double *claims;  /* [element_count] */
  bool is_symmetric;
  bool spans_ranks; /* other ranks' elements have some of the same entries */
} Split;

static void split_free(Split *split)
{
  sparse_free(&split->sum);
  RELEASE(split->places, split->claims);
}

static stbddc_status sum_over_ranks(const Split *split, double *values)
{
  return split->spans_ranks ? rows_sum_entries(split->mesh, &split->sum, values) : STBDDC_OK;
}

static stbddc_status gather(Split *split, const Sparse *given)
{
  const stbddc_mesh *mesh = split->mesh;
  Runtime *rt = handle_runtime(mesh);
  for (int32_t e = 0; e < mesh->element_count; e++)
    split->length += (int64_t)mesh_element_size(mesh, e) * mesh_element_size(mesh, e);
  ALLOCATE(rt, split->places, split->length);
  TRY(sparse_from_cliques(rt, mesh->dof_count, mesh->element_count, mesh->offsets, mesh->element_dofs, &split->sum,
                          split->places));
  ALLOCATE(rt, split->sum.values, sparse_count(&split->sum));
  for (int32_t i = 0; i < given->rows; i++)
    for (int32_t k = given->start[i]; k < given->start[i + 1]; k++) {
      const int32_t place = sparse_find(&split->sum, i, given->index[k]);
      if (place >= 0) split->sum.values[place] = given->values[k];
    }
  return STBDDC_OK;
}

/* Rows that the host has scaled would look like jumps of the coefficients. */
static stbddc_status find_row_factors(const Split *split, double **row_factors)
{
  Runtime *rt = handle_runtime(split->mesh);
  if (split->is_symmetric) {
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
static stbddc_status find_claims(Split *split, const double *row_factors)
{
  const stbddc_mesh *mesh = split->mesh;
  SCOPED double *size = NULL;
  ALLOCATE(handle_runtime(mesh), size, mesh->dof_count);
  ALLOCATE(handle_runtime(mesh), split->claims, mesh->element_count);
  for (int32_t k = 0; k < mesh->offsets[mesh->element_count]; k++) size[mesh->element_dofs[k]]++;
  if (split->spans_ranks) TRY(grid_checkpoint(handle_grid(mesh)));
  if (split->spans_ranks) rows_sum(mesh, size);
  for (int32_t d = 0; d < mesh->dof_count; d++) {
    const int32_t diagonal = sparse_find(&split->sum, d, d);
    if (diagonal >= 0) size[d] = fabs(split->sum.values[diagonal]) * (row_factors ? row_factors[d] : 1) / size[d];
  }
  for (int32_t e = 0; e < mesh->element_count; e++) {
    double claim = GREATEST_CLAIM;
    for (int32_t k = mesh->offsets[e]; k < mesh->offsets[e + 1]; k++) claim = MIN(claim, size[mesh->element_dofs[k]]);
    split->claims[e] = MAX(claim, 1 / GREATEST_CLAIM);
  }
  return STBDDC_OK;
}

/* Shares the entries, or only those on the diagonal, in proportion to the claims. */
static stbddc_status share(const Split *split, bool only_diagonal, double *values)
{
  const stbddc_mesh *mesh = split->mesh;
  SCOPED double *all_claims = NULL;
  ALLOCATE(handle_runtime(mesh), all_claims, sparse_count(&split->sum));
  for (int pass = 0; pass < 2; pass++) {
    if (pass == 1) TRY(sum_over_ranks(split, all_claims));
    for (int64_t e = 0, first = 0; e < mesh->element_count; e++) {
      const int64_t size = mesh_element_size(mesh, (int32_t)e);
      for (int64_t k = first; k < first + size * size; k += only_diagonal ? size + 1 : 1) {
        if (pass == 0) all_claims[split->places[k]] += split->claims[e];
        else values[k] = split->claims[e] / all_claims[split->places[k]] * split->sum.values[split->places[k]];
      }
      first += size * size;
    }
  }
  return STBDDC_OK;
}

static bool couples_one_field(const stbddc_mesh *mesh, int32_t i, int32_t j)
{
  return i != j && (!mesh->components || mesh->components[i] == mesh->components[j]);
}

typedef struct {
  double sum, size; /* over the row's own component: of the entries, and of their magnitudes */
  double couplings; /* the sum of the magnitudes off the diagonal */
} RowMeasures;

/* Of owned rows, only the entries that this rank answers for count. */
static RowMeasures measure_row(const stbddc_mesh *mesh, const Sparse *a, int32_t i)
{
  RowMeasures row = {0};
  for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) {
    const int32_t j = a->index[k];
    if (mesh->rows && !mesh_answers_for(mesh, i, j)) continue;
    if (i != j) row.couplings += fabs(a->values[k]);
    if (i == j || couples_one_field(mesh, i, j)) row.sum += a->values[k], row.size += fabs(a->values[k]);
  }
  return row;
}

static double without_rounding(double sum, double size)
{
  return fabs(sum) <= ROW_SUM_ROUNDING * size ? 0 : sum;
}

void find_row_totals(const stbddc_mesh *mesh, const Sparse *matrix, SplitKind kind, double *totals)
{
  double *sizes = totals + mesh->dof_count;
  for (int32_t i = 0; i < mesh->dof_count; i++) {
    const RowMeasures row = i < matrix->rows ? measure_row(mesh, matrix, i) : (RowMeasures){0};
    totals[i] = kind == SPLIT_MASS ? row.couplings : row.sum;
    sizes[i] = row.size;
  }
  rows_sum(mesh, totals);
  if (kind == SPLIT_MASS) return;
  rows_sum(mesh, sizes);
  for (int32_t i = 0; i < matrix->rows; i++) totals[i] = without_rounding(totals[i], sizes[i]);
}

double assembled_row_sum(const stbddc_mesh *mesh, Assembled a, int32_t row)
{
  if (a.totals) return a.totals[row];
  const RowMeasures measures = measure_row(mesh, a.matrix, row);
  return without_rounding(measures.sum, measures.size);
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

/* Improves the couplings in `values`, and leaves the diagonals as they were. */
static stbddc_status improve(const Split *split, double *values)
{
  const stbddc_mesh *mesh = split->mesh;
  for (int64_t e = 0, first = 0; e < mesh->element_count; e++) {
    const int64_t size = mesh_element_size(mesh, (int32_t)e);
    for (int64_t i = 0; i < size; i++) values[first + i * (size + 1)] = 0;
    first += size * size;
  }
  row_sums_to_diagonals(mesh, values);
  bool has_gained;
  TRY(make_elements_semidefinite(&(ElementSum){mesh, &split->sum, split->places, split->claims}, values, &has_gained));
  return share(split, has_gained, values);
}

stbddc_status splitting_check_idle(const stbddc_mesh *mesh, const Decomposition *dec, const Term *term)
{
  const Sparse *a = &term->stored->matrix;
  for (int32_t i = 0; mesh->idle && i < mesh->dof_count; i++)
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++) {
      const int32_t d = dec->dof_of[i] < 0 ? i : a->index[p];
      if (dec->dof_of[d] < 0) TRY(idle_require_zero(mesh, d, a->values[p], term->name));
    }
  return STBDDC_OK;
}

stbddc_status split_into_elements(const stbddc_mesh *mesh, Assembled a, SplitKind kind, double **row_factors,
                                  double *values)
{
  SCOPED_BY(split_free) Split split = {.mesh = mesh, .spans_ranks = mesh->rows && kind != SPLIT_MODEL};
  TRY(gather(&split, a.matrix));
  split.is_symmetric = sparse_is_symmetric(&split.sum);
  if (split.spans_ranks) TRY(grid_checkpoint(handle_grid(mesh)));
  if (split.spans_ranks) split.is_symmetric = !comm_any(handle_grid(mesh)->world, !split.is_symmetric);
  TRY(find_row_factors(&split, row_factors));
  TRY(find_claims(&split, *row_factors));
  if (kind == SPLIT_MASS || kind == SPLIT_MODEL) return share(&split, false, values);
  for (int32_t i = 0; i < mesh->dof_count; i++) {
    const int32_t diagonal = sparse_find(&split.sum, i, i);
    if (diagonal >= 0) split.sum.values[diagonal] = assembled_row_sum(mesh, a, i);
  }
  TRY(share(&split, false, values));
  if (kind == SPLIT_SEMIDEFINITE && split.is_symmetric) TRY(improve(&split, values));
  row_sums_to_diagonals(mesh, values);
  return STBDDC_OK;
}

typedef struct {
  const stbddc_mesh *mesh;
  const LocalPatterns *patterns;
  Assembled a;
  SplitKind kind;
  const int64_t *start;
  double *values;
  double *rows; /* [threads][mesh DOFs]: zero but for the row in hand */
} RowSplitting;

/* A row's diagonal of M is shared like the magnitudes of its couplings, so that no local diagonal is 0. */
static double share_of_mass(const RowSplitting *job, int32_t row, double local_size, bool is_own)
{
  const stbddc_mesh *mesh = job->mesh;
  const double size = !mesh->rows                ? measure_row(mesh, job->a.matrix, row).couplings
                      : job->kind == SPLIT_MODEL ? mesh->rows->degrees[row]
                                                 : job->a.totals[row];
  return size > 0 ? local_size / size : is_own;
}

static stbddc_status split_subdomain(void *data, int64_t s, int thread)
{
  const RowSplitting *job = data;
  const Sparse matrix = *job->a.matrix;
  const LocalPattern *pattern = patterns_get(job->patterns, s);
  const int32_t *dofs = pattern->subdomain->dofs, *source = job->patterns->decomposition->source;
  double *values = job->values + job->start[s], *dense = job->rows + (int64_t)thread * matrix.rows;
  for (int32_t i = 0; i < pattern->graph.rows; i++) {
    const int32_t row = source[dofs[i]];
    double sum = 0, size = 0;
    for (int32_t k = matrix.start[row]; k < matrix.start[row + 1]; k++) dense[matrix.index[k]] = matrix.values[k];
    const double diagonal = dense[row];
    dense[row] = 0;
    for (int32_t p = pattern->graph.start[i]; p < pattern->graph.start[i + 1]; p++) {
      const int32_t column = source[dofs[pattern->graph.index[p]]];
      size += fabs(values[p] = dense[column]);
      if (couples_one_field(job->mesh, row, column)) sum += values[p];
    }
    for (int32_t k = matrix.start[row]; k < matrix.start[row + 1]; k++) dense[matrix.index[k]] = 0;
    const bool is_own = pattern->is_own_row[i];
    values[pattern->diagonal[i]] = job->kind == SPLIT_MASS || job->kind == SPLIT_MODEL
                                       ? share_of_mass(job, row, size, is_own) * diagonal
                                       : (is_own ? assembled_row_sum(job->mesh, job->a, row) : 0) - sum;
  }
  return STBDDC_OK;
}

stbddc_status split_by_rows(const stbddc_mesh *mesh, const LocalPatterns *patterns, Assembled a, SplitKind kind,
                            double *values)
{
  Runtime *rt = handle_runtime(mesh);
  const int32_t count = patterns->decomposition->subdomain_count;
  SCOPED int64_t *start = NULL;
  ALLOCATE(rt, start, count + 1);
  for (int32_t s = 0; s < count; s++) start[s + 1] = start[s] + patterns_entries(patterns, s);
  SCOPED double *rows = NULL;
  ALLOCATE(rt, rows, (int64_t)rt->threads * a.matrix->rows);
  return parallel_for(rt, count, split_subdomain, &(RowSplitting){mesh, patterns, a, kind, start, values, rows});
}
