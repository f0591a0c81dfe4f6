#include "problem/entries.h"
#include "base/parallel.h"
#include "mesh/rows/copies.h"
#include "mesh/rows/transfer.h"
#include "problem/splitting.h"

void entry_shares_free(EntryShares *shares)
{
  RELEASE(shares->source, shares->share);
}

stbddc_status entries_ask(const stbddc_operator *op, const Term *term, Moment moment)
{
  const Stored *stored = term->stored;
  const int32_t *places = stored->places;
  TRY(rows_agree(op->mesh, query_vector(op, term, moment, stored->length, stored->values)));
  if (stored->transfer) {
    for (int64_t k = 0; k < stored->length; k++) stored->sorted[k] = stored->values[places[k]];
    row_transfer_move(op->mesh, stored->transfer, stored->sorted, &stored->matrix);
    find_row_totals(op->mesh, &stored->matrix, term == &op->mass ? SPLIT_MASS : SPLIT_STIFFNESS, stored->totals);
    return STBDDC_OK;
  }
  memset(stored->matrix.values, 0, sparse_count(&stored->matrix) * sizeof *stored->matrix.values);
  for (int64_t i = 0; i < stored->length; i++)
    if (places[i] >= 0) stored->matrix.values[places[i]] += stored->values[i];
  return STBDDC_OK;
}

/* A matrix on the same pattern with no zeros. Its splitting, divided by itself, gives the shares. It has the sizes of
 * the true diagonal, so that the shares follow jumps of the coefficients. */
static void fill_model(const Sparse *matrix, double *model)
{
  double largest = 0;
  for (int32_t p = 0; p < sparse_count(matrix); p++) largest = fmax(largest, fabs(matrix->values[p]));
  for (int32_t i = 0; i < matrix->rows; i++)
    for (int32_t p = matrix->start[i]; p < matrix->start[i + 1]; p++)
      model[p] = matrix->index[p] == i && largest > 0 ? fabs(matrix->values[p]) / largest + DBL_EPSILON : 1;
}

static stbddc_status split_model(const stbddc_mesh *mesh, const LocalPatterns *patterns, const Sparse *model,
                                 double *values)
{
  const Decomposition *dec = patterns->decomposition;
  SCOPED int64_t *start = NULL;
  SCOPED double *elements = NULL, *row_factors = NULL;
  if (!dec->subdomain_count || patterns->is_by_rows)
    return split_by_rows(mesh, patterns, (Assembled){model, NULL}, SPLIT_MODEL, values);
  ALLOCATE(dec->grid->rt, start, mesh->element_count + 1);
  for (int32_t e = 0; e < mesh->element_count; e++) start[e + 1] = start[e] + mesh_given_values(mesh, e, true);
  ALLOCATE(dec->grid->rt, elements, start[mesh->element_count]);
  TRY(split_into_elements(mesh, (Assembled){model, NULL}, SPLIT_MODEL, &row_factors, elements));
  for (int32_t s = 0; s < dec->subdomain_count; values += patterns_entries(patterns, s++)) {
    const Subdomain *sub = &dec->subdomains[s];
    const int32_t *places = patterns_get(patterns, s)->places;
    for (int32_t k = 0; k < sub->element_count; k++)
      for (int64_t i = start[sub->elements[k]]; i < start[sub->elements[k] + 1]; i++) values[*places++] += elements[i];
  }
  return STBDDC_OK;
}

/* The elements of owned rows share an entry among the ranks by their numbers. */
static double share_of_rank(const stbddc_mesh *mesh, const LocalPatterns *patterns, int32_t row, int32_t column)
{
  const int32_t place = mesh->rows && !patterns->is_by_rows ? sparse_find(&mesh->rows->shares, row, column) : -1;
  return place < 0 ? 1 : mesh->rows->shares.values[place];
}

