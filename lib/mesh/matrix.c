#include "mesh/matrix.h"
#include "base/buckets.h"
#include "base/index_map.h"
#include "linalg/sparse_product.h"

/* Whole matrices may differ between the ranks by this part of the sum of their entries' sizes. */
static const double WHOLE_ROUNDING = 1e-11;

/* The host's arrays. CSR form has `offsets`, and COO form `rows` and `count`. */
typedef struct {
  bool is_csr;
  int64_t size, count;
  const int64_t *offsets, *rows, *columns;
  const double *values;
  int base;
} Given;

static void free_members(void *handle)
{
  sparse_free(&((stbddc_matrix *)handle)->entries);
  row_block_free(&((stbddc_matrix *)handle)->block);
}

stbddc_status stbddc_matrix_destroy(stbddc_matrix **matrix)
{
  return handle_destroy(matrix, HANDLE_MATRIX, free_members);
}

stbddc_status matrix_check(const void *peer, bool wants_rows, const stbddc_matrix *matrix, const char *what)
{
  Runtime *rt = handle_runtime(peer);
  REQUIRE(rt, handle_is(matrix, HANDLE_MATRIX), STBDDC_ERROR_ARGUMENT, "the %s matrix is NULL, or no matrix", what);
  REQUIRE(rt, handle_runtime(matrix) == rt, STBDDC_ERROR_ARGUMENT, "the %s matrix belongs to another context", what);
  REQUIRE(rt, matrix->block.numbers || !wants_rows, STBDDC_ERROR_ARGUMENT,
          "the %s matrix is a square one, but a mesh from rows needs one from stbddc_matrix_create_rows", what);
  REQUIRE(rt, !matrix->block.numbers || wants_rows, STBDDC_ERROR_ARGUMENT,
          "the %s matrix has owned rows, which need a mesh from stbddc_mesh_create_from_rows", what);
  return STBDDC_OK;
}

stbddc_status matrices_check_pair(stbddc_context *context, bool wants_rows, const stbddc_matrix **mass,
                                  const stbddc_matrix **stiffness)
{
  Runtime *rt = &context->rt;
  if (!*mass) *mass = *stiffness;
  if (!*stiffness) *stiffness = *mass;
  REQUIRE(rt, *mass, STBDDC_ERROR_ARGUMENT, "the mass and stiffness matrices are both NULL");
  TRY(matrix_check(context, wants_rows, *mass, "mass"));
  TRY(matrix_check(context, wants_rows, *stiffness, "stiffness"));
  REQUIRE(rt, matrix_rows(*mass) == matrix_rows(*stiffness), STBDDC_ERROR_ARGUMENT,
          "the mass matrix has %d rows, but the stiffness matrix %d, on rank %d", matrix_rows(*mass),
          matrix_rows(*stiffness), context->grid.rank);
  REQUIRE(rt, (*mass)->index_base == (*stiffness)->index_base, STBDDC_ERROR_ARGUMENT,
          "the mass and stiffness matrices have different index bases");
  return STBDDC_OK;
}

/* Each rank compares a weighted sum of every row with the first rank's. */
stbddc_status matrix_require_whole(const Grid *grid, const Sparse *a, int base)
{
  if (grid->size == 1) return STBDDC_OK;
  TRY(grid_checkpoint(grid));
  const int64_t most_rows = comm_max_integer(grid->world, a->rows);
  REQUIRE(grid->rt, a->rows == most_rows, STBDDC_ERROR_ARGUMENT,
          "the matrices that should be whole on every rank end before row %d on rank %d, but have %lld rows on "
          "another; " SUMS_ADVICE,
          a->rows + base, grid->rank, (long long)most_rows);
  SCOPED double *sums = NULL, *first_sums = NULL;
  ALLOCATE(grid->rt, sums, a->rows);
  ALLOCATE(grid->rt, first_sums, a->rows);
  double size = 0;
  for (int32_t i = 0; i < a->rows; first_sums[i] = sums[i], i++)
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++) {
      sums[i] += hash_to_real((uint64_t)a->index[p]) * (a->values ? a->values[p] : 1);
      if (a->values) size += fabs(a->values[p]);
    }
  TRY(grid_checkpoint(grid));
  comm_check(MPI_Bcast(first_sums, a->rows, MPI_DOUBLE, 0, grid->world));
  for (int32_t i = 0; i < a->rows; i++)
    REQUIRE(
        grid->rt, !(fabs(sums[i] - first_sums[i]) > WHOLE_ROUNDING * size), STBDDC_ERROR_ARGUMENT,
        "the matrices should be whole on every rank, but row %d on rank %d differs from that on rank 0; " PADDING_ADVICE
        "; " SUMS_ADVICE,
        i + base, grid->rank);
  return grid_checkpoint(grid);
}

