#include "linalg/dense.h"
#include "linalg/lanes.h"
#include "linalg/scaling.h"

/* LAPACK sees the transpose, whose inverse is the transpose of ours. */
void dgetrf_(const int *rows, const int *columns, double *a, const int *stride, int *pivots, int *info);
void dgetri_(const int *n, double *a, const int *stride, const int *pivots, double *work, const int *work_size,
             int *info);
/* The last arguments are the lengths of Fortran's strings. */
void dpotrf_(const char *triangle, const int *n, double *a, const int *stride, int *info, size_t);
void dpstrf_(const char *triangle, const int *n, double *a, const int *stride, int *pivots, int *rank,
             const double *tolerance, double *work, int *info, size_t);
void dsyevr_(const char *job, const char *range, const char *triangle, const int *n, double *a, const int *stride,
             const double *low, const double *high, const int *first, const int *last, const double *tolerance,
             int *count, double *values, double *vectors, const int *vector_stride, int *support, double *work,
             const int *work_size, int *integers, const int *integer_count, int *info, size_t, size_t, size_t);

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

static void symmetrise(int64_t n, double *a)
{
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j < i; j++) a[i * n + j] = a[j * n + i] = (a[i * n + j] + a[j * n + i]) / 2;
}

bool dense_is_definite(int32_t n, double *a)
{
  int info = 0;
  symmetrise(n, a);
  if (n) dpotrf_("U", &n, a, &n, &info, 1);
  return info == 0;
}

/* root[n][n] gets *rank columns, so that a = root root' but for rounding and for any negative part. Scaling to a unit
 * diagonal keeps the rows of a poor conductor from counting as the rounding of a good one. */
static stbddc_status find_root(Runtime *rt, int32_t size, double *a, double *root, int *rank)
{
  const int64_t n = size;
  SCOPED double *scales = NULL, *work = NULL;
  SCOPED int *pivots = NULL;
  ALLOCATE(rt, scales, n);
  ALLOCATE(rt, work, 2 * n);
  ALLOCATE(rt, pivots, n);
  for (int64_t i = 0; i < n; i++) scales[i] = a[i * n + i] > 0 ? sqrt(a[i * n + i]) : 0;
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j < n; j++)
      a[i * n + j] = scales[i] > 0 && scales[j] > 0 ? a[i * n + j] / scales[i] / scales[j] : 0;
  int info = 0;
  dpstrf_("U", &size, a, &size, pivots, rank, &(double){-1}, work, &info, 1);
  for (int64_t i = 0; i < n; i++)
    for (int64_t k = 0; k <= i && k < *rank; k++) root[(pivots[i] - 1) * n + k] = scales[pivots[i] - 1] * a[i * n + k];
  return STBDDC_OK;
}

/* vectors[count][n] gets the eigenvectors of a[n][n] for the eigenvalues above the bound, in ascending order. */
static stbddc_status find_eigenvectors(Runtime *rt, int n, double *a, double bound, double *vectors, int *count)
{
  const int work_size = (LAPACK_BLOCK + 6) * n, integer_count = 10 * n, unused = 0;
  SCOPED double *values = NULL, *work = NULL;
  SCOPED int *support = NULL, *integers = NULL;
  ALLOCATE(rt, values, n);
  ALLOCATE(rt, work, work_size);
  ALLOCATE(rt, support, 2 * (int64_t)n);
  ALLOCATE(rt, integers, integer_count);
  double above_all = 2 * bound;
  for (int64_t i = 0; i < (int64_t)n * n; i++) above_all += fabs(a[i]);
  int info = !isfinite(above_all);
  if (!info)
    dsyevr_("V", "V", "U", &n, a, &n, &bound, &above_all, &unused, &unused, &(double){0}, count, values, vectors, &n,
            support, work, &work_size, integers, &integer_count, &info, 1, 1, 1);
  REQUIRE(rt, info == 0, STBDDC_ERROR_NOT_FINITE, "an eigenproblem of %d rows has overflowed", n);
  return STBDDC_OK;
}

/* With a = R R', the eigenvalues are those of R' f R, and its eigenvector y gives a v = R y. */
stbddc_status dense_find_modes_above(Runtime *rt, int32_t size, double *a, double *f, double bound, int32_t *count)
{
  const int64_t n = size;
  SCOPED double *root = NULL, *transposed = NULL;
  ALLOCATE(rt, root, n * n);
  ALLOCATE(rt, transposed, n * n);
  symmetrise(n, a);
  symmetrise(n, f);
  int rank = 0;
  *count = 0;
  if (n) TRY(find_root(rt, size, a, root, &rank));
  if (!rank) return STBDDC_OK;
  for (int64_t i = 0; i < n; i++)
    for (int64_t k = 0; k < rank; k++) transposed[k * n + i] = root[i * n + k];
  lanes_multiply_dense(rt, n, n, f, n, rank, root, n, SET, a, rank);
  lanes_multiply_dense(rt, rank, n, transposed, n, rank, a, rank, SET, f, rank);
  double *vectors = root;
  TRY(find_eigenvectors(rt, rank, f, bound, vectors, count));
  for (int64_t k = 0; k < *count; k++)
    lanes_multiply_dense(rt, 1, rank, vectors + (*count - 1 - k) * rank, rank, n, transposed, n, SET, a + k * n, n);
  return STBDDC_OK;
}
