#include "linalg/krylov/vector.h"

#include "base/parallel.h"
#include "linalg/lanes.h"

#include <math.h>
#include <string.h>

/* A chunk stays in the cache while many vectors meet it. A part is worth waking a thread for. */
enum { CHUNK = 4096, LEAST_PART = 8 * CHUNK };

/* A combination over `length` entries, if there is one, and then inner products with x over the first `owned`. */
typedef struct {
  Runtime *rt;
  int64_t length, owned;
  const Combination *combination;
  int dot_count;
  const double *const *dot_vectors;
  const double *x;
  double *partial_dots; /* [parts][dot_count] */
} Pass;

int vector_parts(int64_t length)
{
  return (int)MAX(1, MIN(length / LEAST_PART, MAX_PARTS));
}

static stbddc_status run_part(void *data, int64_t part, int thread)
{
  (void)thread;
  const Pass *pass = data;
  const Combination *c = pass->combination;
  const int64_t chunks = divide_up(pass->length, CHUNK), parts = vector_parts(pass->length);
  for (int64_t chunk = chunks * part / parts; chunk < chunks * (part + 1) / parts; chunk++) {
    const int64_t first = chunk * CHUNK;
    if (c)
      lanes_combine(pass->rt, first, MIN(CHUNK, pass->length - first), c->count, c->vectors, c->weights, c->scale,
                    c->y);
    if (pass->dot_count && first < pass->owned)
      lanes_dots(pass->rt, first, MIN(CHUNK, pass->owned - first), pass->dot_count, pass->dot_vectors, pass->x,
                 pass->partial_dots + part * pass->dot_count);
  }
  return STBDDC_OK;
}

static void run_with_dots(const Grid *grid, Pass *pass, double *dots)
{
  const int parts = vector_parts(pass->length), count = pass->dot_count;
  memset(pass->partial_dots, 0, sizeof(double) * (size_t)parts * (size_t)count);
  parallel_for(pass->rt, parts, run_part, pass);
  memset(dots, 0, sizeof(double) * (size_t)count);
  for (int part = 0; part < parts; part++)
    for (int j = 0; j < count; j++) dots[j] += pass->partial_dots[part * count + j];
  if (grid->size > 1) comm_sum(grid->world, count, dots);
}

void vector_combine(Runtime *rt, int64_t length, const Combination *combination)
{
  parallel_for(rt, vector_parts(length), run_part, &(Pass){.rt = rt, .length = length, .combination = combination});
}

double vector_combine_norm(const Grid *grid, int64_t length, int64_t owned, const Combination *combination)
{
  const double *y = combination->y;
  double scratch[MAX_PARTS], square;
  run_with_dots(grid, &(Pass){grid->rt, length, owned, combination, 1, &y, y, scratch}, &square);
  return sqrt(square);
}

void vector_dots(const Grid *grid, int64_t owned, int count, const double *const *vectors, const double *x,
                 double *scratch, double *dots)
{
  run_with_dots(grid, &(Pass){grid->rt, owned, owned, NULL, count, vectors, x, scratch}, dots);
}

double vector_dot(const Grid *grid, int64_t owned, const double *x, const double *y)
{
  double scratch[MAX_PARTS], dot;
  vector_dots(grid, owned, 1, &x, y, scratch, &dot);
  return dot;
}

void vector_update(Runtime *rt, int64_t length, double weight, const double *x, double scale, double *y)
{
  vector_combine(rt, length, &(Combination){y, scale, 1, &x, &weight});
}