stbddc_status matrix_on_dofs(const stbddc_matrix *matrix, const stbddc_mesh *mesh, Sparse *on_dofs)
{
  Runtime *rt = handle_runtime(mesh);
  const Sparse *given = &matrix->entries;
  if (mesh_entries_are_dofs(mesh)) {
    *on_dofs = sparse_retain(given);
    return STBDDC_OK;
  }
  SCOPED_BY(sparse_free) Sparse renumbered = {0};
  SCOPED_BY(buckets_free) Buckets rows = {0};
  TRY(sparse_create(rt, given->rows, mesh->dof_count, sparse_count(given), true, &renumbered));
  for (int32_t i = 0, end = 0; i < given->rows; renumbered.start[++i] = end)
    for (int32_t p = given->start[i]; p < given->start[i + 1]; p++) {
      if (mesh->dof_of_entry[given->index[p]] < 0) continue;
      renumbered.index[end] = mesh->dof_of_entry[given->index[p]];
      renumbered.values[end++] = given->values[p];
    }
  TRY(buckets_create(rt, mesh->dof_count, given->rows, mesh->dof_of_entry, &rows));
  return sparse_product(rt, &(Sparse){mesh->dof_count, given->rows, rows.start, rows.items, NULL}, &renumbered,
                        on_dofs);
}

static stbddc_status count_entries(Runtime *rt, Given *given)
{
  const int base = given->base;
  REQUIRE(rt, base == 0 || base == 1, STBDDC_ERROR_ARGUMENT, "the index base is %d, but must be 0 or 1", base);
  REQUIRE(rt, given->size >= 0 && given->count >= 0, STBDDC_ERROR_ARGUMENT,
          "the matrix's size or number of entries is negative");
  REQUIRE(rt, given->size < INT32_MAX, STBDDC_ERROR_LIMIT, "the matrix has %lld rows on one rank, and the limit is %d",
          (long long)given->size, INT32_MAX - 1);
  if (given->is_csr && given->size) {
    REQUIRE(rt, given->offsets, STBDDC_ERROR_ARGUMENT, "the matrix's offsets are NULL");
    REQUIRE(rt, given->offsets[0] == base, STBDDC_ERROR_ARGUMENT,
            "the matrix's offsets begin with %lld, not with the index base %d", (long long)given->offsets[0], base);
    for (int64_t i = 0; i < given->size; i++)
      REQUIRE(rt, given->offsets[i + 1] >= given->offsets[i], STBDDC_ERROR_ARGUMENT,
              "the matrix's offsets fall after row %lld", (long long)i + base);
    given->count = given->offsets[given->size] - base;
  }
  REQUIRE(rt, given->count < INT32_MAX, STBDDC_ERROR_LIMIT,
          "the matrix has %lld entries on one rank, and the limit is %d", (long long)given->count, INT32_MAX - 1);
  REQUIRE(rt, !given->count || (given->columns && given->values && (given->is_csr || given->rows)),
          STBDDC_ERROR_ARGUMENT, "the matrix's rows, columns or values are NULL");
  return STBDDC_OK;
}

/* The row of each entry, from 0. */
static stbddc_status list_rows(const Grid *grid, const Given *given, int32_t *row_of)
{
  Runtime *rt = grid->rt;
  const int64_t base = given->base, last = given->size - 1 + base;
  for (int64_t k = 0, passed = 0; k < given->count; k++) {
    while (given->is_csr && given->offsets[passed + 1] - base <= k) passed++;
    const long long row = given->is_csr ? passed + base : given->rows[k], column = given->columns[k];
    REQUIRE(rt, row >= base && row <= last && column >= base && column <= last, STBDDC_ERROR_ARGUMENT,
            "the matrix has an entry at (%lld,%lld), but its rows and columns run from %d to %lld; for the rows that "
            "rank %d owns of a larger one, call stbddc_matrix_create_rows",
            row, column, given->base, (long long)last, grid->rank);
    REQUIRE(rt, isfinite(given->values[k]), STBDDC_ERROR_NOT_FINITE, "the matrix has %g at (%lld,%lld)",
            given->values[k], row, column);
    row_of[k] = (int32_t)(row - base);
  }
  return STBDDC_OK;
}

