#include "linalg/krylov/vector.h"
#include "base/parallel.h"
#include "linalg/kernels/kernels.h"
#include "linalg/lanes.h"

/* A chunk stays in the cache while many vectors meet it. A part is worth waking a thread for. */
enum { CHUNK = 4096, LEAST_PART = 8 * CHUNK, FLOAT_WIDTH = 8 };

/* A combination over `length` entries, if there is one, and then inner products with x over the first `owned`. */
typedef struct {
  Runtime *rt;
  int64_t length, owned;
  const Combination *combination;
  int dot_count;
  const double *const *dot_vectors;
  const double *x;
  double *partial_dots; /* [parts][dot_count] */
  const Norm *norm;     /* may be NULL */
} Pass;

int vector_parts(int64_t length)
{
  return (int)MAX(1, MIN(length / LEAST_PART, MAX_PARTS));
}

static void weigh_floats(float weight, int64_t count, const float *x, float *restrict weighted)
{
  for (int64_t first = 0; first < count; first += FLOAT_WIDTH)
    for (int64_t i = first; i < first + FLOAT_WIDTH; i++) weighted[i] = weight * (weight * x[i]);
}

/* weighted[i] = x[first + i] times the square of its weight. That square alone might be out of range. */
static void weigh_chunk(const Norm *norm, int64_t first, int64_t length, const double *x, double *restrict weighted)
{
  int64_t start = 0;
  for (const RowWeights *run = norm->runs; run < norm->runs + COUNT_OF(norm->runs);
       start += run->rows * run->width, run++) {
    const int64_t from = MAX(first, start), end = MIN(first + length, start + run->rows * run->width);
    if (from >= end || !run->values) continue;
    for (int64_t i = from, row = (from - start) / run->width; i < end; row++) {
      const double weight = run->values[row];
      const int64_t count = MIN(end, start + (row + 1) * run->width) - i;
      if (norm->in_floats)
        weigh_floats((float)weight, 2 * count, (const float *)(x + i), (float *)(weighted + i - first));
      else
        for (int64_t k = i; k < i + count; k++) weighted[k - first] = weight * (weight * x[k]);
      i += count;
    }
  }
}

/* The widest kernels that fit a run of floats, whose length counts doubles. */
static const FloatKernels *kernels_for_floats(const Runtime *rt, int64_t length)
{
  return float_kernels_for(rt->isa, 2 * length % MAX_WIDTH ? FLOAT_WIDTH : MAX_WIDTH);
}

static void add_dots(const Pass *pass, int64_t first, int64_t length, double *dots)
{
  _Alignas(64) double weighted[CHUNK];
  const bool has_weights = pass->norm && (pass->norm->runs[0].values || pass->norm->runs[1].values);
  if (has_weights) weigh_chunk(pass->norm, first, length, pass->x, weighted);
  const double *x = has_weights ? weighted : pass->x + first;
  if (pass->norm && pass->norm->in_floats)
    kernels_for_floats(pass->rt, length)
        ->dots(2 * first, 2 * (first + length), pass->dot_count, pass->dot_vectors, x, dots);
  else lanes_dots(pass->rt, first, length, pass->dot_count, pass->dot_vectors, x, dots);
}

static void combine(const Pass *pass, int64_t first, int64_t length)
{
  const Runtime *rt = pass->rt;
  const Combination *c = pass->combination;
  if (pass->norm && pass->norm->in_floats)
    kernels_for_floats(rt, length)
        ->combine(2 * first, 2 * (first + length), c->count, c->vectors, c->weights, c->scale, c->y);
  else lanes_combine(rt, first, length, c->count, c->vectors, c->weights, c->scale, c->y);
}

static stbddc_status run_part(void *data, int64_t part, int thread UNUSED)
{
  const Pass *pass = data;
  const int64_t chunks = divide_up(pass->length, CHUNK), parts = vector_parts(pass->length);
  for (int64_t chunk = chunks * part / parts; chunk < chunks * (part + 1) / parts; chunk++) {
    const int64_t first = chunk * CHUNK;
    if (pass->combination) combine(pass, first, MIN(CHUNK, pass->length - first));
    if (pass->dot_count && first < pass->owned)
      add_dots(pass, first, MIN(CHUNK, pass->owned - first), pass->partial_dots + part * pass->dot_count);
  }
  return STBDDC_OK;
}

static void run_with_dots(Pass *pass, double *dots)
{
  const int parts = vector_parts(pass->length), count = pass->dot_count;
  memset(pass->partial_dots, 0, sizeof(double) * (size_t)parts * (size_t)count);
  parallel_for(pass->rt, parts, run_part, pass);
  memset(dots, 0, sizeof(double) * (size_t)count);
  for (int part = 0; part < parts; part++)
    for (int j = 0; j < count; j++) dots[j] += pass->partial_dots[part * count + j];
}

void vector_combine(Runtime *rt, int64_t length, const Combination *combination)
{
  parallel_for(rt, vector_parts(length), run_part, &(Pass){.rt = rt, .length = length, .combination = combination});
}

void vector_combine_for(const KrylovProblem *problem, Combination combination)
{
  Pass pass = {problem->grid->rt, problem->length, .combination = &combination, .norm = &problem->norm};
  parallel_for(pass.rt, vector_parts(pass.length), run_part, &pass);
}

void vector_combine_own_dots(const KrylovProblem *problem, const Combination *combination, int count,
                             const double *const *vectors, double *scratch, double *dots)
{
  run_with_dots(&(Pass){problem->grid->rt, problem->length, problem->owned, combination, count, vectors, combination->y,
                        scratch, &problem->norm},
                dots);
}

double vector_combine_own_square(const KrylovProblem *problem, const Combination *combination)
{
  double scratch[MAX_PARTS], square;
  vector_combine_own_dots(problem, combination, 1, (const double *[]){combination->y}, scratch, &square);
  return square;
}

void vector_own_dots(Runtime *rt, int64_t owned, const Norm *norm, int count, const double *const *vectors,
                     const double *x, double *scratch, double *dots)
{
  run_with_dots(&(Pass){rt, owned, owned, NULL, count, vectors, x, scratch, norm}, dots);
}

void vector_dots(const Grid *grid, int64_t owned, const Norm *norm, int count, const double *const *vectors,
                 const double *x, double *scratch, double *dots)
{
  vector_own_dots(grid->rt, owned, norm, count, vectors, x, scratch, dots);
  if (grid->size > 1) comm_sum(grid->world, count, dots);
}

double vector_dot(const Grid *grid, int64_t owned, const double *x, const double *y)
{
  double scratch[MAX_PARTS], dot;
  vector_dots(grid, owned, NULL, 1, &x, y, scratch, &dot);
  return dot;
}

double vector_norm(const Grid *grid, int64_t owned, const Norm *norm, const double *x)
{
  double scratch[MAX_PARTS], square;
  vector_dots(grid, owned, norm, 1, &x, x, scratch, &square);
  return sqrt(square);
}

void vector_update(Runtime *rt, int64_t length, double weight, const double *x, double scale, double *y)
{
  vector_combine(rt, length, &(Combination){y, scale, 1, &x, &weight});
}
