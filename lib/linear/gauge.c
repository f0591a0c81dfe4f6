#include "linear/gauge.h"
#include "spacetime/norms.h"

stbddc_status gauge_create(const WindowOperator *a, const Run *run, Gauge *gauge)
{
  const Decomposition *dec = a->layout->decomposition;
  Runtime *rt = dec->grid->rt;
  *gauge = (Gauge){.a = a, .run = run};
  const int64_t count = gauge->component_count = gauge->a->layout->space->component_count;
  ALLOCATE(rt, gauge->components, count);
  ALLOCATE(rt, gauge->window_change, count);
  ALLOCATE(rt, gauge->weights, dec->free);
  ALLOCATE(rt, gauge->row_sizes, gauge->a->layout->space->free * row_sizes_width(gauge->a->layout->space));
  ALLOCATE(rt, gauge->step_norms, norms_length(&a->layout->slabs));
  ALLOCATE(rt, gauge->ranges, dec->total);
  ALLOCATE(rt, gauge->extremes, 4 * count);
  return STBDDC_OK;
}

void gauge_free(Gauge *gauge)
{
  RELEASE(gauge->components, gauge->window_change, gauge->weights, gauge->row_sizes, gauge->step_norms, gauge->ranges,
          gauge->extremes);
  *gauge = (Gauge){0};
}

static const double *row_of(const Gauge *gauge, int64_t dof)
{
  return gauge->row_sizes + dof * row_sizes_width(gauge->a->layout->space);
}

static const double *sizes_of(const Gauge *gauge, int64_t dof)
{
  return row_of(gauge, dof) + ROW_BY_COMPONENT;
}

stbddc_status gauge_size_rows(Gauge *gauge)
{
  const Decomposition *dec = gauge->a->layout->space;
  gauge->has_weights = false;
  TRY(window_row_sizes(gauge->a, gauge->row_sizes));
  double ratios[4] = {1, 0, 0, 0};
  for (int32_t d = 0; d < dec->free; d++) {
    const double *row = row_of(gauge, d), hold = row[ROW_HOLD];
    ratios[0] = MAX(ratios[0], hold > 0 ? sizes_of(gauge, d)[dec->components[d]] / hold : INFINITY);
    if (row[ROW_INEXACT] > 0) ratios[1] = MAX(ratios[1], hold > 0 ? row[ROW_INEXACT] / hold : INFINITY);
    ratios[2] = MAX(ratios[2], sizes_of(gauge, d)[dec->components[d]]);
    ratios[3] = MAX(ratios[3], 1 / sizes_of(gauge, d)[dec->components[d]]);
  }
  comm_max(dec->grid->world, 4, ratios);
  /* Without mass only the boundary holds most rows, from as far away as the mesh is large. */
  gauge->condition =
      !gauge->a->window.is_steady ? ratios[0] : fmax(ratios[2] * ratios[3], ratios[1]) * (double)dec->all_free;
  gauge->stiffness_ratio = ratios[0];
  gauge->inexactness = ratios[1];
  return STBDDC_OK;
}

void gauge_fill_rounding(const Gauge *gauge, double scale, double *load)
{
  const WindowLayout *layout = gauge->a->layout;
  const Decomposition *dec = gauge->a->layout->space;
  const int64_t width = layout->width;
  for (int stage = 0; stage < layout->stages->count; stage++)
    for (int32_t d = 0; d < dec->free; d++) {
      const double magnitude = scale * gauge->components[dec->components[d]].magnitude;
      double *row = load + stages_rows(layout->stages, stage)[d] * width;
      for (int64_t i = 0; i < width; i++) row[i] = DBL_EPSILON / 2 * row_of(gauge, d)[ROW_INEXACT] * magnitude;
    }
  layout_clear_padding(layout, gauge->a->window.steps, load);
}

void gauge_weigh(Gauge *gauge, bool is_plain)
{
  const Decomposition *dec = gauge->a->layout->space;
  const Stages *stages = gauge->a->layout->stages;
  double *units = gauge->extremes, largest_unit = 0, largest_size = 0;
  for (int c = 0; c < gauge->component_count; c++) {
    units[c] = fmax(gauge->components[c].change, gauge->components[c].error);
    largest_unit = fmax(largest_unit, units[c]);
  }
  const bool has_units = !is_plain && largest_unit > 0 && isfinite(largest_unit);
  for (int c = 0; c < gauge->component_count; c++) units[c] = has_units ? units[c] / largest_unit : 1;
  for (int32_t d = 0; d < dec->free; d++) {
    double size = 0;
    for (int c = 0; c < gauge->component_count; c++) size += sizes_of(gauge, d)[c] * units[c];
    largest_size = MAX(largest_size, size);
    /* The rows of a component that has not moved yet do not count. Its error estimate shows when it does. */
    for (int stage = 0; stage < stages->count; stage++)
      gauge->weights[stages_rows(stages, stage)[d]] = size > DBL_MIN ? 1 / size : 0;
  }
  gauge->has_weights = true;
  if (!is_plain) return;
  comm_max(dec->grid->world, 1, &largest_size);
  for (int32_t d = 0; d < gauge->a->layout->decomposition->free; d++) gauge->weights[d] = scale_to_one(largest_size);
}

