#include "linalg/scaling.h"

enum { MAX_SWEEPS = 40 };

/* One sweep of Sinkhorn and Knopp: the absolute values are made to sum to 1 in each row, then in each column. `sums` is
 * zero before and after. */
static stbddc_status sweep(Runtime *rt, const Sparse *a, const char *name, Scaling *scaling, double *sums,
                           bool *balanced)
{
  for (int32_t i = 0; i < a->rows; i++) {
    const int32_t first = a->start[i], end = a->start[i + 1];
    double sum = 0;
    for (int32_t k = first; k < end; k++) sum += fabs(a->values[k]) * scaling->columns[a->index[k]];
    REQUIRE(rt, sum > 0, STBDDC_ERROR_SINGULAR, "%s is singular: it has a row of zeros", name);
    const double scale = scaling->rows[i] = 1 / sum;
    for (int32_t k = first; k < end; k++) sums[a->index[k]] += scale * fabs(a->values[k]);
  }
  *balanced = true;
  for (int32_t j = 0; j < a->rows; j++) {
    REQUIRE(rt, sums[j] > 0, STBDDC_ERROR_SINGULAR, "%s is singular: it has a column of zeros", name);
    if (fabs(sums[j] * scaling->columns[j] - 1) > 0.5) *balanced = false;
    scaling->columns[j] = 1 / sums[j];
    sums[j] = 0;
  }
  return STBDDC_OK;
}

stbddc_status scaling_create(Runtime *rt, const Sparse *a, bool definite, const char *name, Scaling *scaling)
{
  for (int32_t k = 0; k < sparse_count(a); k++)
    REQUIRE(rt, isfinite(a->values[k]), STBDDC_ERROR_NOT_FINITE, "%s holds NaN or infinity", name);
  ALLOCATE(rt, scaling->rows, a->rows);
  ALLOCATE(rt, scaling->columns, a->rows);
  for (int32_t i = 0; i < a->rows; i++) {
    const int32_t place = sparse_find(a, i, i);
    const double diagonal = place < 0 ? 0 : a->values[place];
    REQUIRE(rt, diagonal > 0 || !definite, STBDDC_ERROR_SINGULAR,
            "%s is singular or not positive definite: it has %g on its diagonal", name, diagonal);
    scaling->rows[i] = scaling->columns[i] = diagonal != 0 ? 1 / sqrt(fabs(diagonal)) : 1;
  }
  if (definite) return STBDDC_OK;
  SCOPED double *sums = NULL;
  ALLOCATE(rt, sums, a->rows);
  bool balanced = false;
  for (int i = 0; i < MAX_SWEEPS && !balanced; i++) TRY(sweep(rt, a, name, scaling, sums, &balanced));
  return STBDDC_OK;
}

void scaling_free(Scaling *scaling)
{
  RELEASE(scaling->rows, scaling->columns);
}
