#include "linalg/sparse_product.h"
#include <stdlib.h>

enum { LONGEST_INSERTION_SORT = 128 };

static int compare_columns(const void *left, const void *right)
{
  return *(const int32_t *)left - *(const int32_t *)right;
}

/* Sorts the columns of the newest row, and takes its values from dense[], which is left zero. */
static void finish_row(Sparse *c, int32_t row, int32_t end, double *dense)
{
  const int32_t first = c->start[row];
  int32_t *index = c->index;
  if (end - first > LONGEST_INSERTION_SORT) qsort(index + first, end - first, sizeof *index, compare_columns);
  for (int32_t k = first + 1; k < end; k++) {
    const int32_t column = index[k];
    int32_t at = k;
    for (; at > first && index[at - 1] > column; at--) index[at] = index[at - 1];
    index[at] = column;
  }
  for (int32_t k = first; k < end; k++) {
    c->values[k] = dense[index[k]];
    dense[index[k]] = 0;
  }
  c->start[row + 1] = end;
}

static int64_t count_product(const Sparse *a, const Sparse *b, int32_t *restrict seen_in)
{
  int64_t count = 0;
  for (int32_t i = 0; i < a->rows; i++)
    for (int32_t k = a->start[i]; k < a->start[i + 1]; k++)
      for (int32_t l = b->start[a->index[k]], end = b->start[a->index[k] + 1]; l < end; l++) {
        count += seen_in[b->index[l]] != i + 1;
        seen_in[b->index[l]] = i + 1;
      }
  return count;
}

stbddc_status sparse_product(Runtime *rt, const Sparse *a, const Sparse *b, Sparse *c)
{
  SCOPED int32_t *seen_in = NULL; /* the last row that had each column, plus one */
  SCOPED double *dense = NULL;
  ALLOCATE(rt, seen_in, b->columns);
  ALLOCATE(rt, dense, b->columns);
  /* One more, since a column is written before it is known to be new. */
  TRY(sparse_create(rt, a->rows, b->columns, count_product(a, b, seen_in) + 1, true, c));
  memset(seen_in, 0, b->columns * sizeof *seen_in);
  for (int32_t i = 0; i < a->rows; i++) {
    int32_t count = c->start[i];
    for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) {
      const double weight = a->values ? a->values[k] : 1;
      for (int32_t l = b->start[a->index[k]], end = b->start[a->index[k] + 1]; l < end; l++) {
        const int32_t j = b->index[l];
        dense[j] += weight * b->values[l];
        c->index[count] = j;
        count += seen_in[j] != i + 1;
        seen_in[j] = i + 1;
      }
    }
    finish_row(c, i, count, dense);
  }
  return STBDDC_OK;
}

stbddc_status sparse_principal(Runtime *rt, const Sparse *a, int32_t count, const int32_t *rows, const int32_t *place,
                               Sparse *block)
{
  SCOPED double *dense = NULL;
  int64_t most = 0;
  for (int32_t i = 0; i < count; i++) most += a->start[rows[i] + 1] - a->start[rows[i]];
  ALLOCATE(rt, dense, count);
  TRY(sparse_create(rt, count, count, most, true, block));
  for (int32_t i = 0, end = 0; i < count; i++) {
    for (int32_t k = a->start[rows[i]]; k < a->start[rows[i] + 1]; k++) {
      const int32_t j = place[a->index[k]];
      if (j < 0) continue;
      block->index[end++] = j;
      dense[j] = a->values[k];
    }
    finish_row(block, i, end, dense);
  }
  return STBDDC_OK;
}
