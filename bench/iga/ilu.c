#include "ilu.h"

#include <math.h>
#include <time.h>

double processor_seconds(void)
{
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static double entry(const Kronecker *a, const int32_t i[3], const int32_t j[3])
{
  const double m0 = band_entry(&a->mass[0], i[0], j[0]), k0 = band_entry(&a->stiffness[0], i[0], j[0]);
  const double m1 = band_entry(&a->mass[1], i[1], j[1]), k1 = band_entry(&a->stiffness[1], i[1], j[1]);
  return band_entry(&a->w, i[2], j[2]) * m0 * m1 + band_entry(a->z, i[2], j[2]) * (k0 * m1 + m0 * k1);
}

stbddc_status assemble(const IgaSystem *system, Sparse *matrix)
{
  const Kronecker *a = &system->kronecker;
  const int32_t n = a->mass[0].rows - 2, times = a->w.rows - 1, p = a->layers->reach, rows = n * n * times;
  TRY(sparse_create(a->layers->grid->rt, rows, rows, rows * (int64_t)pow(2 * p + 1, 3), true, matrix));
  for (int32_t row = 0, place = 0; row < rows; matrix->start[++row] = place) {
    const int32_t i[3] = {1 + row % n, 1 + row / n % n, 1 + row / n / n};
    int32_t j[3];
    for (j[2] = MAX(1, i[2] - p); j[2] <= MIN(times, i[2] + p); j[2]++) {
      for (j[1] = MAX(1, i[1] - p); j[1] <= MIN(n, i[1] + p); j[1]++) {
        for (j[0] = MAX(1, i[0] - p); j[0] <= MIN(n, i[0] + p); j[0]++) {
          matrix->index[place] = ((j[2] - 1) * n + j[1] - 1) * n + j[0] - 1;
          matrix->values[place++] = entry(a, i, j);
        }
      }
    }
  }
  return STBDDC_OK;
}

typedef struct {
  const Sparse *a;
  double *lu;
  int32_t *diagonal;
} Ilu;

static void ilu_free(Ilu *ilu)
{
  memory_free(ilu->lu);
  memory_free(ilu->diagonal);
}

static stbddc_status factor(Runtime *rt, Ilu *ilu)
{
  const Sparse *a = ilu->a;
  SCOPED double *row = NULL;
  ALLOCATE(rt, row, a->rows);
  ALLOCATE(rt, ilu->lu, sparse_count(a));
  ALLOCATE(rt, ilu->diagonal, a->rows);
  /* The row is eliminated in a dense array, where fill lands in places that are never read back. */
  for (int32_t i = 0; i < a->rows; i++) {
    int32_t e;
    for (e = a->start[i]; e < a->start[i + 1]; e++) row[a->index[e]] = a->values[e];
    for (e = a->start[i]; a->index[e] < i; e++) {
      const int32_t k = a->index[e];
      const double multiplier = row[k] /= ilu->lu[ilu->diagonal[k]];
      for (int32_t f = ilu->diagonal[k] + 1; f < a->start[k + 1]; f++) row[a->index[f]] -= multiplier * ilu->lu[f];
    }
    ilu->diagonal[i] = e;
    for (e = a->start[i]; e < a->start[i + 1]; e++) ilu->lu[e] = row[a->index[e]];
  }
  return STBDDC_OK;
}

/* Four sums at once, so that memory and not the latency of additions sets the pace. */
static double sparse_dot(const double *values, const int32_t *index, int32_t from, int32_t to, const double *x)
{
  double sums[4] = {0};
  for (; from + 4 <= to; from += 4)
    for (int l = 0; l < 4; l++) sums[l] += values[from + l] * x[index[from + l]];
  for (; from < to; from++) sums[0] += values[from] * x[index[from]];
  return sums[0] + sums[1] + sums[2] + sums[3];
}

static stbddc_status multiply(void *self, const double *x, double *y)
{
  const Sparse *a = ((const Ilu *)self)->a;
  for (int32_t i = 0; i < a->rows; i++) y[i] = sparse_dot(a->values, a->index, a->start[i], a->start[i + 1], x);
  return STBDDC_OK;
}

static stbddc_status substitute(void *self, const double *b, double *x)
{
  const Ilu *ilu = self;
  const Sparse *a = ilu->a;
  for (int32_t i = 0; i < a->rows; i++) x[i] = b[i] - sparse_dot(ilu->lu, a->index, a->start[i], ilu->diagonal[i], x);
  for (int32_t i = a->rows - 1; i >= 0; i--)
    x[i] = (x[i] - sparse_dot(ilu->lu, a->index, ilu->diagonal[i] + 1, a->start[i + 1], x)) / ilu->lu[ilu->diagonal[i]];
  return STBDDC_OK;
}

stbddc_status solve_with_ilu(const Grid *grid, const Sparse *matrix, const double *b, double rtol, double *x,
                             KrylovResult *result, double *factor_seconds)
{
  SCOPED_BY(ilu_free) Ilu ilu = {.a = matrix};
  SCOPED_BY(krylov_work_free) KrylovWork work = {0};
  const double start = processor_seconds();
  TRY(factor(grid->rt, &ilu));
  *factor_seconds = processor_seconds() - start;
  const KrylovProblem problem = {grid, matrix->rows, matrix->rows, &ilu, multiply, substitute, .flexible = false};
  const KrylovSettings settings = {rtol * sqrt(vector_dot(grid, matrix->rows, b, b)), .max_iterations = 5000,
                                   .restart = 100};
  return krylov_solve(&problem, &settings, &work, b, x, result);
}
