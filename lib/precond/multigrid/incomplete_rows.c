#include "precond/multigrid/incomplete_rows.h"

/* Of a row whose magnitudes sum to 1. Diffusion gives pivots of about 0.3, and mass alone a third of that. */
static const float LEAST_PIVOT = 0.004F;

stbddc_status triangle_create(Runtime *rt, int32_t count, const int32_t *rows, int64_t row_length, Triangle *triangle)
{
  *triangle = (Triangle){count, (int32_t)MIN(INT32_MAX, count * row_length), .rows = rows};
  ALLOCATE(rt, triangle->start, count + 1L);
  ALLOCATE(rt, triangle->index, triangle->capacity);
  ALLOCATE(rt, triangle->values, triangle->capacity);
  return STBDDC_OK;
}

void triangle_free(Triangle *triangle)
{
  RELEASE(triangle->start, triangle->index, triangle->values, triangle->doubles);
}

static stbddc_status grow(Runtime *rt, int32_t used, int64_t needed, Triangle *triangle)
{
  SCOPED int32_t *index = NULL;
  SCOPED Pair *values = NULL;
  REQUIRE(rt, needed < INT32_MAX, STBDDC_ERROR_LIMIT,
          "a rank's incomplete factor has too many entries; use more ranks");
  const int64_t capacity = MIN(INT32_MAX, 2 * needed);
  ALLOCATE(rt, index, capacity);
  ALLOCATE(rt, values, capacity);
  memcpy(index, triangle->index, used * sizeof *index);
  memcpy(values, triangle->values, used * sizeof *values);
  SWAP(index, triangle->index);
  SWAP(values, triangle->values);
  triangle->capacity = (int32_t)capacity;
  return STBDDC_OK;
}

/* Room for so many entries after those in use, and for the padding. */
static inline stbddc_status reserve(Runtime *rt, int32_t used, int64_t more, Triangle *triangle)
{
  return used + more + 1 <= triangle->capacity ? STBDDC_OK : grow(rt, used, used + more + 1, triangle);
}

/* A zero in the last column once more makes the row's length even. */
static inline void end_row(int32_t n, int32_t end, Triangle *triangle)
{
  triangle->index[end] = triangle->index[MAX(end - 1, 0)];
  triangle->values[end] = (Pair){0};
  triangle->start[n + 1] = end + end % 2;
}

bool pivot_row_set(PivotRow *row, Pair pivot)
{
  row->inverse = 1 / pivot;
  return pivot[0] > LEAST_PIVOT && pivot[1] > LEAST_PIVOT && isfinite(pair_size(pivot));
}

stbddc_status elimination_allocate(int32_t columns, Elimination *work)
{
  /* The lists have one more, since a column is written before it is known to belong there. */
  ALLOCATE(work->rt, work->columns, columns + 1L);
  ALLOCATE(work->rt, work->earlier, columns + 1L);
  ALLOCATE(work->rt, work->is_listed, columns);
  ALLOCATE(work->rt, work->values, columns);
  return STBDDC_OK;
}

void elimination_free(Elimination *work)
{
  RELEASE(work->columns, work->earlier, work->is_listed, work->values);
}

/* The first column of the list with a large entry, or INT32_MAX. The small ones before it can grow no more. Which
 * entries are large cannot be predicted, so this loop and those below avoid branches. */
static inline int32_t next_pivot(const Elimination *work, int32_t count, int32_t last)
{
  int32_t next = INT32_MAX;
  for (int32_t k = 0; k < count; k++) {
    const int32_t column = work->earlier[k];
    const bool is_due = (column > last) & (pair_size(work->values[column]) > work->threshold);
    next = MIN(next, column | ((is_due - 1) & INT32_MAX));
  }
  return next;
}

stbddc_status elimination_reduce(Elimination *shared, uint32_t turn, int32_t n, Triangle *lower)
{
  Elimination work = *shared; /* in locals that no store can change */
  int32_t end = lower->start[n], earlier = 0, later = 0;
  for (int32_t j = -1;;) {
    for (int32_t k = later; k < work.count; k++) {
      const int32_t column = work.earlier[earlier] = work.columns[later] = work.columns[k];
      const bool is_earlier = work.pivot_rows[column].turn < turn;
      earlier += is_earlier, later += !is_earlier;
    }
    work.count = later;
    if ((j = next_pivot(&work, earlier, j)) == INT32_MAX) break;
    TRY(reserve(work.rt, end, 1, lower));
    const PivotRow *pivot = &work.pivot_rows[j];
    const Triangle upper = *pivot->upper;
    const Pair multiplier = -work.values[j] * pivot->inverse;
    lower->index[end] = j;
    lower->values[end++] = work.values[j];
    work.values[j] = (Pair){0};
    for (int32_t p = upper.start[pivot->place], stop = upper.start[pivot->place + 1]; p < stop; p++)
      elimination_add(&work, upper.index[p], multiplier * upper.values[p]);
  }
  TRY(reserve(work.rt, end, 0, lower));
  end_row(n, end, lower);
  work.dropped = (Pair){0};
  for (int32_t k = 0; k < earlier; k++) {
    const int32_t column = work.earlier[k];
    work.dropped += work.values[column];
    work.values[column] = (Pair){0};
    work.is_listed[column] = false;
  }
  *shared = work;
  return STBDDC_OK;
}

/* Moves the entries above the threshold to the triangle, and returns the sum of the others. */
static Pair move_entries(Elimination *shared, float threshold, int32_t n, Triangle *triangle)
{
  const Elimination work = *shared;
  int32_t *index = triangle->index, end = triangle->start[n];
  Pair *values = triangle->values, dropped = {0};
  for (int32_t k = 0; k < work.count; k++) {
    const int32_t column = index[end] = work.columns[k];
    const Pair entry = values[end] = work.values[column];
    const bool is_kept = pair_size(entry) > threshold;
    end += is_kept;
    dropped += (float)!is_kept * entry;
    work.values[column] = (Pair){0};
    work.is_listed[column] = false;
  }
  end_row(n, end, triangle);
  shared->count = 0;
  return dropped;
}

stbddc_status elimination_finish(Elimination *work, int32_t i, int32_t n, Triangle *upper, Pair *pivot)
{
  TRY(reserve(work->rt, upper->start[n], work->count, upper));
  const Pair diagonal = work->values[i];
  work->values[i] = (Pair){0};
  *pivot = diagonal + work->relaxation * (work->dropped + move_entries(work, work->threshold, n, upper));
  return STBDDC_OK;
}

stbddc_status elimination_keep_rest(Elimination *work, int32_t i, int32_t n, Triangle *rest)
{
  elimination_add(work, i, work->relaxation * work->dropped);
  TRY(reserve(work->rt, rest->start[n], work->count, rest));
  move_entries(work, 0, n, rest);
  return STBDDC_OK;
}
