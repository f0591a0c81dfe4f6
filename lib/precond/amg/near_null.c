#include "precond/amg/near_null.h"
#include "base/buckets.h"

/* A vector is new on an aggregate if the constant and the vectors before it leave this part of its variation there. */
static const double NEW_PART = 0.1;
/* A smaller variation than this part of its values is rounding. */
static const double ROUNDING = 1e-10;
/* Fewer rows than this for each column would hardly be a coarsening. */
enum { ROWS_FOR_A_COLUMN = 2 };

stbddc_status near_null_find(const Decomposition *dec, const int32_t *dof_of_row, SpaceLevel *finest)
{
  const int n = dec->dimension, rotations = n > 1 && dec->component_count == n ? n * (n - 1) / 2 : 0;
  const int count = finest->near_null_count = dec->near_null_count ? dec->near_null_count : rotations;
  ALLOCATE(dec->grid->rt, finest->near_null, (int64_t)dec->owned * count);
  for (int64_t i = 0; i < dec->owned; i++)
    for (int v = 0; v < count; v++) {
      const int64_t d = dof_of_row[i];
      double *value = &finest->near_null[i * count + v];
      if (dec->near_null_count) *value = dec->near_null[d * count + v];
      else if (dec->components[d] == v) *value = -dec->coordinates[d * n + (v + 1) % n];
      else if (dec->components[d] == (v + 1) % n) *value = dec->coordinates[d * n + v];
    }
  return STBDDC_OK;
}

/* The vectors on one aggregate. */
typedef struct {
  const SpaceLevel *fine;
  const int32_t *rows;
  int32_t size;
  double *means; /* [vectors] */
  double *work;  /* [vectors][size] */
} Aggregate;

static double dot(int32_t size, const double *x, const double *y)
{
  double sum = 0;
  for (int32_t k = 0; k < size; k++) sum += x[k] * y[k];
  return sum;
}

/* Finds the means, and lists the new vectors by Gram-Schmidt. Returns their number. */
static int find_new_vectors(const Aggregate *a, int *vectors)
{
  const int64_t count = a->fine->near_null_count;
  int kept = 0;
  for (int v = 0; v < count; v++) {
    double *x = a->work + (int64_t)kept * a->size;
    for (int32_t k = 0; k < a->size; k++) a->means[v] += (x[k] = a->fine->near_null[a->rows[k] * count + v]) / a->size;
    for (int32_t k = 0; k < a->size; k++) x[k] -= a->means[v];
    const double variation = sqrt(dot(a->size, x, x));
    for (const double *y = a->work; y < x; y += a->size) {
      const double part = dot(a->size, x, y);
      for (int32_t k = 0; k < a->size; k++) x[k] -= part * y[k];
    }
    const double rest = sqrt(dot(a->size, x, x));
    if (rest <= fmax(NEW_PART * variation, ROUNDING * fabs(a->means[v])) || (kept + 2) * ROWS_FOR_A_COLUMN > a->size)
      continue;
    for (int32_t k = 0; k < a->size; k++) x[k] /= rest;
    vectors[kept++] = v;
  }
  return kept;
}

/* Each row gets the columns of its aggregate, which begin at first[aggregate]. */
static void fill_rows(const SpaceLevel *fine, const int32_t *aggregate, const int32_t *first, const int *vector_of,
                      const double *means, Sparse *tentative)
{
  const int64_t count = fine->near_null_count;
  for (int32_t i = 0, p = 0; i < tentative->rows; tentative->start[++i] = p)
    for (int32_t constant = first[aggregate[i]], c = constant; c < first[aggregate[i] + 1]; c++, p++) {
      tentative->index[p] = c;
      tentative->values[p] =
          c == constant ? 1 : fine->near_null[i * count + vector_of[c]] - means[constant * count + vector_of[c]];
    }
}

stbddc_status near_null_add_columns(const SpaceLevel *fine, Sparse *tentative, Coarsening *coarsening)
{
  Runtime *rt = space_runtime(fine);
  const int64_t count = coarsening->near_null_count = fine->near_null_count, rows = tentative->rows;
  SCOPED_BY(buckets_free) Buckets aggregates = {0};
  SCOPED_BY(sparse_free) Sparse wider = {0};
  SCOPED int32_t *first = NULL;
  SCOPED int *vector_of = NULL;
  SCOPED double *work = NULL;
  TRY(buckets_create(rt, tentative->columns, tentative->rows, tentative->index, &aggregates));
  ALLOCATE(rt, coarsening->near_null, rows * count);
  ALLOCATE(rt, first, aggregates.count + 1L);
  ALLOCATE(rt, vector_of, rows);
  ALLOCATE(rt, work, rows * count);
  int64_t entries = 0;
  for (int32_t a = 0; a < aggregates.count; a++) {
    const int32_t c = first[a];
    const Aggregate aggregate = {fine, aggregates.items + aggregates.start[a], buckets_size(&aggregates, a),
                                 coarsening->near_null + c * count, work};
    const int64_t component = coarsening->facts[c].component = fine->facts[aggregate.rows[0]].component;
    first[a + 1] = c + 1 + find_new_vectors(&aggregate, vector_of + c + 1);
    /* Only the host's components have vectors that vary, so these numbers are new on each level. */
    for (int32_t added = c + 1; added < first[a + 1]; added++)
      coarsening->facts[added].component =
          component + (int64_t)INT32_MAX * (1 + vector_of[added] + count * fine->depth);
    entries += (int64_t)aggregate.size * (first[a + 1] - c);
  }
  TRY(sparse_create(rt, tentative->rows, first[aggregates.count], entries, true, &wider));
  fill_rows(fine, tentative->index, first, vector_of, coarsening->near_null, &wider);
  SWAP(*tentative, wider);
  return STBDDC_OK;
}
