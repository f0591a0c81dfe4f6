#include "linalg/factor/panels.h"

/* What the kernels spend on starting a panel and on fetching a row, counted in multiplications. */
enum { PANEL_COST = 16, ROW_COST = 2 };

static int64_t panel_cost(Panel panel)
{
  return PANEL_COST + ROW_COST * (int64_t)panel.rows + panel_value_count(panel);
}

/* Ascending row numbers. */
typedef struct {
  const int32_t *rows;
  int32_t count;
} RowSet;

static RowSet rows_from(RowSet set, int32_t first)
{
  while (set.count > 0 && set.rows[0] < first) set = (RowSet){set.rows + 1, set.count - 1};
  return set;
}

static RowSet rows_below_diagonal(Column column)
{
  return (RowSet){column.rows + 1, column.count - 1};
}

static bool rows_are_equal(RowSet a, RowSet b)
{
  return a.count == b.count && (a.rows == b.rows || memcmp(a.rows, b.rows, (size_t)a.count * sizeof *a.rows) == 0);
}

static RowSet unite(RowSet a, RowSet b, int32_t *space)
{
  int32_t i = 0, j = 0, count = 0;
  while (i < a.count && j < b.count) {
    const int32_t row = MIN(a.rows[i], b.rows[j]);
    space[count++] = row;
    i += a.rows[i] == row;
    j += b.rows[j] == row;
  }
  while (i < a.count) space[count++] = a.rows[i++];
  while (j < b.count) space[count++] = b.rows[j++];
  return (RowSet){space, count};
}

/* The panel that starts at column `first`. It takes in the following columns while the zeros that this adds cost less
 * than a new panel would. `space` holds 2 * size rows. */
static Panel grow_panel(int32_t size, const Column *columns, int32_t first, int32_t *space, RowSet *rows)
{
  *rows = rows_below_diagonal(columns[first]);
  Panel panel = {1, rows->count};
  for (int32_t j = first + 1, half = 0; j < size && panel.columns < PANEL_COLUMNS; j++) {
    const RowSet own = rows_below_diagonal(columns[j]);
    RowSet joined = rows_from(*rows, j + 1);
    if (!rows_are_equal(joined, own)) joined = unite(joined, own, space + (int64_t)(half++ % 2) * size);
    const Panel wider = {panel.columns + 1, joined.count};
    if (panel_cost(wider) > panel_cost(panel) + panel_cost((Panel){1, own.count})) break;
    panel = wider;
    *rows = joined;
  }
  return panel;
}

/* `row_start` is work space for the place of each row in `values`. */
static void fill_panel(Panel panel, const Column *columns, int32_t first, const int32_t *rows, int64_t *row_start,
                       double *values)
{
  int64_t place = 0;
  for (int32_t c = 0; c < panel.columns; place += c++) row_start[first + c] = place;
  for (int32_t r = 0; r < panel.rows; r++, place += panel.columns) row_start[rows[r]] = place;
  for (int32_t c = 0; c < panel.columns; c++) {
    const Column column = columns[first + c];
    const double scale = 1 / column.values[0];
    for (int32_t k = 1; k < column.count; k++) values[row_start[column.rows[k]] + c] = scale * column.values[k];
  }
}

stbddc_status panels_copy_layout(Runtime *rt, const Panels *original, Panels *panels)
{
  *panels = (Panels){original->size, original->count, original->row_count, original->value_count, NULL, NULL, NULL};
  ALLOCATE(rt, panels->panels, panels->count);
  ALLOCATE(rt, panels->rows, panels->row_count);
  ALLOCATE(rt, panels->values, panels->value_count);
  memcpy(panels->panels, original->panels, (size_t)panels->count * sizeof *panels->panels);
  memcpy(panels->rows, original->rows, (size_t)panels->row_count * sizeof *panels->rows);
  return STBDDC_OK;
}

