#include "kits/iga/measures.h"
#include "base/index_map.h"

/* So many random sums are enough to give the size of a row to within a small factor. */
enum { SUMS_FOR_A_ROW = 8 };

/* The matrix is never assembled, so its rows are seen through products with random signs. The rows of one coefficient
 * in space are alike in all layers, and are measured together. */
stbddc_status find_row_weights(IgaSystem *system, bool is_plain, double *work, double *weights)
{
  const Layers *layers = &system->problem->layers;
  SCOPED double *sizes = NULL;
  ALLOCATE(layers->grid->rt, sizes, layers->size);
  TRY(grid_checkpoint(layers->grid));
  for (int64_t first = 0; first < SUMS_FOR_A_ROW; first += layers->count - 1) {
    const int64_t seed = (first * layers->count + layers->first) * layers->size;
    for (int64_t i = 0; i < layers->length; i++) work[i] = hash_integer((uint64_t)(seed + i)) % 2 ? 1 : -1;
    iga_system_apply(system, work, weights);
    for (int64_t at = 0; at < layers->length; at += layers->size)
      for (int64_t i = 0; i < layers->size; i++) sizes[i] = MAX(sizes[i], fabs(weights[at + i]));
  }
  comm_max(layers->grid->world, (int)layers->size, sizes);
  double largest = 0;
  for (int64_t i = 0; i < layers->size; i++) largest = MAX(largest, sizes[i]);
  for (int64_t at = 0; at < layers->length; at += layers->size)
    for (int64_t i = 0; i < layers->size; i++)
      weights[at + i] = sizes[i] > DBL_MIN ? 1 / (is_plain ? largest : sizes[i]) : 0;
  return STBDDC_OK;
}

static double largest_of(double largest, int64_t count, const double *weights, const double *x)
{
  for (int64_t i = 0; i < count; i++) {
    const double size = fabs(weights ? weights[i] * x[i] : x[i]);
    if (!(size <= largest)) largest = isnan(size) ? INFINITY : size;
  }
  return largest;
}

double largest_entry(const Layers *layers, const double *weights, const double *x)
{
  double largest = largest_of(0, layers->length, weights, x);
  comm_max(layers->grid->world, 1, &largest);
  return largest;
}

stbddc_status largest_value(const Discretisation *problem, const double *coefficients, double *largest)
{
  const Grid *grid = problem->layers.grid;
  if (!problem->map) {
    *largest = largest_entry(&problem->layers, NULL, coefficients);
    return STBDDC_OK;
  }
  double *const *layers = layers_near(&problem->layers, coefficients);
  SCOPED_BY(lattice_free) Lattice lattice = {0};
  SCOPED_BY(sampler_free) Sampler sampler = {0};
  SCOPED double *values = NULL;
  TRY(lattice_create(grid->rt, &problem->splines, (Rule){.kind = RULE_GREVILLE}, &lattice));
  TRY(sampler_create(grid->rt, &problem->splines, &lattice, &sampler));
  ALLOCATE(grid->rt, values, lattice.capacity);
  *largest = 0;
  for (int32_t t = problem->layers.first; t < problem->layers.end; t++) {
    const Block block = lattice_block(&lattice, 0, t);
    sampler_evaluate(&sampler, &block, along(NONE, NONE), layers, values);
    *largest = largest_of(*largest, block.count, NULL, values);
  }
  TRY(grid_checkpoint(grid));
  comm_max(grid->world, 1, largest);
  return STBDDC_OK;
}
