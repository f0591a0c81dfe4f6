#include "linalg/sparse_product.h"
#include "linalg/row_builder.h"

typedef struct {
  Sparse a, b;
  const double *a_second, *b_second;
} Factors;

static int32_t list_product_row(const void *data, int32_t i, RowSum sum)
{
  const Factors f = *(const Factors *)data;
  for (int32_t k = f.a.start[i]; k < f.a.start[i + 1]; k++) {
    const double weight = f.a.values ? f.a.values[k] : 1, second = f.a_second ? f.a_second[k] : weight;
    for (int32_t l = f.b.start[f.a.index[k]], end = f.b.start[f.a.index[k] + 1]; l < end; l++)
      row_add(&sum, f.b.index[l], weight * f.b.values[l], second * f.b_second[l]);
  }
  return sum.count;
}

stbddc_status sparse_product(Runtime *rt, const Sparse *a, const Sparse *b, Sparse *c)
{
  const Factors factors = {*a, *b, NULL, b->values};
  return sparse_build(rt, (RowRecipe){a->rows, b->columns, list_product_row, .data = &factors}, c, NULL);
}

stbddc_status sparse_project(Runtime *rt, const Sparse *r, const Sparse *a, const double *second, const Sparse *p,
                             Sparse *c, double **c_second)
{
  SCOPED_BY(sparse_free) Sparse half = {0};
  SCOPED double *half_second = NULL;
  const Factors right = {*a, *p, second, p->values};
  TRY(sparse_build(rt, (RowRecipe){a->rows, p->columns, list_product_row, &right, true}, &half, &half_second));
  const Factors left = {*r, half, NULL, half_second};
  return sparse_build(rt, (RowRecipe){r->rows, p->columns, list_product_row, &left, true}, c, c_second);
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
    sort_columns(end - block->start[i], block->index + block->start[i]);
    for (int32_t k = block->start[i]; k < end; k++) block->values[k] = dense[block->index[k]];
    block->start[i + 1] = end;
  }
  return STBDDC_OK;
}
