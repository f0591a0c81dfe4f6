#include "kits/iga/system/separable.h"

/* Adds a block's logarithms to their means over all axes but one. */
static void add_block(const Form *form, int64_t index, const Block *block, double time_share, const Coefficients *means)
{
  const Metric m = form_metric(form, index, block);
  const Points *axis = form->lattice.axis;
  for (int64_t p = 0; p < m.count; p++) {
    int32_t at[3];
    block_places(block, p, at);
    const double weight = axis[0].weights[at[0]] * axis[1].weights[at[1]] * axis[2].weights[at[2]];
    for (int term = 0; term <= m.dimension; term++) {
      double factor = term == VOLUME;
      for (int i = 0; term != VOLUME && i < m.dimension; i++) factor += pow(metric_inverse(&m, term - 1, i)[p], 2);
      const double part = weight * log(factor * metric_volume(&m)[p] / weight);
      means->factors[term][TIME][block->time] += part;
      for (int k = 0; k < MIN(m.dimension, TIME); k++)
        means->factors[term][k][at[k]] += time_share * part / axis[k].weights[at[k]];
    }
  }
}

/* Each time counts on the rank that owns its first layer. A fixed domain has one. */
static void add_own_times(const Form *form, const Coefficients *means)
{
  const Points *times = &form->lattice.axis[TIME];
  const Basis *basis = &form->map->splines.axis[TIME];
  const bool moves = form->map->domain == DOMAIN_MOVING;
  for (int32_t t = 0; t < (moves ? times->count : 1); t++) {
    if (!layers_owns(form->layers, sampler_first_layer(form->samplers, t))) continue;
    const double share = moves ? times->weights[t] / (basis_end(basis) - basis_start(basis)) : 1;
    for (int64_t index = 0; index < form->lattice.block_count; index++) {
      const Block block = lattice_block(&form->lattice, index, t);
      add_block(form, index, &block, share, means);
    }
  }
}

/* Leaves only the variation along a space axis, which the terms other than its conductivity then share. */
static void fit_axis(const Points *points, int dimension, int axis, const Coefficients *box)
{
  for (int term = 0; term <= dimension; term++) {
    double *factor = box->factors[term][axis], mean = 0;
    for (int32_t i = 0; i < points->count; i++) mean += points->weights[i] * factor[i];
    for (int32_t i = 0; i < points->count; i++) factor[i] -= mean;
    if (term != VOLUME && term != 1 + axis) add_scaled(points->count, 1, factor, box->factors[VOLUME][axis]);
  }
  for (int32_t i = 0; i < points->count; i++) box->factors[VOLUME][axis][i] /= dimension;
}

stbddc_status separable_fit(const Form *form, Coefficients *box)
{
  const Grid *grid = form->layers->grid;
  const Points *axis = form->lattice.axis;
  const int dimension = form->lattice.dimension;
  const int length = TERMS * (axis[0].count + axis[1].count + axis[2].count + axis[TIME].count);
  *box = (Coefficients){.scale = {1, 1, 1, 1}};
  ALLOCATE(grid->rt, box->storage, length);
  double *next = box->storage;
  for (int term = 0; term < TERMS; term++)
    for (int k = 0; k < AXES; next += axis[k++].count) box->factors[term][k] = next;
  add_own_times(form, box);
  TRY(grid_checkpoint(grid));
  comm_sum(grid->world, length, box->storage);
  for (int k = 0; k < dimension; k++) fit_axis(&axis[k], dimension, k, box);
  for (int term = 0; term < TERMS && form->map->domain != DOMAIN_MOVING; term++)
    for (int32_t t = 1; t < axis[TIME].count; t++) box->factors[term][TIME][t] = box->factors[term][TIME][0];
  for (int i = 0; i < length; i++) box->storage[i] = exp(box->storage[i]);
  return STBDDC_OK;
}
