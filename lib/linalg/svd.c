#include "linalg/svd.h"
#include "base/memory.h"

/* The last arguments are the lengths of Fortran's strings. */
void dgesvd_(const char *left_job, const char *right_job, const int *rows, const int *columns, double *a,
             const int *stride, double *values, double *left, const int *left_stride, double *right,
             const int *right_stride, double *work, const int *work_size, int *info, size_t, size_t);

/* LAPACK sees the transpose, whose right singular vectors are our left ones. */
stbddc_status svd_left_vectors(Runtime *rt, int rows, int columns, double *a, double *values)
{
  const int work_size = 8 * (rows + columns), one = 1;
  SCOPED double *work = NULL;
  ALLOCATE(rt, work, work_size);
  int info = 0;
  for (int64_t i = 0; i < (int64_t)rows * columns; i++) info |= !isfinite(a[i]);
  if (!info)
    dgesvd_("N", "O", &columns, &rows, a, &columns, values, NULL, &one, NULL, &one, work, &work_size, &info, 1, 1);
  if (info) memset(values, 0, rows * sizeof *values);
  return STBDDC_OK;
}
