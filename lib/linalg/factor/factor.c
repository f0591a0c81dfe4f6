/* A = P L D U Q with unit triangles in panels, and P and Q as swaps of rows. */
#include "linalg/factor.h"
#include "linalg/factor/elimination.h"
#include "linalg/inverse_iteration.h"

/* A permutation as exchanges in place. Pivoting seldom leaves the diagonal, so there are few. */
typedef struct {
  int32_t count;
  int32_t (*pairs)[2];
} Swaps;

struct Factor {
  Runtime *rt;
  Ldu ldu;
  Swaps row_swaps, column_swaps;
  double condition;
  float *floats; /* NULL, or the inverse pivots, then the values of L, then those of U if it has its own */
};

/* The swaps that bring item order[i] to place i, found by walking round each cycle. */
static stbddc_status swaps_create(Runtime *rt, int32_t size, const int32_t *order, Swaps *swaps)
{
  int32_t moved = 0;
  for (int32_t i = 0; order && i < size; i++) moved += order[i] != i;
  if (moved == 0) return STBDDC_OK;
  SCOPED bool *placed = NULL;
  ALLOCATE(rt, placed, size);
  ALLOCATE(rt, swaps->pairs, moved);
  for (int32_t first = 0; first < size; first++) {
    for (int32_t i = first; !placed[first] && order[i] != first; i = order[i]) {
      placed[order[i]] = true;
      swaps->pairs[swaps->count][0] = i;
      swaps->pairs[swaps->count++][1] = order[i];
    }
  }
  return STBDDC_OK;
}

static void swap_rows(const int32_t *pair, size_t bytes, char *x)
{
  char kept[MAX_WIDTH * sizeof(double)];
  memcpy(kept, x + pair[0] * bytes, bytes);
  memcpy(x + pair[0] * bytes, x + pair[1] * bytes, bytes);
  memcpy(x + pair[1] * bytes, kept, bytes);
}

static void swaps_apply(const Swaps *swaps, size_t row_bytes, void *x)
{
  for (int32_t i = 0; i < swaps->count; i++) swap_rows(swaps->pairs[i], row_bytes, x);
}

static void swaps_undo(const Swaps *swaps, size_t row_bytes, void *x)
{
  for (int32_t i = swaps->count - 1; i >= 0; i--) swap_rows(swaps->pairs[i], row_bytes, x);
}

static const Panels *upper_panels(const Factor *factor)
{
  return factor->ldu.upper.size > 0 ? &factor->ldu.upper : &factor->ldu.lower;
}

static void solve_with(const Factor *factor, const Swaps *before, const Panels *first, const Panels *second,
                       const Swaps *after, int width, double *x)
{
  if (factor->ldu.lower.size == 0) return;
  const Kernels *kernels = kernels_for(factor->rt->isa, width);
  swaps_apply(before, width * sizeof *x, x);
  kernels->forward(first, first->values, x);
  kernels->backward(second, second->values, factor->ldu.inverse_pivots, x);
  swaps_undo(after, width * sizeof *x, x);
}

void factor_solve(const Factor *factor, int width, double *x)
{
  solve_with(factor, &factor->row_swaps, &factor->ldu.lower, upper_panels(factor), &factor->column_swaps, width, x);
}

/* U is stored as the lower triangle U', so the two triangles only change places. */
void factor_solve_transposed(const Factor *factor, int width, double *x)
{
  solve_with(factor, &factor->column_swaps, upper_panels(factor), &factor->ldu.lower, &factor->row_swaps, width, x);
}

stbddc_status factor_prune(Factor *factor, double error)
{
  Ldu *ldu = &factor->ldu;
  SCOPED double *sizes = NULL; /* of the rows and columns, as the pivots show them */
  SCOPED_BY(ldu_free) Ldu pruned = {0};
  ALLOCATE(factor->rt, sizes, ldu->lower.size);
  for (int32_t i = 0; i < ldu->lower.size; i++) sizes[i] = 1 / sqrt(fabs(ldu->inverse_pivots[i]));
  const double least = error / fmax(1, factor->condition);
  TRY(panels_prune(factor->rt, &ldu->lower, sizes, least, &pruned.lower));
  TRY(panels_prune(factor->rt, &ldu->upper, sizes, least, &pruned.upper));
  SWAP(ldu->lower, pruned.lower);
  SWAP(ldu->upper, pruned.upper);
  return STBDDC_OK;
}

static float *append_floats(int64_t count, const double *values, float *end)
{
  for (int64_t i = 0; i < count; i++) end[i] = (float)values[i];
  return end + count;
}

stbddc_status factor_add_floats(Factor *factor)
{
  const Ldu *ldu = &factor->ldu;
  ALLOCATE(factor->rt, factor->floats, ldu->lower.size + ldu->lower.value_count + ldu->upper.value_count);
  float *end = append_floats(ldu->lower.size, ldu->inverse_pivots, factor->floats);
  end = append_floats(ldu->lower.value_count, ldu->lower.values, end);
  append_floats(ldu->upper.value_count, ldu->upper.values, end);
  return STBDDC_OK;
}

