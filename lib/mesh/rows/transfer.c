#include "mesh/rows/transfer.h"
#include "linalg/row_builder.h"
#include "mesh/rows/copies.h"

void row_transfer_destroy(RowTransfer **transfer)
{
  if (!*transfer) return;
  exchange_free(&(*transfer)->exchange);
  exchange_plan_free(&(*transfer)->plan);
  RELEASE((*transfer)->start, (*transfer)->places, (*transfer)->arrived, *transfer);
}

/* The plan for entries in place of the plan for rows. They count from the row `first`. */
static stbddc_status expand(const ExchangeSide *rows, const int32_t *start, int32_t first, const ExchangePlan *plan,
                            ExchangeSide *entries)
{
  for (const Segment *run = rows->segments; run && run < rows->segments + rows->count; run++)
    TRY(exchange_plan_add(plan, entries, run->rank, start[run->first] - start[first],
                          start[run->first + run->count] - start[run->first]));
  return STBDDC_OK;
}

static stbddc_status plan_entries(const stbddc_mesh *mesh, const Sparse *own, RowTransfer *transfer)
{
  const Grid *grid = handle_grid(mesh);
  const OwnedRows *rows = mesh->rows;
  ALLOCATE(grid->rt, transfer->start, mesh->dof_count + 1L);
  int32_t *start = transfer->start;
  TRY(grid_checkpoint(grid));
  for (int32_t i = 0; i < own->rows; i++) rows->nodal[i] = own->start[i + 1] - own->start[i];
  rows_fetch_copies(mesh, rows->nodal);
  for (int32_t i = 0; i < mesh->dof_count; i++)
    REQUIRE(grid->rt, !__builtin_add_overflow(start[i], (int32_t)rows->nodal[i], &start[i + 1]), STBDDC_ERROR_LIMIT,
            "rank %d would hold over %d entries of a matrix; use more ranks", grid->rank, INT32_MAX);
  transfer->plan = (ExchangePlan){.grid = grid, .comm = grid->space};
  TRY(expand(&rows->plan.sources, start, 0, &transfer->plan, &transfer->plan.sources));
  TRY(expand(&rows->plan.targets, start, own->rows, &transfer->plan, &transfer->plan.targets));
  ALLOCATE(grid->rt, transfer->arrived, start[mesh->dof_count] - start[own->rows]);
  return exchange_create(&transfer->plan, 1, &transfer->exchange);
}

static stbddc_status send_column_numbers(const stbddc_mesh *mesh, const RowBlock *block, const RowTransfer *transfer)
{
  const ExchangeSide *sent = &transfer->plan.sources;
  SCOPED double *numbers = NULL;
  ALLOCATE(handle_runtime(mesh), numbers, sent->count ? sparse_count(&block->entries) : 0);
  for (int32_t s = 0; s < sent->count; s++)
    for (int64_t k = sent->segments[s].first; k < sent->segments[s].first + sent->segments[s].count; k++)
      numbers[k] = (double)block->numbers[block->entries.index[k]];
  TRY(grid_checkpoint(handle_grid(mesh)));
  exchange_move(&transfer->exchange, FORWARD, COMBINE_REPLACE, numbers, transfer->arrived);
  return STBDDC_OK;
}

/* The held DOF for the row with this number, or -1. */
static int32_t find_held(const stbddc_mesh *mesh, const IndexMap *copies, int64_t number)
{
  const Ownership *own = &mesh->rows->own;
  if (ownership_has(own, number)) {
    const int32_t dof = mesh->dof_of_entry[number - own->first];
    return dof < mesh->rows->held ? dof : -1;
  }
  const int32_t copy = index_map_find(copies, number);
  return copy < 0 ? -1 : mesh->dof_of_entry[own->count + copy];
}

/* Leaves the DOF of each entry's column in `places`. */
static stbddc_status find_columns(const stbddc_mesh *mesh, const RowBlock *block, RowTransfer **result)
{
  Runtime *rt = handle_runtime(mesh);
  const Sparse own = block->entries;
  SCOPED_BY(index_map_free) IndexMap copies = {0};
  SCOPED int32_t *dof_of_column = NULL;
  ALLOCATE(rt, *result, 1);
  RowTransfer *transfer = *result;
  TRY(plan_entries(mesh, &own, transfer));
  TRY(send_column_numbers(mesh, block, transfer));
  TRY(index_map_create(rt, mesh->dof_count - own.rows, &copies));
  for (int32_t i = own.rows; i < mesh->dof_count; i++)
    index_map_insert(&copies, mesh->labels[mesh->dof_of_entry[i]] - mesh->index_base);
  ALLOCATE(rt, dof_of_column, own.columns);
  for (int32_t j = 0; j < own.columns; j++) dof_of_column[j] = find_held(mesh, &copies, block->numbers[j]);
  const int32_t own_count = sparse_count(&own), count = transfer->start[mesh->dof_count];
  ALLOCATE(rt, transfer->places, count);
  for (int32_t k = 0; k < own_count; k++) transfer->places[k] = dof_of_column[own.index[k]];
  for (int32_t k = own_count; k < count; k++)
    transfer->places[k] = find_held(mesh, &copies, (int64_t)transfer->arrived[k - own_count]);
  return STBDDC_OK;
}

