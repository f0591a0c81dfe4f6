/* LU factors by UMFPACK. It reads columns, so it factors the transpose: its U' is our L, and its L' our U. The 32-bit
 * interface stops at 2 GB, hence the wide indices. */
#include "linalg/factor/backend.h"
#include <umfpack.h>

typedef SuiteSparse_long Long;

/* Compressed rows or columns, as UMFPACK takes and gives them. */
typedef struct {
  Long *start, *index;
  double *values;
} Compressed;

static stbddc_status compressed_create(Runtime *rt, int32_t n, Long count, Compressed *a)
{
  ALLOCATE(rt, a->start, (int64_t)n + 1);
  ALLOCATE(rt, a->index, count);
  ALLOCATE(rt, a->values, count);
  return STBDDC_OK;
}

static void compressed_free(Compressed *a)
{
  RELEASE(a->start, a->index, a->values);
}

static stbddc_status check(Runtime *rt, Long status, const char *name, int32_t size)
{
  REQUIRE(rt, status != UMFPACK_ERROR_out_of_memory, STBDDC_ERROR_MEMORY, "out of memory while factoring %s (%d rows)",
          name, size);
  REQUIRE(rt, status != UMFPACK_WARNING_singular_matrix, STBDDC_ERROR_SINGULAR, "%s is singular", name);
  REQUIRE(rt, status == UMFPACK_OK, STBDDC_ERROR_INTERNAL, "UMFPACK failed on %s with status %d", name, (int)status);
  return STBDDC_OK;
}

static void set_controls(const Sparse *a, double *control)
{
  umfpack_dl_defaults(control);
  control[UMFPACK_PRL] = 0;
  control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
  control[UMFPACK_FIXQ] = 1;
  control[UMFPACK_SINGLETONS] = 0;
  control[UMFPACK_SYM_PIVOT_TOLERANCE] = PIVOT_THRESHOLD;
  control[UMFPACK_SCALE] = UMFPACK_SCALE_NONE;
  /* With a given order its own first guess at the memory is a bound for A'A, far too much. It grows as needed. */
  control[UMFPACK_ALLOC_INIT] = -8.0 * sparse_count(a) - 1;
}

static stbddc_status factor_scaled(Runtime *rt, const Sparse *a, const Scaling *scaling, const char *name,
                                   void **numeric)
{
  const int32_t n = a->rows;
  SCOPED_BY(compressed_free) Compressed b = {0};
  SCOPED Long *order = NULL;
  TRY(compressed_create(rt, n, sparse_count(a), &b));
  ALLOCATE(rt, order, n);
  for (int32_t i = 0; i < n; i++) {
    order[i] = i;
    b.start[i + 1] = a->start[i + 1];
    for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) {
      b.index[k] = a->index[k];
      b.values[k] = scaling->rows[i] * a->values[k] * scaling->columns[a->index[k]];
    }
  }
  double control[UMFPACK_CONTROL];
  set_controls(a, control);
  SCOPED_BY(umfpack_dl_free_symbolic) void *symbolic = NULL;
  TRY(check(rt, umfpack_dl_qsymbolic(n, n, b.start, b.index, b.values, order, &symbolic, control, NULL), name, n));
  return check(rt, umfpack_dl_numeric(b.start, b.index, b.values, symbolic, numeric, control, NULL), name, n);
}

/* One of our two triangles, and the order of the rows or columns of A that its rows stand for. */
typedef struct {
  Column *columns;
  int32_t *rows, *order;
  double *values;
} Triangle;

static void triangle_free(Triangle *triangle)
{
  memory_free(triangle->columns);
  memory_free(triangle->rows);
  memory_free(triangle->order);
  memory_free(triangle->values);
}

/* Turns a lower triangle by rows into columns, and takes the scaling out of its rows. */
static stbddc_status triangle_from_rows(Runtime *rt, int32_t n, const Compressed *by_rows, const Long *order,
                                        const double *scale, Triangle *triangle)
{
  const Long count = by_rows->start[n];
  SCOPED Long *cursor = NULL;
  ALLOCATE(rt, cursor, (int64_t)n + 1);
  ALLOCATE(rt, triangle->columns, n);
  ALLOCATE(rt, triangle->order, n);
  ALLOCATE(rt, triangle->rows, count);
  ALLOCATE(rt, triangle->values, count);
  for (Long k = 0; k < count; k++) cursor[by_rows->index[k] + 1]++;
  for (int32_t j = 0; j < n; j++) {
    triangle->columns[j] = (Column){triangle->rows + cursor[j], triangle->values + cursor[j], (int32_t)cursor[j + 1]};
    cursor[j + 1] += cursor[j];
  }
  for (int32_t i = 0; i < n; i++) {
    triangle->order[i] = (int32_t)order[i];
    const double unscale = 1 / scale[order[i]];
    for (Long k = by_rows->start[i], end = by_rows->start[i + 1]; k < end; k++) {
      const Long place = cursor[by_rows->index[k]]++;
      triangle->rows[place] = i;
      triangle->values[place] = unscale * by_rows->values[k];
    }
  }
  return STBDDC_OK;
}

static stbddc_status extract(Runtime *rt, void *numeric, const Scaling *scaling, const char *name, Triangle *lower,
                             Triangle *upper)
{
  Long l_count = 0, u_count = 0, rows = 0, columns = 0, pivots = 0;
  TRY(check(rt, umfpack_dl_get_lunz(&l_count, &u_count, &rows, &columns, &pivots, numeric), name, 0));
  const int32_t n = (int32_t)rows;
  SCOPED_BY(compressed_free) Compressed t = {0};
  SCOPED Long *order = NULL;
  TRY(compressed_create(rt, n, MAX(l_count, u_count), &t));
  ALLOCATE(rt, order, n);
  Long status =
      umfpack_dl_get_numeric(NULL, NULL, NULL, t.start, t.index, t.values, NULL, order, NULL, NULL, NULL, numeric);
  TRY(check(rt, status, name, n));
  TRY(triangle_from_rows(rt, n, &t, order, scaling->rows, lower));
  status = umfpack_dl_get_numeric(t.start, t.index, t.values, NULL, NULL, NULL, order, NULL, NULL, NULL, NULL, numeric);
  TRY(check(rt, status, name, n));
  return triangle_from_rows(rt, n, &t, order, scaling->columns, upper);
}

stbddc_status backend_lu(Runtime *rt, const Sparse *a, const Scaling *scaling, const char *name, FactorReader read,
                         void *reader)
{
  SCOPED_BY(umfpack_dl_free_numeric) void *numeric = NULL;
  SCOPED_BY(triangle_free) Triangle lower = {0}, upper = {0};
  TRY(factor_scaled(rt, a, scaling, name, &numeric));
  TRY(extract(rt, numeric, scaling, name, &lower, &upper));
  umfpack_dl_free_numeric(&numeric);
  return read(reader, &(Triangles){a->rows, lower.columns, upper.columns, lower.order, upper.order});
}
