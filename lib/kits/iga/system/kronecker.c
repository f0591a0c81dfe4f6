#include "kits/iga/system/kronecker.h"
#include "base/parallel.h"
#include "kits/iga/splines/sampler.h"

enum { WORK_LAYERS = 3 };

/* The integrals of `factor` times the trial function's derivative of an order times value * v + slope * v'. */
static stbddc_status integrate(Runtime *rt, const Sampler *sampler, int axis, const double *factor, int order,
                               double value, double slope, Band *matrix)
{
  const Basis *basis = &sampler->splines->axis[axis];
  const Points *points = &sampler->lattice->axis[axis];
  const Band *table = sampler->table[axis];
  TRY(band_create(rt, basis->count, MIN(basis->count, 2 * basis->degree + 1), matrix));
  for (int32_t i = 0; i < basis->count; i++)
    matrix->first[i] = MIN(MAX(0, i - basis->degree), basis->count - matrix->width);
  for (int32_t q = 0; q < points->count; q++) {
    const int32_t first = table->first[q];
    for (int i = 0; i <= basis->degree; i++) {
      const double test = value * band_row(&table[0], q)[i] + slope * band_row(&table[1], q)[i];
      add_scaled(table->width, points->weights[q] * (factor ? factor[q] : 1) * test, band_row(&table[order], q),
                 band_row(matrix, first + i) + (first - matrix->first[first + i]));
    }
  }
  return STBDDC_OK;
}

stbddc_status kronecker_create(const Layers *layers, const Splines *splines, double delta, const Coefficients *box,
                               const Matrices *host, Kronecker *a)
{
  Runtime *rt = layers->grid->rt;
  *a = (Kronecker){.layers = layers, .host = host, .dimension = splines->dimension};
  SCOPED_BY(lattice_free) Lattice lattice = {0};
  SCOPED_BY(sampler_free) Sampler sampler = {0};
  TRY(lattice_create(rt, splines, MATRIX_RULE, &lattice));
  TRY(sampler_create(rt, splines, &lattice, &sampler));
  TRY(integrate(rt, &sampler, TIME, box->factors[VOLUME][TIME], 1, 1, delta, &a->w));
  for (int k = 0; k < MAX(a->dimension, 1); k++)
    TRY(integrate(rt, &sampler, TIME, box->factors[1 + k][TIME], 0, 1, delta, &a->z[k]));
  for (int k = 0; k < a->dimension; k++) {
    /* Every term has one matrix from the first axis, so that carries the volume's scale. */
    const double carried = k == 0 ? box->scale[VOLUME] : 1, own = box->scale[1 + k] * (carried / box->scale[VOLUME]);
    TRY(integrate(rt, &sampler, k, box->factors[VOLUME][k], 0, carried, 0, &a->mass[k]));
    TRY(integrate(rt, &sampler, k, box->factors[1 + k][k], 1, 0, own, &a->stiffness[k]));
  }
  ALLOCATE(rt, a->work, rt->threads * WORK_LAYERS * layers->size);
  return STBDDC_OK;
}

void kronecker_free(Kronecker *a)
{
  band_free(&a->w);
  for (int k = 0; k < 3; k++) {
    band_free(&a->z[k]);
    band_free(&a->mass[k]);
    band_free(&a->stiffness[k]);
  }
  RELEASE(a->work);
}

typedef struct {
  const Kronecker *a;
  double *const *x;
  double *y;
} Product;

/* y = M p + K q, which overwrites p and q. After each axis, q holds the term that still lacks its stiffness factor. */
static void multiply_in_box(const Kronecker *a, double *p, double *q, double *spare, double *y)
{
  int64_t inner = 1, outer = a->layers->size;
  for (int k = 0; k < a->dimension; inner *= a->mass[k++].rows) {
    const bool is_last = k == a->dimension - 1;
    double *sum = is_last ? y : spare;
    outer /= a->mass[k].rows;
    band_multiply(&a->mass[k], outer, inner, p, false, sum);
    band_multiply(&a->stiffness[k], outer, inner, q, true, sum);
    if (!is_last) band_multiply(&a->mass[k], outer, inner, q, false, p);
    spare = q, q = p, p = sum;
  }
}

static stbddc_status multiply_layer(void *data, int64_t item, int thread)
{
  const Product *product = data;
  const Kronecker *a = product->a;
  const int64_t size = a->layers->size;
  const int32_t row = a->layers->first + (int32_t)item, reach = a->layers->reach;
  double *p = a->work + thread * WORK_LAYERS * size, *q = p + size, *y = product->y + item * size;
  set_zero(2 * size, p);
  for (int32_t j = MAX(0, row - reach); j < MIN(a->layers->count, row + reach + 1); j++) {
    add_scaled(size, band_entry(&a->w, row, j), product->x[j], p);
    add_scaled(size, band_entry(a->z, row, j), product->x[j], q);
  }
  if (a->host) matrices_multiply(a->host, p, q, y);
  else multiply_in_box(a, p, q, q + size, y);
  return STBDDC_OK;
}

void kronecker_apply(const Kronecker *a, const double *x, double *y)
{
  const Layers *layers = a->layers;
  parallel_for(layers->grid->rt, layers->end - layers->first, multiply_layer, &(Product){a, layers_near(layers, x), y});
}
