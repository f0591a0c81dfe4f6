/* A coarser level from a prolongation that the host gave by labels, on whichever ranks it liked. */
#include "comm/shared_rows.h"
#include "precond/amg/coarsening.h"
#include <stdlib.h>

enum { UNKNOWN = -2, FIXED = -1 };

/* The global row of each entry's fine label, or FIXED, or UNKNOWN. */
static stbddc_status find_rows(const SpaceLevel *fine, const Prolongation *given, const FixedLabels *fixed,
                               int64_t *rows)
{
  const Grid *grid = fine->rows.grid;
  const int64_t known = given->count + (int64_t)fine->rows.count, count = known + fixed->count;
  REQUIRE(grid->rt, count < INT32_MAX / 2, STBDDC_ERROR_LIMIT, "a rank has too many entries of a prolongation");
  SCOPED int64_t *keys = NULL;
  SCOPED double *sums = NULL;
  ALLOCATE(grid->rt, keys, 2 * count);
  ALLOCATE(grid->rt, sums, count);
  /* The owner of a row adds its number plus 1, and whoever lists it as fixed adds -1. */
  for (int64_t i = 0; i < count; i++) {
    const int64_t row = i - given->count;
    keys[2 * i] = row < 0 ? given->entries[i].fine : i < known ? fine->facts[row].label : fixed->labels[i - known];
    sums[i] = row < 0 ? 0 : i < known ? (double)(fine->rows.first + row + 1) : -1;
  }
  TRY(route_sum_by_key(grid, (int32_t)count, keys, 1, sums));
  for (int32_t i = 0; i < given->count; i++)
    rows[i] = sums[i] > 0 ? (int64_t)sums[i] - 1 : sums[i] < 0 ? FIXED : UNKNOWN;
  return STBDDC_OK;
}

static int by_row_and_coarse_label(const void *left, const void *right)
{
  const Interpolant *a = left, *b = right;
  return a->fine != b->fine ? compare_integers(&a->fine, &b->fine) : compare_integers(&a->coarse, &b->coarse);
}

/* Sends each entry to the owner of its row, which gets them sorted, with the global row in place of the fine label.
 * Those of fixed rows stay, and come first. */
static stbddc_status gather_entries(const SpaceLevel *fine, const Prolongation *given, const FixedLabels *fixed,
                                    Prolongation *own)
{
  const Grid *grid = fine->rows.grid;
  SCOPED_BY(route_free) Route route = {0};
  SCOPED int64_t *rows = NULL;
  SCOPED int32_t *destination = NULL;
  SCOPED Interpolant *sent = NULL;
  ALLOCATE(grid->rt, rows, given->count);
  ALLOCATE(grid->rt, destination, given->count);
  ALLOCATE(grid->rt, sent, given->count);
  TRY(find_rows(fine, given, fixed, rows));
  TRY(ownership_find_ranks(&fine->rows, given->count, rows, destination));
  for (int32_t i = 0; i < given->count; i++) {
    sent[i] = (Interpolant){rows[i], given->entries[i].coarse, given->entries[i].weight};
    if (rows[i] == FIXED) destination[i] = grid->space_rank;
  }
  TRY(route_create(grid, given->count, destination, &route));
  ALLOCATE(grid->rt, own->entries, route.arrivals);
  TRY(route_forward(&route, sizeof *sent, sent, own->entries));
  qsort(own->entries, route.arrivals, sizeof *sent, by_row_and_coarse_label);
  for (int32_t i = 0; i < route.arrivals; i++)
    if (!own->count || by_row_and_coarse_label(&own->entries[own->count - 1], &own->entries[i]))
      own->entries[own->count++] = own->entries[i];
  TRY(grid_checkpoint(grid));
  const bool fits = comm_any(grid->space, own->count > 0) || !fine->rows.total;
  REQUIRE(grid->rt, fits, STBDDC_ERROR_ARGUMENT, "none of the fine labels of the mesh's prolongation %d is %s",
          fine->depth + 1, fine->depth ? "a coarse label of the one before" : "in the mesh");
  return STBDDC_OK;
}

/* What the ranks that use a coarse label know of it. Each member is a maximum. */
typedef struct {
  double is_fixed, component, number;
} Finding;

