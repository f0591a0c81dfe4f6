/* The elimination of one row at a time, for incomplete.h. Safe in threads. */
#pragma once
#include "base/memory.h"

/* An entry's values for the two lambdas. */
typedef float Pair __attribute__((vector_size(2 * sizeof(float))));

/* Some rows of a factor, without their diagonal. Each has an even number of entries, which suits the kernels. */
typedef struct {
  int32_t count, capacity; /* of rows, and of entries */
  const int32_t *rows;
  int32_t *start, *index;
  Pair *values;
  double *doubles; /* the same values, if they were asked for */
} Triangle;

static inline float pair_size(Pair values)
{
  return fabsf(values[0]) + fabsf(values[1]);
}

/* Room for so many rows, with about `row_length` entries each. It grows when they have more. */
stbddc_status triangle_create(Runtime *rt, int32_t count, const int32_t *rows, int64_t row_length, Triangle *triangle);
void triangle_free(Triangle *triangle);

/* What the rows after it need of a row. */
typedef struct {
  const Triangle *upper;
  int32_t place; /* among that triangle's rows */
  uint32_t turn; /* the rows are eliminated in this order */
  Pair inverse;  /* of the pivot */
} PivotRow;

/* Returns whether the pivot is clearly positive. */
bool pivot_row_set(PivotRow *row, Pair pivot);

/* One row while it is being reduced. Set the first four members, and allocate the rest. */
typedef struct {
  Runtime *rt;
  const PivotRow *pivot_rows;
  float threshold, relaxation;
  int32_t count, *columns; /* that the row has */
  int32_t *earlier;        /* work space, for those that are to be eliminated */
  int32_t *is_listed;      /* [column] */
  Pair *values;            /* [column]: zero but for those that are listed */
  Pair dropped;
} Elimination;

stbddc_status elimination_allocate(int32_t columns, Elimination *work);
void elimination_free(Elimination *work);

static inline void elimination_add(Elimination *work, int32_t column, Pair values)
{
  work->columns[work->count] = column;
  work->count += !work->is_listed[column];
  work->is_listed[column] = true;
  work->values[column] += values;
}

/* Eliminates the columns whose turn comes before this one, and makes the large ones the n-th row of `lower`. */
stbddc_status elimination_reduce(Elimination *work, uint32_t turn, int32_t n, Triangle *lower);

/* After that, these make the rest of row i the n-th of a triangle, and leave the work empty. The first keeps the large
 * entries and sets the pivot apart. The second keeps all. */
stbddc_status elimination_finish(Elimination *work, int32_t i, int32_t n, Triangle *upper, Pair *pivot);
stbddc_status elimination_keep_rest(Elimination *work, int32_t i, int32_t n, Triangle *rest);
