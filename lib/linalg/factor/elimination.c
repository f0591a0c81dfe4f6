/* Left-looking: a panel gathers its columns of A as lanes, takes the updates of all earlier panels that reach it, and
 * is divided by its block on the diagonal. U' is computed in the same way from the transpose. */
#include "linalg/factor/elimination.h"
#include "linalg/factor/symbolic.h"

/* Beyond this many multiplications CHOLMOD's large dense blocks catch up with the panels. */
static const double MAX_OPERATIONS = 4e9;

/* The dense rows of a panel that have yet to be used in updates. It waits in the list of the first of them. */
typedef struct Pending {
  struct Pending *next;
  int32_t first_column;
  PanelRows sides[2];
} Pending;

/* Side 0 is L, and side 1 is U'. */
typedef struct {
  Runtime *rt;
  Ldu *ldu;
  int sides;
  Sparse transpose;
  const Sparse *columns[2]; /* row j is what column j of a side starts from */
  const Kernels *kernels;
  Pending *pending, **waiting;
  double *pivots;
  double (*work[2])[PANEL_COLUMNS]; /* zero between panels */
} Elimination;

static void elimination_free(Elimination *e)
{
  sparse_free(&e->transpose);
  memory_free(e->pending);
  memory_free(e->waiting);
  memory_free(e->pivots);
  memory_free(e->work[0]);
  memory_free(e->work[1]);
}

static void gather(const Sparse *columns, int32_t first, int32_t count, double (*work)[PANEL_COLUMNS])
{
  for (int32_t c = 0; c < count; c++) {
    const int32_t start = columns->start[first + c];
    for (int32_t k = columns->start[first + c + 1] - 1; k >= start && columns->index[k] >= first; k--)
      work[columns->index[k]][c] = columns->values[k];
  }
}

static void wait_for_next_row(Elimination *e, Pending *pending)
{
  if (pending->sides[0].shape.rows == 0) return;
  Pending **list = &e->waiting[pending->sides[0].rows[0]];
  pending->next = *list;
  *list = pending;
}

/* Updates the columns first to end - 1 by an earlier panel. */
static void take_update(Elimination *e, Pending *pending, int32_t first, int32_t end)
{
  PanelRows *sides = pending->sides;
  int32_t used = 1;
  while (used < sides[0].shape.rows && sides[0].rows[used] < end) used++;
  for (int s = 0; s < e->sides; s++) {
    PanelRows other = sides[e->sides - 1 - s];
    other.shape.rows = used;
    e->kernels->update(&sides[s], e->pivots + pending->first_column, &other, first, *e->work[s]);
  }
  for (int s = 0; s < e->sides; s++) {
    sides[s].shape.rows -= used;
    sides[s].rows += used;
    sides[s].values += used * sides[s].shape.columns;
  }
  wait_for_next_row(e, pending);
}

/* Eliminates within the block on the diagonal, and writes the panel's strict triangle. Side 0 finds the pivots. */
static void factor_block(Elimination *e, int side, int32_t first, int32_t count, double *values, PivotBlock *block)
{
  for (int32_t i = 0; i < count; i++) {
    double *row = block->upper[i];
    memcpy(row, e->work[side][first + i], sizeof block->upper[i]);
    memset(e->work[side][first + i], 0, sizeof block->upper[i]);
    for (int32_t c = 0; c < i; c++) {
      const double multiplier = *values++ = row[c] * block->inverse_pivots[c];
      for (int32_t k = c + 1; k < count; k++) row[k] -= multiplier * block->upper[c][k];
    }
    if (side == 0) e->ldu->inverse_pivots[first + i] = 1 / (e->pivots[first + i] = row[i]);
    block->inverse_pivots[i] = e->ldu->inverse_pivots[first + i];
  }
}

static bool pivots_are_usable(const Elimination *e, int32_t first, int32_t end)
{
  for (int32_t j = first; j < end; j++) {
    if (!isnormal(e->pivots[j]) || (e->sides == 1 && e->pivots[j] < 0)) return false;
  }
  return true;
}

/* The test of threshold pivoting, in the units of the equilibrated matrix. */
static bool row_is_stable(const double *values, int32_t count, double row_scale, const double *column_scales)
{
  bool stable = true;
  for (int32_t c = 0; c < count; c++) stable &= PIVOT_THRESHOLD * row_scale * fabs(values[c]) <= column_scales[c];
  return stable;
}

static bool panel_is_stable(Panel panel, int32_t first, const int32_t *rows, const double *values, const double *scales)
{
  bool stable = true;
  for (int32_t c = 0; c < panel.columns; values += c++)
    stable &= row_is_stable(values, c, scales[first + c], scales + first);
  for (int32_t r = 0; r < panel.rows; r++, values += panel.columns)
    stable &= row_is_stable(values, panel.columns, scales[rows[r]], scales + first);
  return stable;
}