stbddc_status row_transfer_graph(const RowBlock *graph, stbddc_mesh *mesh)
{
  Runtime *rt = handle_runtime(mesh);
  OwnedRows *rows = mesh->rows;
  SCOPED_BY(row_transfer_destroy) RowTransfer *transfer = NULL;
  TRY(find_columns(mesh, graph, &transfer));
  const int32_t *start = transfer->start, *columns = transfer->places;
  int64_t most = 0;
  ALLOCATE(rt, rows->degrees, rows->held);
  for (int32_t d = 0; d < rows->held; d++)
    most += rows->degrees[d] = start[mesh->entry_of[d] + 1] - start[mesh->entry_of[d]];
  TRY(sparse_create(rt, rows->held, rows->held, most, false, &mesh->graph));
  const Sparse held = mesh->graph;
  for (int32_t d = 0, end = 0; d < rows->held; held.start[++d] = end) {
    for (int32_t k = start[mesh->entry_of[d]]; k < start[mesh->entry_of[d] + 1]; k++)
      if (columns[k] >= 0) held.index[end++] = columns[k];
    sort_columns(end - held.start[d], held.index + held.start[d]);
  }
  return STBDDC_OK;
}

static stbddc_status add_diagonal(Runtime *rt, Sparse graph, Sparse *matrix)
{
  TRY(sparse_create(rt, graph.rows, graph.rows, (int64_t)sparse_count(&graph) + graph.rows, true, matrix));
  for (int32_t i = 0, end = 0; i < graph.rows; matrix->start[++i] = end) {
    int32_t p = graph.start[i];
    for (; p < graph.start[i + 1] && graph.index[p] < i; p++) matrix->index[end++] = graph.index[p];
    matrix->index[end++] = i;
    for (; p < graph.start[i + 1]; p++) matrix->index[end++] = graph.index[p];
  }
  return STBDDC_OK;
}

stbddc_status row_transfer_create(const stbddc_mesh *mesh, const RowBlock *block, RowTransfer **transfer,
                                  Sparse *matrix)
{
  SCOPED int32_t *place_of = NULL; /* of each column in the latest row that has it, plus one */
  TRY(find_columns(mesh, block, transfer));
  TRY(add_diagonal(handle_runtime(mesh), mesh->graph, matrix));
  ALLOCATE(handle_runtime(mesh), place_of, matrix->rows);
  const Sparse a = *matrix;
  const int32_t *start = (*transfer)->start;
  int32_t *places = (*transfer)->places;
  for (int32_t d = 0; d < mesh->dof_count; d++) {
    const int32_t first = a.start[MIN(d, a.rows)], end = a.start[MIN(d + 1, a.rows)];
    for (int32_t p = first; p < end; p++) place_of[a.index[p]] = p + 1;
    for (int32_t k = start[mesh->entry_of[d]], stop = start[mesh->entry_of[d] + 1]; k < stop; k++)
      places[k] = places[k] >= 0 && place_of[places[k]] > first ? place_of[places[k]] - 1 : -1;
  }
  return grid_checkpoint(handle_grid(mesh));
}

static void add_to_places(int32_t count, const int32_t *places, const double *values, double *sums)
{
  for (int32_t k = 0; k < count; k++)
    if (places[k] >= 0) sums[places[k]] += values[k];
}

void row_transfer_move(const stbddc_mesh *mesh, const RowTransfer *transfer, const double *values, const Sparse *matrix)
{
  const int32_t own_count = transfer->start[mesh->entry_count];
  exchange_begin(&transfer->exchange, FORWARD, values);
  memset(matrix->values, 0, sparse_count(matrix) * sizeof *matrix->values);
  add_to_places(own_count, transfer->places, values, matrix->values);
  exchange_end(&transfer->exchange, FORWARD, COMBINE_REPLACE, transfer->arrived);
  add_to_places(transfer->start[mesh->dof_count] - own_count, transfer->places + own_count, transfer->arrived,
                matrix->values);
}

/* Each row's owner counts the entries that it has sent, and the ranks take off those that they answer for. */
stbddc_status row_transfer_check(const stbddc_mesh *mesh, const RowTransfer *transfer, const double *values,
                                 const Sparse *matrix, const char *name)
{
  const OwnedRows *rows = mesh->rows;
  const int32_t own_count = transfer->start[mesh->entry_count];
  for (int32_t i = 0; i < mesh->dof_count; i++) {
    int32_t strays = 0;
    for (int32_t k = transfer->start[i]; k < transfer->start[i + 1]; k++) {
      const int32_t place = transfer->places[k];
      if ((k < own_count ? values[k] : transfer->arrived[k - own_count]) == 0) continue;
      strays += (k < own_count) - (place >= 0 && mesh_answers_for(mesh, mesh->dof_of_entry[i], matrix->index[place]));
    }
    rows->nodal[i] = strays;
  }
  ghosts_return(&rows->exchange, rows->nodal);
  for (int32_t i = 0; i < mesh->entry_count; i++)
    REQUIRE(
        handle_runtime(mesh), rows->nodal[i] == 0, STBDDC_ERROR_ARGUMENT,
        "the %s matrix: row %lld, on rank %d, has an entry where the matrices that the mesh was made from had none; "
        "store a zero there when you make the mesh",
        name, (long long)mesh->entry_labels[i], handle_grid(mesh)->rank);
  return grid_checkpoint(handle_grid(mesh));
}