static stbddc_status find_shares(const stbddc_mesh *mesh, const LocalPatterns *patterns, const Sparse *matrix,
                                 EntryShares *shares)
{
  const Decomposition *dec = patterns->decomposition;
  int64_t count = 0, at = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) count += patterns_entries(patterns, s);
  SCOPED double *model = NULL;
  ALLOCATE(dec->grid->rt, model, sparse_count(matrix));
  ALLOCATE(dec->grid->rt, shares->source, count);
  ALLOCATE(dec->grid->rt, shares->share, count);
  fill_model(matrix, model);
  TRY(split_model(mesh, patterns, &(Sparse){matrix->rows, matrix->columns, matrix->start, matrix->index, model},
                  shares->share));
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Sparse *graph = &patterns_get(patterns, s)->graph;
    const int32_t *dofs = dec->subdomains[s].dofs;
    for (int32_t i = 0; i < graph->rows; i++)
      for (int32_t p = graph->start[i]; p < graph->start[i + 1]; p++, at++) {
        const int32_t row = dec->source[dofs[i]], column = dec->source[dofs[graph->index[p]]];
        shares->source[at] = sparse_find(matrix, row, column);
        if (shares->source[at] < 0) continue;
        shares->share[at] = shares->share[at] / model[shares->source[at]] * share_of_rank(mesh, patterns, row, column);
      }
  }
  return STBDDC_OK;
}

/* A subdomain gets its share of a row's sum in place of its share of the diagonal, so that constants stay in the null
 * space of its part of K. */
static void share_row_sum(const Decomposition *dec, const Sparse *local, const int32_t *dofs, int32_t i,
                          int32_t diagonal, double value)
{
  for (int32_t p = local->start[i]; p < local->start[i + 1]; p++)
    if (p != diagonal && dec->components[dofs[i]] == dec->components[dofs[local->index[p]]]) value -= local->values[p];
  local->values[diagonal] = value;
}

stbddc_status entries_assemble(const stbddc_operator *op, const Term *term, const LocalPatterns *patterns,
                               Moment moment, EntryShares *shares, double *values)
{
  const Decomposition *dec = patterns->decomposition;
  const Sparse *matrix = &term->stored->matrix;
  TRY(entries_ask(op, term, moment));
  TRY(splitting_check_idle(op->mesh, dec, term));
  if (shares->version != term->version) {
    entry_shares_free(shares);
    TRY(rows_agree(op->mesh, find_shares(op->mesh, patterns, matrix, shares)));
    shares->version = term->version;
  }
  for (int64_t s = 0, first = 0; s < dec->subdomain_count; first += patterns_entries(patterns, s++)) {
    const LocalPattern *pattern = patterns_get(patterns, s);
    const Subdomain *sub = &dec->subdomains[s];
    const Sparse local = pattern_matrix(pattern, values + first);
    const int32_t *source = shares->source + first;
    const double *share = shares->share + first;
    for (int32_t p = 0; p < sparse_count(&local); p++)
      local.values[p] = source[p] < 0 ? 0 : share[p] * matrix->values[source[p]];
    for (int32_t i = sub->interior; term != &op->mass && i < sub->total; i++)
      share_row_sum(dec, &local, sub->dofs, i, pattern->diagonal[i],
                    share[pattern->diagonal[i]] *
                        assembled_row_sum(op->mesh, term_assembled(term), dec->source[sub->dofs[i]]));
    if (moment.is_transposed) pattern_transpose(pattern, local.values);
  }
  return STBDDC_OK;
}

/* ---- The setters ---- */

typedef struct {
  int64_t count;
  const int64_t *rows, *columns;
} EntryList;