/* Returns whether it got to the end. */
static bool eliminate(Elimination *e, const Scaling *scaling)
{
  const Panels *lower = &e->ldu->lower;
  const int32_t *rows = lower->rows;
  int64_t place = 0;
  for (int32_t i = 0, first = 0; i < lower->count; i++) {
    const Panel panel = lower->panels[i];
    const int32_t end = first + panel.columns;
    for (int s = 0; s < e->sides; s++) gather(e->columns[s], first, panel.columns, e->work[s]);
    for (int32_t j = first; j < end; j++) {
      for (Pending *earlier = e->waiting[j], *next; earlier; earlier = next) {
        next = earlier->next;
        take_update(e, earlier, first, end);
      }
    }
    Pending *own = &e->pending[i];
    own->first_column = first;
    for (int s = 0; s < e->sides; s++) {
      double *values = (s ? e->ldu->upper.values : lower->values) + place;
      PivotBlock block;
      factor_block(e, s, first, panel.columns, values, &block);
      own->sides[s] = (PanelRows){panel, rows, values + panel_value_count((Panel){panel.columns, 0})};
      e->kernels->divide(&block, *e->work[s], &own->sides[s]);
    }
    if (!pivots_are_usable(e, first, end)) return false;
    if (e->sides == 2 && !panel_is_stable(panel, first, rows, lower->values + place, scaling->rows)) return false;
    wait_for_next_row(e, own);
    first = end;
    rows += panel.rows;
    place += panel_value_count(panel);
  }
  return true;
}

static stbddc_status read_pattern(void *reader, const Triangles *triangles)
{
  const Elimination *e = reader;
  double operations = 0;
  for (int32_t j = 0; j < triangles->size; j++)
    operations += 0.5 * triangles->lower[j].count * triangles->lower[j].count;
  if (e->sides == 1 && operations > MAX_OPERATIONS) return STBDDC_OK;
  return panels_lay_out(e->rt, triangles->size, triangles->lower, &e->ldu->lower);
}

/* Each entry left of the diagonal must find its mirror image next in line, and none to the right may be left over. */
static stbddc_status check_pattern(Runtime *rt, const Sparse *a, bool *symmetric)
{
  SCOPED int32_t *next = NULL;
  ALLOCATE(rt, next, a->rows);
  *symmetric = false;
  for (int32_t i = 0; i < a->rows; i++) {
    int32_t k = a->start[i];
    for (; k < a->start[i + 1] && a->index[k] < i; k++) {
      const int32_t j = a->index[k];
      if (next[j] == a->start[j + 1] || a->index[next[j]++] != i) return STBDDC_OK;
    }
    next[i] = k + (k < a->start[i + 1] && a->index[k] == i);
  }
  *symmetric = memcmp(next, a->start + 1, (size_t)a->rows * sizeof *next) == 0;
  return STBDDC_OK;
}

stbddc_status ldu_eliminate(Runtime *rt, const Sparse *a, bool symmetric, const Scaling *scaling, Ldu *ldu)
{
  SCOPED_BY(elimination_free)
  Elimination e = {.rt = rt, .ldu = ldu, .sides = symmetric ? 1 : 2, .kernels = kernels_for(rt->isa, PANEL_COLUMNS)};
  e.columns[0] = symmetric ? a : &e.transpose;
  e.columns[1] = a;
  bool pattern_is_symmetric;
  TRY(check_pattern(rt, a, &pattern_is_symmetric));
  if (pattern_is_symmetric) TRY(symbolic_factor(rt, a, read_pattern, &e));
  if (ldu->lower.size == 0) return STBDDC_OK;
  if (!symmetric) {
    TRY(sparse_transpose(rt, a, &e.transpose));
    TRY(panels_copy_layout(rt, &ldu->lower, &ldu->upper));
  }
  ALLOCATE(rt, ldu->inverse_pivots, a->rows);
  ALLOCATE(rt, e.pivots, a->rows);
  ALLOCATE(rt, e.waiting, a->rows);
  ALLOCATE(rt, e.pending, ldu->lower.count);
  for (int s = 0; s < e.sides; s++) ALLOCATE(rt, e.work[s], a->rows);
  if (!eliminate(&e, scaling)) ldu_free(ldu);
  return STBDDC_OK;
}

void ldu_free(Ldu *ldu)
{
  panels_free(&ldu->lower);
  panels_free(&ldu->upper);
  RELEASE(ldu->inverse_pivots);
}
