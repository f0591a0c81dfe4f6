#include "mesh/rows/block.h"
#include "base/index_map.h"
#include "linalg/distributed.h"

void row_block_free(RowBlock *block)
{
  sparse_free(&block->entries);
  RELEASE(block->numbers);
}

/* Gives the block its own columns and the distinct ones of `foreign`. column_of[i] gets the column of foreign[i]. */
static stbddc_status number_columns(const Ownership *own, int32_t count, const int64_t *foreign, int32_t *column_of,
                                    RowBlock *block)
{
  Runtime *rt = own->grid->rt;
  SCOPED int64_t *ghosts = NULL;
  int32_t ghost_count;
  TRY(number_ascending(rt, count, foreign, column_of, &ghosts, &ghost_count));
  REQUIRE(rt, ghost_count < INT32_MAX - own->count, STBDDC_ERROR_LIMIT,
          "the rows of rank %d have over %d columns; spread them over more ranks", own->grid->rank, INT32_MAX - 1);
  block->entries.columns = own->count + ghost_count;
  ALLOCATE(rt, block->numbers, block->entries.columns);
  for (int32_t j = 0; j < block->entries.columns; j++)
    block->numbers[j] = j < own->count ? own->first + j : ghosts[j - own->count];
  for (int32_t i = 0; i < count; i++) column_of[i] += own->count;
  return STBDDC_OK;
}

stbddc_status row_block_set_columns(const Ownership *own, const int64_t *columns, int base, const char *what,
                                    RowBlock *block)
{
  Runtime *rt = own->grid->rt;
  const Sparse a = block->entries;
  int32_t count = 0;
  for (int32_t i = 0; i < a.rows; i++)
    for (int32_t k = a.start[i]; k < a.start[i + 1]; k++) {
      REQUIRE(rt, columns[k] >= base && columns[k] - base < own->total, STBDDC_ERROR_ARGUMENT,
              "%s: row %lld, on rank %d, has column %lld, but the columns run from %d to %lld; "
              "stbddc_matrix_create_rows takes global column numbers",
              what, (long long)own->first + i + base, own->grid->rank, (long long)columns[k], base,
              (long long)own->total - 1 + base);
      a.index[k] = ownership_has(own, columns[k] - base) ? (int32_t)(columns[k] - base - own->first) : -1;
      count += a.index[k] < 0;
    }
  SCOPED int64_t *foreign = NULL;
  SCOPED int32_t *column_of = NULL;
  ALLOCATE(rt, foreign, count);
  ALLOCATE(rt, column_of, count);
  for (int32_t k = 0, f = 0; f < count; k++)
    if (a.index[k] < 0) foreign[f++] = columns[k] - base;
  TRY(number_columns(own, count, foreign, column_of, block));
  for (int32_t k = 0, f = 0; f < count; k++)
    if (a.index[k] < 0) a.index[k] = column_of[f++];
  return STBDDC_OK;
}

/* Leaves out the diagonal. `is_hollow`, which may be NULL, gets the rows that have entries but none on the diagonal. */
static stbddc_status unite(const Ownership *own, const RowBlock *a, const RowBlock *b, RowBlock *both, bool *is_hollow)
{
  Runtime *rt = own->grid->rt;
  const int32_t n = own->count, a_ghosts = a->entries.columns - n, b_ghosts = b->entries.columns - n;
  SCOPED int64_t *foreign = NULL;
  SCOPED int32_t *column_of = NULL, *listed_by = NULL;
  ALLOCATE(rt, foreign, (int64_t)a_ghosts + b_ghosts);
  ALLOCATE(rt, column_of, (int64_t)a_ghosts + b_ghosts);
  memcpy(foreign, a->numbers + n, a_ghosts * sizeof *foreign);
  memcpy(foreign + a_ghosts, b->numbers + n, b_ghosts * sizeof *foreign);
  TRY(sparse_create(rt, n, n, (int64_t)sparse_count(&a->entries) + (a == b ? 0 : sparse_count(&b->entries)), false,
                    &both->entries));
  TRY(number_columns(own, a_ghosts + b_ghosts, foreign, column_of, both));
  ALLOCATE(rt, listed_by, both->entries.columns);
  const Sparse sources[] = {a->entries, b->entries}, united = both->entries;
  for (int32_t i = 0, end = 0; i < n; united.start[++i] = end) {
    for (int m = 0; m < (a == b ? 1 : 2); m++)
      for (int32_t k = sources[m].start[i]; k < sources[m].start[i + 1]; k++) {
        const int32_t given = sources[m].index[k], j = given < n ? given : column_of[given - n + m * a_ghosts];
        if (listed_by[j] != i + 1 && j != i) united.index[end++] = j;
        listed_by[j] = i + 1;
      }
    if (is_hollow) is_hollow[i] = listed_by[i] != i + 1 && end > united.start[i];
  }
  return STBDDC_OK;
}