/* Makes room for `count` row numbers, keeping the first `used`. */
static stbddc_status reserve_rows(Runtime *rt, int64_t count, int64_t used, int64_t *capacity, int32_t **rows)
{
  if (count <= *capacity) return STBDDC_OK;
  SCOPED int32_t *old = *rows;
  *capacity = 2 * count;
  ALLOCATE(rt, *rows, *capacity);
  memcpy(*rows, old, (size_t)used * sizeof *old);
  return STBDDC_OK;
}

stbddc_status panels_lay_out(Runtime *rt, int32_t size, const Column *columns, Panels *panels)
{
  SCOPED int32_t *space = NULL;
  SCOPED_BY(panels_free) Panels draft = {0};
  ALLOCATE(rt, space, 2 * (int64_t)size);
  ALLOCATE(rt, draft.panels, size);
  int64_t capacity = size;
  ALLOCATE(rt, draft.rows, capacity);
  while (draft.size < size) {
    RowSet set;
    const Panel panel = draft.panels[draft.count++] = grow_panel(size, columns, draft.size, space, &set);
    TRY(reserve_rows(rt, draft.row_count + panel.rows, draft.row_count, &capacity, &draft.rows));
    memcpy(draft.rows + draft.row_count, set.rows, (size_t)panel.rows * sizeof *set.rows);
    draft.size += panel.columns;
    draft.row_count += panel.rows;
    draft.value_count += panel_value_count(panel);
  }
  return panels_copy_layout(rt, &draft, panels);
}

stbddc_status panels_create(Runtime *rt, int32_t size, const Column *columns, Panels *panels)
{
  TRY(panels_lay_out(rt, size, columns, panels));
  SCOPED int64_t *row_start = NULL;
  ALLOCATE(rt, row_start, size);
  const int32_t *rows = panels->rows;
  double *values = panels->values;
  for (int32_t i = 0, first = 0; i < panels->count; i++) {
    const Panel panel = panels->panels[i];
    fill_panel(panel, columns, first, rows, row_start, values);
    first += panel.columns;
    rows += panel.rows;
    values += panel_value_count(panel);
  }
  return STBDDC_OK;
}

/* Counts what stays, and copies it if `panels` has room. */
static void keep_large_rows(const Panels *original, const double *sizes, double least, Panels *panels)
{
  const int32_t *row = original->rows;
  const double *values = original->values, *column_sizes = sizes;
  panels->row_count = panels->value_count = 0;
  for (int32_t i = 0; i < original->count; i++) {
    Panel kept = {original->panels[i].columns, 0};
    const int64_t columns = kept.columns, triangle = panel_value_count(kept);
    if (panels->values) memcpy(panels->values + panels->value_count, values, triangle * sizeof *values);
    panels->value_count += triangle;
    values += triangle;
    for (const int32_t *end = row + original->panels[i].rows; row < end; row++, values += columns) {
      double largest = 0;
      for (int c = 0; c < columns; c++) largest = MAX(largest, fabs(values[c]) * column_sizes[c]);
      if (largest < least * sizes[*row]) continue;
      if (panels->values) {
        memcpy(panels->values + panels->value_count, values, columns * sizeof *values);
        panels->rows[panels->row_count] = *row;
      }
      panels->value_count += columns;
      panels->row_count++;
      kept.rows++;
    }
    panels->panels[i] = kept;
    column_sizes += columns;
  }
}

stbddc_status panels_prune(Runtime *rt, const Panels *original, const double *sizes, double least, Panels *panels)
{
  *panels = (Panels){.size = original->size, .count = original->count};
  ALLOCATE(rt, panels->panels, panels->count);
  keep_large_rows(original, sizes, least, panels);
  ALLOCATE(rt, panels->rows, panels->row_count);
  ALLOCATE(rt, panels->values, panels->value_count);
  keep_large_rows(original, sizes, least, panels);
  return STBDDC_OK;
}

void panels_free(Panels *panels)
{
  memory_free(panels->panels);
  memory_free(panels->rows);
  memory_free(panels->values);
  *panels = (Panels){0};
}