static void add_repeated(Sparse *a)
{
  for (int32_t i = 0, kept = 0, k = 0; i < a->rows; i++) {
    for (; k < a->start[i + 1]; k++) {
      if (kept > a->start[i] && a->index[kept - 1] == a->index[k]) {
        a->values[kept - 1] += a->values[k];
        continue;
      }
      a->index[kept] = a->index[k];
      a->values[kept++] = a->values[k];
    }
    a->start[i + 1] = kept;
  }
}

static stbddc_status copy_by_rows(const Grid *grid, const Given *given, Sparse *unsorted)
{
  Runtime *rt = grid->rt;
  const int32_t size = (int32_t)given->size, count = (int32_t)given->count;
  SCOPED int32_t *row_of = NULL;
  SCOPED_BY(buckets_free) Buckets rows = {0};
  ALLOCATE(rt, row_of, count);
  TRY(list_rows(grid, given, row_of));
  TRY(buckets_create(rt, size, count, row_of, &rows));
  TRY(sparse_create(rt, size, size, count, true, unsorted));
  SWAP(unsorted->start, rows.start);
  for (int32_t k = 0; k < count; k++) {
    unsorted->index[k] = (int32_t)(given->columns[rows.items[k]] - given->base);
    unsorted->values[k] = given->values[rows.items[k]];
  }
  return STBDDC_OK;
}

/* Most hosts' rows are valid and sorted, and need only one pass. Any others are left to the general way, which also
 * names their faults. */
static stbddc_status copy_if_sorted(Runtime *rt, const Given *given, Sparse *a, bool *is_sorted)
{
  const Given g = *given;
  TRY(sparse_create(rt, (int32_t)g.size, (int32_t)g.size, g.count, true, a));
  bool is_valid = true;
  for (int64_t i = 0, k = 0; is_valid && i < g.size; a->start[++i] = (int32_t)k)
    for (int64_t before = g.base - 1, end = g.offsets[i + 1] - g.base; k < end; before = g.columns[k++]) {
      is_valid &= (g.columns[k] > before) & (g.columns[k] < g.size + g.base) & (fabs(g.values[k]) <= DBL_MAX);
      a->index[k] = (int32_t)((uint64_t)g.columns[k] - g.base);
      a->values[k] = g.values[k];
    }
  *is_sorted = is_valid;
  return STBDDC_OK;
}

static stbddc_status create_handle(stbddc_context *context, Given *given, stbddc_matrix **matrix)
{
  TRY(count_entries(&context->rt, given));
  ALLOCATE(&context->rt, *matrix, 1);
  handle_init(&(*matrix)->handle, HANDLE_MATRIX, context);
  (*matrix)->index_base = given->base;
  return STBDDC_OK;
}

static stbddc_status create(stbddc_context *context, Given given, stbddc_matrix **result)
{
  Runtime *rt = &context->rt;
  TRY(create_handle(context, &given, result));
  stbddc_matrix *matrix = *result;
  bool is_sorted = given.is_csr;
  if (is_sorted) TRY(copy_if_sorted(rt, &given, &matrix->entries, &is_sorted));
  if (is_sorted) return STBDDC_OK;
  sparse_free(&matrix->entries);
  SCOPED_BY(sparse_free) Sparse unsorted = {0};
  TRY(copy_by_rows(&context->grid, &given, &unsorted));
  TRY(sparse_extract(rt, &unsorted, unsorted.rows, NULL, unsorted.columns, NULL, false, &matrix->entries));
  add_repeated(&matrix->entries);
  return STBDDC_OK;
}

stbddc_status stbddc_matrix_create_csr(stbddc_context *context, int64_t size, const int64_t *offsets,
                                       const int64_t *columns, const double *values, int index_base,
                                       stbddc_matrix **matrix)
{
  RETURN_CREATED(context, HANDLE_CONTEXT, matrix, stbddc_matrix_destroy,
                 create(context, (Given){true, size, 0, offsets, NULL, columns, values, index_base}, matrix));
}