/* Each entry is a clique of two DOFs, and each DOF one of its own, so the pattern is symmetric and has its diagonal. */
static stbddc_status find_pattern(const stbddc_mesh *mesh, const char *name, EntryList list, Stored *stored)
{
  Runtime *rt = handle_runtime(mesh);
  const int64_t base = mesh->index_base, last = mesh->entry_count - 1 + base;
  SCOPED int32_t *offsets = NULL, *dofs = NULL, *places = NULL;
  ALLOCATE(rt, offsets, list.count + mesh->dof_count + 1);
  ALLOCATE(rt, dofs, 2 * list.count + mesh->dof_count);
  ALLOCATE(rt, places, 4 * list.count + mesh->dof_count);
  int32_t cliques = 0, end = 0;
  for (int64_t k = 0; k < list.count; k++) {
    const long long row = list.rows[k], column = list.columns[k];
    REQUIRE(rt, row >= base && row <= last && column >= base && column <= last, STBDDC_ERROR_ARGUMENT,
            "the %s matrix has an entry at (%lld,%lld), but its rows and columns run from %d to %lld", name, row,
            column, mesh->index_base, (long long)last);
    const int32_t i = mesh->dof_of_entry[row - base], j = mesh->dof_of_entry[column - base];
    stored->places[k] = i < 0 || j < 0 ? -1 : cliques;
    if (stored->places[k] < 0) continue;
    dofs[end++] = i;
    dofs[end++] = j;
    offsets[++cliques] = end;
  }
  for (int32_t d = 0; d < mesh->dof_count; d++) dofs[end++] = d, offsets[++cliques] = end;
  TRY(sparse_from_cliques(rt, mesh->dof_count, cliques, offsets, dofs, &stored->matrix, places));
  for (int64_t k = 0; k < list.count; k++) {
    const int64_t clique = stored->places[k];
    stored->places[k] = clique < 0 ? -1 : places[4 * clique + 1];
  }
  ALLOCATE(rt, stored->matrix.values, sparse_count(&stored->matrix));
  return STBDDC_OK;
}

/* The first entry of the list that `couplings` lacks, or -1. */
static int64_t find_stray_entry(const stbddc_mesh *mesh, EntryList list, const Sparse *couplings)
{
  for (int64_t k = 0; k < list.count; k++) {
    const int32_t i = mesh->dof_of_entry[list.rows[k] - mesh->index_base],
                  j = mesh->dof_of_entry[list.columns[k] - mesh->index_base];
    if (i >= 0 && j >= 0 && i != j && sparse_find(couplings, i, j) < 0) return k;
  }
  return -1;
}

static stbddc_status check_couplings(stbddc_mesh *mesh, const char *name, EntryList list, Stored *stored)
{
  SCOPED_BY(sparse_free) Sparse couplings = {0};
  stored->exceeds_graph = !mesh->graph.start || find_stray_entry(mesh, list, &mesh->graph) >= 0;
  if (!stored->exceeds_graph) return STBDDC_OK;
  TRY(mesh_find_elements(mesh));
  TRY(sparse_from_cliques(handle_runtime(mesh), mesh->dof_count, mesh->element_count, mesh->offsets, mesh->element_dofs,
                          &couplings, NULL));
  const int64_t stray = find_stray_entry(mesh, list, &couplings);
  REQUIRE(handle_runtime(mesh), stray < 0 || !list.count, STBDDC_ERROR_ARGUMENT,
          "the %s matrix has an entry at (%lld,%lld), but no element of the mesh couples these two", name,
          (long long)list.rows[stray], (long long)list.columns[stray]);
  return STBDDC_OK;
}

/* Sorts the list by rows, which makes it a block of owned rows. */
static stbddc_status plan_transfer(const stbddc_mesh *mesh, const char *name, EntryList list, Stored *stored)
{
  Runtime *rt = handle_runtime(mesh);
  const Ownership *own = &mesh->rows->own;
  const int32_t count = (int32_t)list.count;
  const long long first = own->first + mesh->index_base;
  SCOPED_BY(buckets_free) Buckets rows = {0};
  SCOPED_BY(row_block_free) RowBlock block = {0};
  SCOPED int64_t *columns = NULL;
  for (int32_t k = 0; k < count; k++) {
    REQUIRE(rt, list.rows[k] >= first && list.rows[k] - first < own->count, STBDDC_ERROR_ARGUMENT,
            "the %s matrix has an entry in row %lld, but rank %d owns the %d rows from %lld on", name,
            (long long)list.rows[k], own->grid->rank, own->count, first);
    stored->places[k] = (int32_t)(list.rows[k] - first);
  }
  TRY(buckets_create(rt, own->count, count, stored->places, &rows));
  TRY(sparse_create(rt, own->count, own->count, count, false, &block.entries));
  SWAP(block.entries.start, rows.start);
  SWAP(stored->places, rows.items);
  ALLOCATE(rt, columns, count);
  ALLOCATE(rt, stored->sorted, count);
  ALLOCATE(rt, stored->totals, 2L * mesh->dof_count);
  for (int32_t k = 0; k < count; k++) columns[k] = list.columns[stored->places[k]], stored->sorted[k] = 1;
  TRY(row_block_set_columns(own, columns, mesh->index_base, "the list of a matrix's entries", &block));
  TRY(row_transfer_create(mesh, &block, &stored->transfer, &stored->matrix));
  row_transfer_move(mesh, stored->transfer, stored->sorted, &stored->matrix);
  return row_transfer_check(mesh, stored->transfer, stored->sorted, &stored->matrix, name);
}

