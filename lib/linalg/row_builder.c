#include "linalg/row_builder.h"
#include "base/parallel.h"
#include <stdlib.h>

enum { LONGEST_INSERTION_SORT = 128 };

typedef struct {
  Runtime *rt;
  RowRecipe recipe;
  RowSum *scratch; /* for each thread, allocated when it first works */
  int32_t *lengths;
  Sparse *matrix; /* NULL while the entries are counted */
  double *second;
} Builder;

static void builder_free(Builder *builder)
{
  for (int t = 0; builder->scratch && t < builder->rt->threads; t++)
    RELEASE(builder->scratch[t].marks, builder->scratch[t].columns, builder->scratch[t].sums);
  RELEASE(builder->scratch, builder->lengths);
}

static int compare_columns(const void *left, const void *right)
{
  return *(const int32_t *)left - *(const int32_t *)right;
}

void sort_columns(int32_t count, int32_t *columns)
{
  if (count > LONGEST_INSERTION_SORT) qsort(columns, count, sizeof *columns, compare_columns);
  for (int32_t k = 1; k < count; k++) {
    const int32_t column = columns[k];
    int32_t at = k;
    for (; at > 0 && columns[at - 1] > column; at--) columns[at] = columns[at - 1];
    columns[at] = column;
  }
}

/* Leaves the sums zero for the next row. */
static void store_row(const Builder *builder, int32_t row, const RowSum *sum)
{
  const Sparse *matrix = builder->matrix;
  if (!builder->recipe.may_stay_unsorted) sort_columns(sum->count, sum->columns);
  for (int32_t k = 0, p = matrix->start[row]; k < sum->count; k++, p++) {
    double *pair = sum->sums[matrix->index[p] = sum->columns[k]];
    matrix->values[p] = pair[0];
    if (builder->second) builder->second[p] = pair[1];
    pair[0] = pair[1] = 0;
  }
}

static stbddc_status build_rows(void *data, int64_t chunk, int thread)
{
  const Builder *builder = data;
  const RowRecipe *recipe = &builder->recipe;
  RowSum *scratch = &builder->scratch[thread];
  if (!scratch->marks) ALLOCATE(builder->rt, scratch->marks, recipe->columns);
  /* One more, since a column is written before it is known to be new. */
  if (!scratch->columns) ALLOCATE(builder->rt, scratch->columns, recipe->columns + 1L);
  if (!scratch->sums && builder->matrix) ALLOCATE(builder->rt, scratch->sums, recipe->columns);
  for (int32_t i = (int32_t)chunk * SPARSE_CHUNK; i < MIN(recipe->rows, (chunk + 1) * SPARSE_CHUNK); i++) {
    RowSum sum = *scratch;
    sum.mark = builder->matrix ? -1 - i : 1 + i;
    sum.count = builder->lengths[i] = recipe->list_row(recipe->data, i, sum);
    if (builder->matrix) store_row(builder, i, &sum);
  }
  return STBDDC_OK;
}

stbddc_status sparse_build(Runtime *rt, RowRecipe recipe, Sparse *matrix, double **second)
{
  SCOPED_BY(builder_free) Builder builder = {rt, .recipe = recipe};
  const int64_t chunks = divide_up(recipe.rows, SPARSE_CHUNK);
  ALLOCATE(rt, builder.scratch, rt->threads);
  ALLOCATE(rt, builder.lengths, recipe.rows);
  TRY(parallel_for(rt, chunks, build_rows, &builder));
  int64_t count = 0;
  for (int32_t i = 0; i < recipe.rows; i++) count += builder.lengths[i];
  TRY(sparse_create(rt, recipe.rows, recipe.columns, count, true, matrix));
  for (int32_t i = 0; i < recipe.rows; i++) matrix->start[i + 1] = matrix->start[i] + builder.lengths[i];
  if (second) ALLOCATE(rt, *second, count);
  builder.matrix = matrix;
  builder.second = second ? *second : NULL;
  return parallel_for(rt, chunks, build_rows, &builder);
}