void factor_solve_floats(const Factor *factor, int width, float *x)
{
  if (factor->ldu.lower.size == 0) return;
  const FloatKernels *kernels = float_kernels_for(factor->rt->isa, width);
  const Panels *lower = &factor->ldu.lower, *upper = upper_panels(factor);
  const float *values = factor->floats + lower->size;
  swaps_apply(&factor->row_swaps, width * sizeof *x, x);
  kernels->forward(lower, values, x);
  kernels->backward(upper, upper == lower ? values : values + lower->value_count, factor->floats, x);
  swaps_undo(&factor->column_swaps, width * sizeof *x, x);
}

double factor_condition(const Factor *factor)
{
  return factor->condition;
}

static stbddc_status read_triangles(void *reader, const Triangles *triangles)
{
  Factor *factor = reader;
  Runtime *rt = factor->rt;
  const int32_t size = triangles->size;
  TRY(panels_create(rt, size, triangles->lower, &factor->ldu.lower));
  if (triangles->upper != triangles->lower) TRY(panels_create(rt, size, triangles->upper, &factor->ldu.upper));
  ALLOCATE(rt, factor->ldu.inverse_pivots, size);
  for (int32_t j = 0; j < size; j++)
    factor->ldu.inverse_pivots[j] = 1 / (triangles->lower[j].values[0] * triangles->upper[j].values[0]);
  TRY(swaps_create(rt, size, triangles->row_order, &factor->row_swaps));
  return swaps_create(rt, size, triangles->column_order, &factor->column_swaps);
}

typedef struct {
  const Factor *factor;
  const Scaling *scaling;
} Equilibrated;

static void solve_equilibrated(const void *data, double *x)
{
  const Equilibrated *matrix = data;
  const int32_t size = matrix->factor->ldu.lower.size;
  for (int32_t i = 0; i < size; i++) x[i] /= matrix->scaling->rows[i];
  factor_solve(matrix->factor, 1, x);
  for (int32_t i = 0; i < size; i++) x[i] /= matrix->scaling->columns[i];
}

/* The size of a pivot would not do: rounding leaves the last pivot of a singular matrix far from zero if the matrix is
 * large or its coefficients jump. */
static stbddc_status estimate_condition(Factor *factor, const Scaling *scaling)
{
  SCOPED double *x = NULL;
  ALLOCATE(factor->rt, x, factor->ldu.lower.size);
  factor->condition =
      inverse_iteration(factor->ldu.lower.size, 2, solve_equilibrated, &(Equilibrated){factor, scaling}, x);
  return STBDDC_OK;
}

/* Leaves the factor empty if Cholesky meets a pivot that is not positive. */
static stbddc_status compute(Runtime *rt, const Sparse *a, bool symmetric, const char *name, Factor **result)
{
  SCOPED_BY(scaling_free) Scaling scaling = {0};
  ALLOCATE(rt, *result, 1);
  Factor *factor = *result;
  factor->rt = rt;
  if (a->rows == 0) return STBDDC_OK;
  TRY(scaling_create(rt, a, symmetric, name, &scaling));
  TRY(ldu_eliminate(rt, a, symmetric, &scaling, &factor->ldu));
  if (factor->ldu.lower.size == 0) {
    TRY(symmetric ? backend_cholesky(rt, a, name, read_triangles, factor)
                  : backend_lu(rt, a, &scaling, name, read_triangles, factor));
  }
  return estimate_condition(factor, &scaling);
}

static void discard(Factor **factor)
{
  factor_destroy(*factor);
  *factor = NULL;
}

stbddc_status factor_create(Runtime *rt, const Sparse *a, bool symmetric, const char *name, Factor **result)
{
  SCOPED_BY(discard) Factor *factor = NULL;
  *result = NULL;
  TRY(compute(rt, a, symmetric, name, &factor));
  REQUIRE(rt, factor->ldu.lower.size == a->rows, STBDDC_ERROR_SINGULAR, "%s is singular or not positive definite",
          name);
  REQUIRE(rt, factor->condition < SINGULAR_LIMIT, STBDDC_ERROR_SINGULAR, "%s is singular to rounding", name);
  SWAP(*result, factor);
  return STBDDC_OK;
}

bool factor_has_positive_diagonal(const Sparse *a)
{
  for (int32_t i = 0; i < a->rows; i++) {
    const int32_t place = sparse_find(a, i, i);
    if (place < 0 || a->values[place] <= 0) return false;
  }
  return true;
}

stbddc_status factor_create_if_definite(Runtime *rt, const Sparse *a, const char *name, Factor **result)
{
  SCOPED_BY(discard) Factor *factor = NULL;
  *result = NULL;
  if (!factor_has_positive_diagonal(a)) return STBDDC_OK;
  TRY(compute(rt, a, true, name, &factor));
  if (factor->ldu.lower.size == a->rows && factor->condition < SINGULAR_LIMIT) SWAP(*result, factor);
  return STBDDC_OK;
}

void factor_destroy(Factor *factor)
{
  if (!factor) return;
  ldu_free(&factor->ldu);
  memory_free(factor->row_swaps.pairs);
  memory_free(factor->column_swaps.pairs);
  memory_free(factor->floats);
  memory_free(factor);
}

int64_t factor_work(const Factor *factor)
{
  return factor->ldu.lower.value_count + upper_panels(factor)->value_count + factor->ldu.lower.size;
}