/* Freivalds's test, which needs no transpose: x' A y = y' A x for two vectors that look random. */
static stbddc_status test_symmetry(const Grid *grid, const RowBlock *block, bool *is_symmetric)
{
  const Sparse a = block->entries;
  SCOPED uint64_t(*vectors)[2] = NULL;
  ALLOCATE(grid->rt, vectors, a.columns);
  for (int32_t j = 0; j < a.columns; j++)
    for (int v = 0; v < 2; v++) vectors[j][v] = hash_integer(2 * (uint64_t)block->numbers[j] + v);
  uint64_t difference = 0;
  for (int32_t i = 0; i < a.rows; i++) {
    uint64_t x = 0, y = 0;
    for (int32_t k = a.start[i]; k < a.start[i + 1]; k++) x += vectors[a.index[k]][0], y += vectors[a.index[k]][1];
    difference += vectors[i][0] * y - vectors[i][1] * x;
  }
  TRY(grid_checkpoint(grid));
  comm_check(MPI_Allreduce(MPI_IN_PLACE, &difference, 1, MPI_UINT64_T, MPI_SUM, grid->space));
  *is_symmetric = !comm_any(grid->world, difference);
  return STBDDC_OK;
}

/* Collective. An entry of the transpose is 1 if it comes from a hollow row, and else 0. */
static stbddc_status transpose_graph(const Ownership *own, const bool *is_hollow, RowBlock *graph,
                                     DistributedMatrix *transpose)
{
  Sparse *a = &graph->entries;
  ALLOCATE(own->grid->rt, a->values, sparse_count(a));
  for (int32_t i = 0; i < a->rows; i++)
    for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) a->values[k] = is_hollow[i];
  return distributed_transpose(&(DistributedMatrix){own, own, *a, .numbers = graph->numbers}, transpose);
}

/* A constraint's row is hollow, but some entry of it has a mirror image in a row that is not. */
static bool is_constraint(const RowBlock *graph, const RowBlock *mirror, int32_t i)
{
  const Sparse a = graph->entries, t = mirror->entries;
  for (int32_t p = t.start[i]; p < t.start[i + 1]; p++)
    for (int32_t k = a.start[i]; t.values[p] == 0 && k < a.start[i + 1]; k++)
      if (graph->numbers[a.index[k]] == mirror->numbers[t.index[p]]) return true;
  return false;
}

static stbddc_status refuse_misplaced_rows(const Ownership *own, const RowBlock *graph, const RowBlock *mirror,
                                           const bool *is_hollow, int base)
{
  int32_t count = 0, first = 0;
  for (int32_t i = 0; i < own->count; i++)
    if (is_hollow[i] && !is_constraint(graph, mirror, i) && !count++) first = i;
  REQUIRE(own->grid->rt, 2L * count <= own->count, STBDDC_ERROR_ARGUMENT,
          "row %lld, like most rows of rank %d, has no entry on the diagonal; stbddc_matrix_create_rows takes "
          "consecutive rows in the order of the ranks, with global column numbers",
          (long long)own->first + first + base, own->grid->rank);
  return STBDDC_OK;
}

/* Does not depend on the order of the row's entries. It is 0 for a row of zeros. */
static uint64_t hash_row(const RowBlock *const blocks[2], int32_t i)
{
  uint64_t hash = 0;
  for (int m = 0; m < 2; m++) {
    const Sparse a = blocks[m]->entries;
    for (int32_t k = a.start[i]; k < a.start[i + 1]; k++)
      if (a.values[k] != 0)
        hash +=
            hash_bytes(hash_integer(2 * (uint64_t)blocks[m]->numbers[a.index[k]] + m), &a.values[k], sizeof *a.values);
  }
  return hash;
}

/* Where the host leaves the first rows unsaid, an overlap and a gap can make up for each other. Some rank then begins
 * with a row that the rank before it has given too. */
static stbddc_status refuse_repeated_row(const Ownership *own, const RowBlock *const blocks[2], int base)
{
  const Grid *grid = own->grid;
  const int64_t row_before = own->count ? own->first - 1 : -1;
  const uint64_t first[2] = {own->count ? hash_row(blocks, 0) : 0, (uint64_t)grid->rank};
  uint64_t next[2] = {0};
  SCOPED_BY(route_free) Route route = {0};
  TRY(ownership_route(own, 1, &row_before, &route));
  TRY(route_forward(&route, sizeof first, first, next));
  for (int32_t i = 0; next[0] && i < own->count; i++)
    REQUIRE(grid->rt, hash_row(blocks, i) != next[0], STBDDC_ERROR_ARGUMENT,
            "the owned rows overlap: rank %d begins with a copy of row %lld, which rank %d has; each rank gives "
            "stbddc_matrix_create_rows just the rows that it owns, without those of ghosts",
            (int)next[1], (long long)own->first + i + base, grid->rank);
  return STBDDC_OK;
}

stbddc_status row_blocks_find_graph(const Ownership *own, const RowBlock *a, const RowBlock *b, int base,
                                    RowBlock *graph)
{
  SCOPED bool *is_hollow = NULL;
  SCOPED_BY(distributed_free) DistributedMatrix transpose = {0};
  SCOPED_BY(row_block_free) RowBlock both = {0};
  bool is_symmetric;
  ALLOCATE(own->grid->rt, is_hollow, own->count);
  TRY(unite(own, a, b, graph, is_hollow));
  TRY(test_symmetry(own->grid, graph, &is_symmetric));
  if (is_symmetric) return STBDDC_OK;
  TRY(transpose_graph(own, is_hollow, graph, &transpose));
  const RowBlock mirror = {transpose.local, transpose.numbers};
  TRY(refuse_misplaced_rows(own, graph, &mirror, is_hollow, base));
  TRY(refuse_repeated_row(own, (const RowBlock *[]){a, b}, base));
  TRY(unite(own, graph, &mirror, &both, NULL));
  SWAP(*graph, both);
  return STBDDC_OK;
}