stbddc_status stbddc_matrix_create_coo(stbddc_context *context, int64_t size, int64_t entry_count, const int64_t *rows,
                                       const int64_t *columns, const double *values, int index_base,
                                       stbddc_matrix **matrix)
{
  RETURN_CREATED(context, HANDLE_CONTEXT, matrix, stbddc_matrix_destroy,
                 create(context, (Given){false, size, entry_count, NULL, rows, columns, values, index_base}, matrix));
}

/* The ranks in space must own every row once, in their order. */
static stbddc_status check_ownership(const Ownership *own, int64_t size, int64_t first_row, int base)
{
  const Grid *grid = own->grid;
  const long long first = own->first + base, end = first + own->count;
  const int64_t largest = comm_max_integer(grid->world, size);
  const char *advice =
      grid->time_size > 1
          ? "the ranks of each time rank must together give stbddc_matrix_create_rows every row once"
          : "each rank gives stbddc_matrix_create_rows just the rows that it owns, without those of ghosts";
  REQUIRE(grid->rt, size == largest, STBDDC_ERROR_ARGUMENT,
          "the matrix has %lld columns on rank %d, but %lld on another; stbddc_matrix_create_rows takes global column "
          "numbers; " SUMS_ADVICE,
          (long long)size, grid->rank, (long long)largest);
  REQUIRE(grid->rt, first_row == STBDDC_NEXT_ROW || first_row == first || !own->count, STBDDC_ERROR_ARGUMENT,
          "the owned rows %s: rank %d begins with row %lld, but after the ranks before it row %lld is next; %s",
          first_row < first ? "overlap" : "leave a gap", grid->rank, (long long)first_row, first, advice);
  REQUIRE(grid->rt, end <= size + base, STBDDC_ERROR_ARGUMENT,
          "the owned rows overlap: those of rank %d would run from row %lld to %lld, but the matrix has %lld; %s",
          grid->rank, first, end - 1, (long long)size, advice);
  REQUIRE(grid->rt, end == size + base || grid->space_rank + 1 < grid->space_size, STBDDC_ERROR_ARGUMENT,
          "the owned rows leave a gap: no rank up to rank %d has row %lld, and the matrix has %lld; %s", grid->rank,
          end, (long long)size,
          grid->time_size > 1 ? advice : "the ranks must together give stbddc_matrix_create_rows every row once");
  return grid_require_same(grid, grid->time, (uint64_t)own->count,
                           "the number of rows of one space rank, which each time rank must repeat,");
}

static stbddc_status create_rows(stbddc_context *context, int64_t size, int64_t first_row, Given given,
                                 stbddc_matrix **matrix)
{
  const Grid *grid = &context->grid;
  SCOPED_BY(ownership_free) Ownership own = {0};
  TRY(create_handle(context, &given, matrix));
  TRY(ownership_create(grid, (int32_t)given.size, &own));
  TRY(check_ownership(&own, size, first_row, given.base));
  Sparse *a = &(*matrix)->block.entries;
  TRY(sparse_create(grid->rt, own.count, own.count, given.count, true, a));
  for (int32_t i = 0, k = 0; i < own.count; a->start[++i] = k)
    for (; k < given.offsets[i + 1] - given.base; k++)
      REQUIRE(grid->rt, isfinite(a->values[k] = given.values[k]), STBDDC_ERROR_NOT_FINITE,
              "the matrix has %g at (%lld,%lld), on rank %d", given.values[k], (long long)own.first + i + given.base,
              (long long)given.columns[k], grid->rank);
  return row_block_set_columns(&own, given.columns, given.base, "the matrix", &(*matrix)->block);
}

stbddc_status stbddc_matrix_create_rows(stbddc_context *context, int64_t size, int64_t first_row, int64_t row_count,
                                        const int64_t *offsets, const int64_t *columns, const double *values,
                                        int index_base, stbddc_matrix **matrix)
{
  const Given given = {true, row_count, 0, offsets, NULL, columns, values, index_base};
  RETURN_CREATED(context, HANDLE_CONTEXT, matrix, stbddc_matrix_destroy,
                 create_rows(context, size, first_row, given, matrix));
}