typedef struct {
  int32_t count;
  int64_t *labels;
  int32_t *of_entry;
  Finding *findings;
  bool *is_copy;
  ExchangePlan exchange;
} Columns;

static void columns_free(Columns *columns)
{
  RELEASE(columns->labels, columns->of_entry, columns->findings, columns->is_copy);
  exchange_plan_free(&columns->exchange);
}

static stbddc_status share_findings(Columns *columns)
{
  return exchange_combine_once(&columns->exchange, COMBINE_MAX, sizeof(Finding) / sizeof(double),
                               (double *)columns->findings);
}

static stbddc_status find_columns(const SpaceLevel *fine, const Prolongation *own, Columns *columns)
{
  const Grid *grid = fine->rows.grid;
  SCOPED int64_t *labels = NULL;
  ALLOCATE(grid->rt, labels, own->count);
  ALLOCATE(grid->rt, columns->of_entry, own->count);
  for (int32_t i = 0; i < own->count; i++) labels[i] = own->entries[i].coarse;
  TRY(number_ascending(grid->rt, own->count, labels, columns->of_entry, &columns->labels, &columns->count));
  ALLOCATE(grid->rt, columns->findings, columns->count);
  ALLOCATE(grid->rt, columns->is_copy, columns->count);
  for (int32_t i = 0; i < own->count; i++) {
    Finding *finding = &columns->findings[columns->of_entry[i]];
    if (own->entries[i].fine == FIXED) finding->is_fixed = 1;
    else finding->component = (double)fine->facts[own->entries[i].fine - fine->rows.first].component;
  }
  TRY(shared_rows_find(grid, columns->count, columns->labels, &columns->exchange));
  shared_rows_mark_copies(&columns->exchange, columns->is_copy);
  return share_findings(columns);
}

/* The lowest rank that uses a coarse label owns it. */
static stbddc_status number_columns(const Grid *grid, Columns *columns, FixedLabels *fixed, Coarsening *coarsening)
{
  int32_t owned = 0;
  RELEASE(fixed->labels);
  fixed->count = 0;
  ALLOCATE(grid->rt, fixed->labels, columns->count);
  ALLOCATE(grid->rt, coarsening->facts, columns->count);
  ALLOCATE(grid->rt, coarsening->numbers, columns->count);
  for (int32_t c = 0; c < columns->count; c++) {
    if (columns->is_copy[c]) continue;
    if (columns->findings[c].is_fixed > 0) fixed->labels[fixed->count++] = columns->labels[c];
    else coarsening->facts[owned++] = (RowFacts){columns->labels[c], (int64_t)columns->findings[c].component};
  }
  TRY(ownership_create(grid, owned, &coarsening->rows));
  int64_t next = coarsening->rows.first;
  for (int32_t c = 0; c < columns->count; c++)
    columns->findings[c].number = columns->is_copy[c] || columns->findings[c].is_fixed > 0 ? FIXED : (double)next++;
  TRY(share_findings(columns));
  for (int32_t c = 0; c < columns->count; c++) coarsening->numbers[c] = (int64_t)columns->findings[c].number;
  return STBDDC_OK;
}

static void entries_free(Prolongation *own)
{
  RELEASE(own->entries);
}

stbddc_status coarsen_as_given(const SpaceLevel *fine, const Prolongation *given, FixedLabels *fixed,
                               Coarsening *coarsening)
{
  SCOPED_BY(entries_free) Prolongation own = {0};
  SCOPED_BY(columns_free) Columns columns = {0};
  TRY(gather_entries(fine, given, fixed, &own));
  TRY(find_columns(fine, &own, &columns));
  TRY(number_columns(fine->rows.grid, &columns, fixed, coarsening));
  Sparse *p = &coarsening->prolongation;
  TRY(sparse_create(space_runtime(fine), fine->rows.count, columns.count, own.count, true, p));
  for (int32_t i = 0, end = 0; i < own.count; i++) {
    if (own.entries[i].fine == FIXED) continue;
    p->index[end] = columns.of_entry[i];
    p->values[end++] = own.entries[i].weight;
    p->start[own.entries[i].fine - fine->rows.first + 1]++;
  }
  for (int32_t i = 0; i < p->rows; i++) p->start[i + 1] += p->start[i];
  return STBDDC_OK;
}
