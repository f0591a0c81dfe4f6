#include "linalg/sweep.h"
#include "linalg/kernels/kernels.h"
#include "linalg/lanes.h"
#include "linalg/scaling.h"

/* All lanes of this many rows are done before the next, while their part of the matrix is at hand. */
enum { TILE_ROWS = 32 };

stbddc_status sweep_create(Runtime *rt, const Sparse *a, SweepPart part, bool unit_diagonal, Sweep *sweep)
{
  const bool lower = part != SWEEP_UPPER, upper = part != SWEEP_LOWER;
  int64_t count = 0;
  for (int32_t i = 0; i < a->rows; i++)
    for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) count += a->index[k] < i ? lower : a->index[k] > i && upper;
  sweep->backward = upper;
  ALLOCATE(rt, sweep->scale, a->rows);
  TRY(sparse_create(rt, a->rows, a->columns, count, true, &sweep->weights));
  Sparse *w = &sweep->weights;
  for (int32_t i = 0, end = 0; i < a->rows; w->start[++i] = end) {
    const double scale = sweep->scale[i] = unit_diagonal ? 1 : 1 / a->values[sparse_find(a, i, i)];
    for (int32_t k = a->start[i]; lower && k < a->start[i + 1] && a->index[k] < i; k++) {
      w->index[end] = a->index[k];
      w->values[end++] = -scale * a->values[k];
    }
    for (int32_t k = a->start[i + 1] - 1; upper && k >= a->start[i] && a->index[k] > i; k--) {
      w->index[end] = a->index[k];
      w->values[end++] = -scale * a->values[k];
    }
  }
  return STBDDC_OK;
}

void sweep_free(Sweep *sweep)
{
  sparse_free(&sweep->weights);
  RELEASE(sweep->scale);
}

void sweep_apply(const Runtime *rt, const Sweep *sweep, int64_t lanes, int64_t stride, const double *b, double *x)
{
  const int64_t rows = sweep->weights.rows;
  const int64_t tile = lanes <= MAX_WIDTH && lanes == lanes_width((int)lanes) ? rows : TILE_ROWS;
  for (int64_t done = 0; done < rows; done += tile) {
    const int64_t end = MIN(rows, done + tile);
    const int64_t first = sweep->backward ? rows - 1 - done : done, stop = sweep->backward ? rows - 1 - end : end;
    for (int64_t lane = 0, width = MAX_WIDTH; lane < lanes; lane += width) {
      while (width > lanes - lane) width /= 2;
      const Operands operands = {b + lane, x + lane, stride, stride, SET};
      kernels_for(rt->isa, (int)width)->sweep(&sweep->weights, sweep->scale, first, stop, &operands);
    }
  }
}

/* Eliminates within the pattern of row i. The rows above are finished. */
static void eliminate_row(Sparse *a, int32_t i, const int32_t *diagonal, double *restrict dense)
{
  for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) dense[a->index[k]] = a->values[k];
  for (int32_t k = a->start[i]; k < diagonal[i]; k++) {
    const int32_t j = a->index[k];
    const double multiplier = dense[j] /= a->values[diagonal[j]];
    /* Fill lands in entries of dense[] that this row never reads. */
    for (int32_t l = diagonal[j] + 1; l < a->start[j + 1]; l++) dense[a->index[l]] -= multiplier * a->values[l];
  }
  for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) a->values[k] = dense[a->index[k]];
}

stbddc_status ilu_create(Runtime *rt, Sparse *a, const char *name, const char *advice, Ilu *ilu)
{
  SCOPED int32_t *diagonal = NULL;
  SCOPED double *dense = NULL;
  ALLOCATE(rt, diagonal, a->rows);
  ALLOCATE(rt, dense, a->rows);
  for (int32_t i = 0; i < a->rows; i++) {
    diagonal[i] = sparse_find(a, i, i);
    const double before = diagonal[i] < 0 ? 0 : a->values[diagonal[i]];
    eliminate_row(a, i, diagonal, dense);
    REQUIRE(rt, diagonal[i] >= 0 && isfinite(dense[i]) && fabs(dense[i]) * SINGULAR_LIMIT > fabs(before),
            STBDDC_ERROR_SINGULAR, "the incomplete factorisation of %s breaks down at its row %d of %d; %s", name,
            i + 1, a->rows, advice);
  }
  TRY(sweep_create(rt, a, SWEEP_LOWER, true, &ilu->lower));
  return sweep_create(rt, a, SWEEP_UPPER, false, &ilu->upper);
}

void ilu_free(Ilu *ilu)
{
  sweep_free(&ilu->lower);
  sweep_free(&ilu->upper);
}

void ilu_solve(const Runtime *rt, const Ilu *ilu, int width, double *x)
{
  sweep_apply(rt, &ilu->lower, width, width, x, x);
  sweep_apply(rt, &ilu->upper, width, width, x, x);
}

/* The transpose of a sweep takes the rows the other way round, and each adds to those that it would have read. */
static void sweep_apply_transposed(const Sweep *sweep, int64_t width, double *x)
{
  const Sparse *weights = &sweep->weights;
  for (int32_t n = 0; n < weights->rows; n++) {
    const int32_t i = sweep->backward ? n : weights->rows - 1 - n;
    for (int32_t p = weights->start[i]; p < weights->start[i + 1]; p++)
      for (int lane = 0; lane < width; lane++)
        x[weights->index[p] * width + lane] += weights->values[p] * x[i * width + lane];
    for (int lane = 0; lane < width; lane++) x[i * width + lane] *= sweep->scale[i];
  }
}

void ilu_solve_transposed(const Ilu *ilu, int width, double *x)
{
  sweep_apply_transposed(&ilu->upper, width, x);
  sweep_apply_transposed(&ilu->lower, width, x);
}
