/* Builds a sparse matrix on the rank's threads, from a function that lists the terms of one row. */
#pragma once
#include "linalg/sparse.h"

/* The rows that a thread takes at a time, in any loop over a sparse matrix. */
enum { SPARSE_CHUNK = 1024 };

/* One row while it is being summed. */
typedef struct {
  int32_t mark, count;
  int32_t *marks, *columns;
  double (*sums)[2]; /* by column; NULL while the entries are only counted */
} RowSum;

/* `second` belongs to a second matrix on the same pattern, such as K beside M. */
static inline void row_add(RowSum *sum, int32_t column, double value, double second)
{
  sum->columns[sum->count] = column;
  sum->count += sum->marks[column] != sum->mark;
  sum->marks[column] = sum->mark;
  if (!sum->sums) return;
  sum->sums[column][0] += value;
  sum->sums[column][1] += second;
}

typedef struct {
  int32_t rows, columns;
  /* Calls row_add for each term, in any order, and returns sum.count. It is called twice for each row. */
  int32_t (*list_row)(const void *data, int32_t row, RowSum sum);
  const void *data;
  bool may_stay_unsorted;
} RowRecipe;

/* `second` may be NULL. The results are to be freed after a failure too. */
stbddc_status sparse_build(Runtime *rt, RowRecipe recipe, Sparse *matrix, double **second);

/* Sorts the columns of one row. */
void sort_columns(int32_t count, int32_t *columns);
