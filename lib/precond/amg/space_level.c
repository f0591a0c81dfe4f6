#include "precond/amg/space_level.h"
#include <stdlib.h>

typedef struct {
  double key;
  int32_t row;
} KeyedRow;

static int by_key(const void *left, const void *right)
{
  const KeyedRow *a = left, *b = right;
  return a->key != b->key ? (a->key > b->key) - (a->key < b->key) : a->row - b->row;
}

stbddc_status sort_rows_by_key(Runtime *rt, const double *keys, int32_t count, int32_t *rows)
{
  SCOPED KeyedRow *sorted = NULL;
  ALLOCATE(rt, sorted, count);
  for (int32_t i = 0; i < count; i++) sorted[i] = (KeyedRow){keys[rows[i]], rows[i]};
  qsort(sorted, count, sizeof *sorted, by_key);
  for (int32_t i = 0; i < count; i++) rows[i] = sorted[i].row;
  return STBDDC_OK;
}

stbddc_status space_upwind(const SpaceLevel *space, double span, double **values)
{
  const Sparse stiffness = space_stiffness(space), *k = &stiffness;
  if (!space->skew) return STBDDC_OK;
  ALLOCATE(space_runtime(space), *values, sparse_count(k));
  for (int32_t i = 0; i < k->rows; i++) {
    double sum = 0;
    for (int32_t p = k->start[i]; p < k->start[i + 1]; p++) {
      const double balanced = fabs(k->values[p] - space->skew[p]) + fabs(space->mass.local.values[p]) / span;
      const double added = fmax(0, fabs(space->skew[p]) - balanced);
      (*values)[p] = k->values[p] - added;
      sum += added;
    }
    (*values)[sparse_find(k, i, i)] += sum;
  }
  return STBDDC_OK;
}

stbddc_status space_fail_at_diagonal(const SpaceLevel *space, int32_t row)
{
  return FAIL(space_runtime(space), STBDDC_ERROR_SINGULAR,
              "multigrid cannot smooth level %d in space: the step's matrix has a zero on the diagonal at label %lld; "
              "check M and K, or use method=stbddc",
              space->depth, (long long)space->facts[row].label);
}