static stbddc_status set_entries(stbddc_operator *op, Term *place, EntryList list, Term term)
{
  stbddc_mesh *mesh = op->mesh;
  const Grid *grid = handle_grid(op);
  REQUIRE(grid->rt, term.as_vector, STBDDC_ERROR_ARGUMENT, "the callback for the %s matrix's entries is NULL",
          term.name);
  REQUIRE(grid->rt, list.count >= 0 && ((list.rows && list.columns) || !list.count), STBDDC_ERROR_ARGUMENT,
          "the %s matrix's rows or columns are NULL, or their number is negative", term.name);
  REQUIRE(grid->rt, list.count < (INT32_MAX - mesh->dof_count) / 4, STBDDC_ERROR_LIMIT,
          "the %s matrix has %lld entries on one rank, and the limit is %d", term.name, (long long)list.count,
          (INT32_MAX - mesh->dof_count) / 4 - 1);
  REQUIRE(grid->rt, !mesh->constraints, STBDDC_ERROR_UNSUPPORTED,
          "a mesh with constraints takes no sparse matrices; give element matrices, or eliminate the constraints");
  SCOPED_BY(stored_destroy) Stored *stored = NULL;
  ALLOCATE(grid->rt, stored, 1);
  *stored = (Stored){.index_base = mesh->index_base, .length = list.count};
  ALLOCATE(grid->rt, stored->values, list.count);
  ALLOCATE(grid->rt, stored->places, list.count);
  TRY((mesh->rows ? plan_transfer : find_pattern)(mesh, term.name, list, stored));
  if (!mesh->rows) TRY(check_couplings(mesh, term.name, list, stored));
  TRY(grid_require_same(grid, mesh->whole ? grid->world : grid->time,
                        hash_bytes(0, stored->places, list.count * sizeof *stored->places),
                        "the list of a matrix's entries for the same elements"));
  SWAP(term.stored, stored);
  return operator_set_term(op, place, term);
}

stbddc_status stbddc_operator_set_mass_entries(stbddc_operator *op, int dependence, int64_t entry_count,
                                               const int64_t *rows, const int64_t *columns, stbddc_vector_fn fn,
                                               void *user)
{
  const Term term = {"mass", dependence, .as_vector = fn, .user = user};
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_entries(op, &op->mass, (EntryList){entry_count, rows, columns}, term));
}

stbddc_status stbddc_operator_set_stiffness_entries(stbddc_operator *op, int dependence, int64_t entry_count,
                                                    const int64_t *rows, const int64_t *columns, stbddc_vector_fn fn,
                                                    void *user)
{
  const Term term = {"stiffness", dependence, .as_vector = fn, .user = user};
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR,
                    set_entries(op, &op->stiffness, (EntryList){entry_count, rows, columns}, term));
}

stbddc_status stbddc_operator_set_jacobian_entries(stbddc_operator *op, int64_t entry_count, const int64_t *rows,
                                                   const int64_t *columns, stbddc_vector_fn fn, void *user)
{
  const Term term = {"Jacobian", STBDDC_VARIES_WITH_SOLUTION, .as_vector = fn, .user = user};
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_entries(op, &op->jacobian, (EntryList){entry_count, rows, columns}, term));
}