/* Raises each component's spread and magnitude to those of the others, in the units in which its rows see them. */
static void add_coupling(Gauge *gauge)
{
  const Decomposition *dec = gauge->a->layout->space;
  const int count = gauge->component_count;
  double *spreads = gauge->extremes, *magnitudes = spreads + count;
  for (int c = 0; c < count; c++)
    spreads[c] = gauge->components[c].spread, magnitudes[c] = gauge->components[c].magnitude;
  for (int32_t d = 0; d < dec->free; d++) {
    const int own = dec->components[d];
    const double *sizes = sizes_of(gauge, d);
    for (int c = 0; sizes[own] > 0 && c < count; c++) {
      spreads[own] = MAX(spreads[own], sizes[c] / sizes[own] * gauge->components[c].spread);
      magnitudes[own] = MAX(magnitudes[own], sizes[c] / sizes[own] * gauge->components[c].magnitude);
    }
  }
  comm_max(dec->grid->world, 2 * count, spreads);
  for (int c = 0; c < count; c++)
    gauge->components[c].spread = spreads[c], gauge->components[c].magnitude = magnitudes[c];
}

void gauge_measure_solution(Gauge *gauge, const double *initial, const double *u)
{
  const WindowLayout *layout = gauge->a->layout;
  const Decomposition *dec = gauge->a->layout->space;
  const int64_t count = gauge->component_count;
  double *greatest = gauge->extremes, *minus_least = greatest + count;
  double *from_origin = minus_least + count, *from_initial = from_origin + count;
  for (int64_t i = 0; i < 4 * count; i++) gauge->extremes[i] = -INFINITY;
  if (u) layout_row_ranges(layout, gauge->a->window.steps, layout->decomposition->total, u, gauge->ranges);
  for (int stage = 0; stage < layout->stages->count; stage++)
    for (int32_t d = 0; d < dec->total; d++) {
      const int32_t row = stages_rows(layout->stages, stage)[d], c = dec->components[d];
      const double start = initial[row], origin = gauge->run->origin[dec->source[d]];
      const double low = u ? MIN(gauge->ranges[row][0], start) : start,
                   high = u ? MAX(gauge->ranges[row][1], start) : start;
      greatest[c] = MAX(greatest[c], high);
      minus_least[c] = MAX(minus_least[c], -low);
      from_origin[c] = MAX(from_origin[c], MAX(high - origin, origin - low));
      from_initial[c] = MAX(from_initial[c], MAX(high - start, start - low));
    }
  comm_max(dec->grid->world, 4 * (int)count, gauge->extremes);
  for (int c = 0; c < count; c++) {
    gauge->components[c].change = fmax(from_origin[c], gauge->run->total[c].change);
    gauge->components[c].spread = fmax(greatest[c] + minus_least[c], 0);
    gauge->components[c].magnitude = fmax(fmax(greatest[c], minus_least[c]), 0);
    gauge->window_change[c] = fmax(from_initial[c], 0);
  }
  if (count > 1) add_coupling(gauge);
}

double gauge_norm(Gauge *gauge, const double *residual)
{
  return layout_norm(gauge->a->layout, gauge->a->window.steps, gauge->weights, residual, gauge->step_norms);
}

double gauge_floor(const Gauge *gauge)
{
  const WindowLayout *layout = gauge->a->layout;
  const Decomposition *dec = gauge->a->layout->space;
  double largest = DBL_MIN, squares = 0;
  for (int c = 0; c < gauge->component_count; c++) largest = fmax(largest, gauge->components[c].magnitude);
  if (!isfinite(largest)) return 0;
  for (int32_t d = 0; d < dec->owned; d++) {
    const double *sizes = sizes_of(gauge, d), weight = gauge->weights[stages_rows(layout->stages, 0)[d]];
    const double size =
        weight * sizes[dec->components[d]] * (gauge->components[dec->components[d]].magnitude / largest);
    squares += size * size;
  }
  squares *= (double)slabs_held_steps(&layout->slabs, gauge->a->window.steps) * layout->stages->count;
  comm_sum(dec->grid->world, 1, &squares);
  return DBL_EPSILON * largest * sqrt(squares);
}

void gauge_add_error(Gauge *gauge, double factor, const double *error)
{
  const WindowLayout *layout = gauge->a->layout;
  const Decomposition *dec = gauge->a->layout->space;
  double *largest = gauge->extremes;
  memset(largest, 0, gauge->component_count * sizeof *largest);
  layout_row_ranges(layout, gauge->a->window.steps, layout->decomposition->free, error, gauge->ranges);
  for (int stage = 0; stage < layout->stages->count; stage++)
    for (int32_t d = 0; d < dec->free; d++) {
      const double *range = gauge->ranges[stages_rows(layout->stages, stage)[d]];
      largest[dec->components[d]] = MAX(largest[dec->components[d]], MAX(-range[0], range[1]));
    }
  comm_max(dec->grid->world, gauge->component_count, largest);
  for (int c = 0; c < gauge->component_count; c++)
    gauge->components[c].error += largest[c] > 0 ? factor * largest[c] : 0;
}
