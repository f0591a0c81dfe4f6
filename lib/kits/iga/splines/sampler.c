#include "kits/iga/splines/sampler.h"
#include "base/memory.h"

void sampler_update(Sampler *sampler)
{
  for (int k = 0; k < AXES; k++) {
    const Basis *basis = &sampler->splines->axis[k];
    const Points *points = &sampler->lattice->axis[k];
    for (int32_t i = 0; i < points->count; i++) {
      double values[ORDERS * (MAX_DEGREE + 1)];
      const int32_t first = basis_evaluate(basis, points->at[i], ORDERS - 1, values);
      for (int order = 0; order < ORDERS; order++) {
        Band *table = &sampler->table[k][order];
        table->first[i] = first;
        memcpy(band_row(table, i), values + order * table->width, sizeof *values * (size_t)table->width);
      }
    }
  }
}

/* The most points or coefficients that a block has along an axis. */
static int32_t widest_block(const Band *table, int32_t step)
{
  int32_t widest = step;
  for (int32_t from = 0; from < table->rows; from += step) {
    const Band rows = band_rows(table, from, MIN(step, table->rows - from));
    widest = MAX(widest, band_columns(&rows));
  }
  return widest;
}

stbddc_status sampler_create(Runtime *rt, const Splines *splines, const Lattice *lattice, Sampler *sampler)
{
  *sampler = (Sampler){.splines = splines, .lattice = lattice};
  for (int k = 0; k < AXES; k++)
    for (int order = 0; order < ORDERS; order++)
      TRY(band_create(rt, lattice->axis[k].count, splines->axis[k].degree + 1, &sampler->table[k][order]));
  sampler_update(sampler);
  int64_t room = 1;
  for (int k = 0; k < TIME; k++) room *= widest_block(&sampler->table[k][0], lattice->axis[k].step);
  for (int i = 0; i < 2; i++) ALLOCATE(rt, sampler->work[i], room);
  return STBDDC_OK;
}

void sampler_free(Sampler *sampler)
{
  for (int k = 0; k < AXES; k++)
    for (int order = 0; order < ORDERS; order++) band_free(&sampler->table[k][order]);
  for (int i = 0; i < 2; i++) RELEASE(sampler->work[i]);
}

/* The tables of one block and derivative, and the shape of the tensor as they are applied. */
typedef struct {
  Band table[3];
  int64_t inner[3], outer[3], coefficients;
} Plan;

static Plan plan_for(const Sampler *sampler, const Block *block, Derivative derivative)
{
  Plan plan = {.coefficients = 1};
  for (int k = 2; k >= 0; k--) {
    const int order = (derivative.a == k) + (derivative.b == k);
    plan.table[k] = band_rows(&sampler->table[k][order], block->from[k], block->size[k]);
    plan.outer[k] = plan.coefficients;
    plan.coefficients *= band_columns(&plan.table[k]);
  }
  for (int k = 0; k < 3; k++) plan.inner[k] = k ? plan.inner[k - 1] * block->size[k - 1] : 1;
  return plan;
}

/* Moves a block's coefficients between the layers and a compact array, weighted by the functions of time. */
static void transfer(const Sampler *sampler, const Plan *plan, int32_t time, Derivative derivative,
                     double *const *layers, bool to_layers, double *compact)
{
  const Band *in_time = sampler->table[TIME], *table = plan->table;
  const Basis *axis = sampler->splines->axis;
  const int32_t length = band_columns(&table[0]);
  for (int j = 0; j < in_time->width; j++) {
    double *layer = layers[in_time->first[time] + j], *line = compact;
    const double weight =
        derivative.value * band_row(&in_time[0], time)[j] + derivative.rate * band_row(&in_time[1], time)[j];
    for (int64_t z = 0; layer && z < band_columns(&table[2]); z++) {
      for (int64_t y = 0; y < band_columns(&table[1]); y++, line += length) {
        const int64_t row = (*table[2].first + z) * axis[1].count + *table[1].first + y;
        double *place = layer + row * axis[0].count + *table[0].first;
        add_scaled(length, weight, to_layers ? line : place, to_layers ? place : line);
      }
    }
  }
}

void sampler_evaluate(Sampler *sampler, const Block *block, Derivative derivative, double *const *layers,
                      double *values)
{
  const int dimension = sampler->splines->dimension;
  const Plan plan = plan_for(sampler, block, derivative);
  set_zero(plan.coefficients, sampler->work[0]);
  transfer(sampler, &plan, block->time, derivative, layers, false, sampler->work[0]);
  for (int k = 0; k < dimension; k++)
    band_multiply(&plan.table[k], plan.outer[k], plan.inner[k], sampler->work[k % 2], false,
                  k == dimension - 1 ? values : sampler->work[1 - k % 2]);
}

void sampler_test(Sampler *sampler, const Block *block, Derivative derivative, const double *values,
                  double *const *layers)
{
  const Plan plan = plan_for(sampler, block, derivative);
  for (int k = sampler->splines->dimension - 1; k >= 0; k--) {
    band_multiply_transposed(&plan.table[k], plan.outer[k], plan.inner[k], values, sampler->work[k % 2]);
    values = sampler->work[k % 2];
  }
  transfer(sampler, &plan, block->time, derivative, layers, true, sampler->work[0]);
}

void sampler_factor(Sampler *sampler)
{
  for (int k = 0; k < AXES; k++) band_factor(&sampler->table[k][0]);
}

void sampler_interpolate(const Sampler *sampler, const int32_t sizes[AXES], double *values)
{
  int64_t inner = 1, outer = (int64_t)sizes[0] * sizes[1] * sizes[2] * sizes[TIME];
  for (int k = 0; k < AXES && outer; inner *= sizes[k++]) {
    outer /= sizes[k];
    if (sizes[k] == sampler->table[k][0].rows) band_solve(&sampler->table[k][0], outer, inner, values);
  }
}
