#include "linalg/dense.h"
#include "linalg/scaling.h"

/* LAPACK sees the transpose, whose inverse is the transpose of ours. */
void dgetrf_(const int *rows, const int *columns, double *a, const int *stride, int *pivots, int *info);
void dgetri_(const int *n, double *a, const int *stride, const int *pivots, double *work, const int *work_size,
             int *info);

enum { LAPACK_BLOCK = 32 };

static stbddc_status equilibrate(Runtime *rt, int32_t n, double *a, const char *name, Scaling *scaling)
{
  SCOPED_BY(sparse_free) Sparse full = {0};
  TRY(sparse_create(rt, n, n, (int64_t)n * n, false, &full));
  for (int32_t i = 0; i < n; i++) {
    full.start[i + 1] = (i + 1) * n;
    for (int32_t j = 0; j < n; j++) full.index[i * n + j] = j;
  }
  TRY(scaling_create(rt, &(Sparse){n, n, full.start, full.index, a}, false, name, scaling));
  for (int32_t i = 0; i < n; i++) {
    for (int32_t j = 0; j < n; j++) a[i * n + j] = scaling->rows[i] * a[i * n + j] * scaling->columns[j];
  }
  return STBDDC_OK;
}

stbddc_status dense_invert(Runtime *rt, int32_t n, double *a, const char *name)
{
  if (n == 0) return STBDDC_OK;
  SCOPED_BY(scaling_free) Scaling scaling = {0};
  TRY(equilibrate(rt, n, a, name, &scaling));
  const int work_size = LAPACK_BLOCK * n;
  SCOPED int *pivots = NULL;
  SCOPED double *work = NULL;
  ALLOCATE(rt, pivots, n);
  ALLOCATE(rt, work, work_size);
  int info = 0;
  dgetrf_(&n, &n, a, &n, pivots, &info);
  if (info == 0) dgetri_(&n, a, &n, pivots, work, &work_size, &info);
  REQUIRE(rt, info == 0, STBDDC_ERROR_SINGULAR, "%s is singular", name);
  for (int32_t i = 0; i < n; i++) {
    double row_sum = 0;
    for (int32_t j = 0; j < n; j++) {
      row_sum += fabs(a[i * n + j]);
      a[i * n + j] = scaling.columns[i] * a[i * n + j] * scaling.rows[j];
    }
    REQUIRE(rt, row_sum < SINGULAR_LIMIT, STBDDC_ERROR_SINGULAR, "%s is singular to rounding", name);
  }
  return STBDDC_OK;
}
