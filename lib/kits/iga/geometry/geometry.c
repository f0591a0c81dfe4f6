#include "kits/iga/geometry/geometry.h"

/* Derivatives are numbered by the directions a <= b that they are taken in: the space axes, then `dimension` for time,
 * or NONE. */
static int jet_number(int dimension, int a, int b)
{
  return a == NONE ? 1 + b : 2 + dimension + b * (b + 1) / 2 + a;
}

static int jet_count(int dimension, Detail detail)
{
  if (detail == WITH_DRIFT_GRADIENT) return jet_number(dimension, dimension, dimension);
  return detail == WITH_METRIC ? dimension + 2 : 1;
}

static double *jet(const Geometry *geometry, int component, int a, int b)
{
  const int dimension = geometry->metric.dimension;
  const int number = component * jet_count(dimension, geometry->detail) + jet_number(dimension, MIN(a, b), MAX(a, b));
  return geometry->jets + number * geometry->sampler.lattice->capacity;
}

stbddc_status geometry_create(const stbddc_iga_map *map, const Lattice *lattice, Detail detail, Geometry *geometry)
{
  Runtime *rt = handle_runtime(map);
  const int dimension = map->splines.dimension;
  const bool moves = map->domain == DOMAIN_MOVING;
  *geometry = (Geometry){.map = map,
                         .detail = moves ? detail : MIN(detail, WITH_METRIC),
                         .metric = {.dimension = dimension, .moves = moves}};
  TRY(sampler_create(rt, &map->splines, lattice, &geometry->sampler));
  ALLOCATE(rt, geometry->jets, (dimension + 1) * jet_count(dimension, geometry->detail) * lattice->capacity);
  ALLOCATE(rt, geometry->points, dimension * lattice->capacity);
  if (detail != WITH_POINTS) ALLOCATE(rt, geometry->metric.fields, metric_fields(dimension, moves) * lattice->capacity);
  return STBDDC_OK;
}

void geometry_free(Geometry *geometry)
{
  sampler_free(&geometry->sampler);
  RELEASE(geometry->jets, geometry->points, geometry->metric.fields);
}

/* Leibniz's rule on X = w x, solved for the highest derivative of x. The lower ones are in place already. */
static void divide_by_weight(Geometry *geometry, int64_t count, int k, int a, int b)
{
  const int w = geometry->metric.dimension;
  double *x = jet(geometry, k, a, b);
  if (b != NONE) add_product(count, -1, jet(geometry, k, NONE, NONE), jet(geometry, w, a, b), x);
  if (a != NONE) {
    add_product(count, -1, jet(geometry, k, NONE, a), jet(geometry, w, NONE, b), x);
    add_product(count, -1, jet(geometry, k, NONE, b), jet(geometry, w, NONE, a), x);
  }
  const double *weight = jet(geometry, w, NONE, NONE);
  for (int64_t i = 0; i < count; i++) x[i] /= weight[i];
}

static void compute_jet(Geometry *geometry, const Block *block, int a, int b)
{
  const stbddc_iga_map *map = geometry->map;
  const int dimension = map->splines.dimension;
  const Derivative derivative = b == dimension ? rate_along(a) : along(a, b);
  for (int k = 0; k < dimension + map->is_rational; k++)
    sampler_evaluate(&geometry->sampler, block, derivative, map_component(map, k), jet(geometry, k, a, b));
  for (int k = 0; map->is_rational && k < dimension; k++) divide_by_weight(geometry, block->count, k, a, b);
}

/* Returns the determinant. The axes that are not in use get the identity, so that one formula serves. */
static double invert_jacobian(const Metric *metric, double *jacobian[3][3], int64_t point)
{
  double j[3][3], cofactor[3][3];
  for (int r = 0; r < 3; r++)
    for (int c = 0; c < 3; c++) j[r][c] = jacobian[r][c] ? jacobian[r][c][point] : r == c;
  for (int r = 0; r < 3; r++)
    for (int c = 0; c < 3; c++)
      cofactor[r][c] = j[(r + 1) % 3][(c + 1) % 3] * j[(r + 2) % 3][(c + 2) % 3] -
                       j[(r + 1) % 3][(c + 2) % 3] * j[(r + 2) % 3][(c + 1) % 3];
  const double determinant = j[0][0] * cofactor[0][0] + j[0][1] * cofactor[0][1] + j[0][2] * cofactor[0][2];
  for (int r = 0; r < 3; r++)
    for (int c = 0; c < 3; c++)
      if (jacobian[r][c]) metric_inverse(metric, c, r)[point] = cofactor[r][c] / determinant;
  return determinant;
}

static void compute_volume_and_inverse(Geometry *geometry, const Block *block)
{
  const Metric *metric = &geometry->metric;
  const Points *axis = geometry->sampler.lattice->axis;
  double *jacobian[3][3] = {{NULL}};
  for (int i = 0; i < metric->dimension; i++)
    for (int k = 0; k < metric->dimension; k++) jacobian[i][k] = jet(geometry, i, NONE, k);
  int64_t i = 0;
  for (int32_t z = block->from[2]; z < block->from[2] + block->size[2]; z++) {
    for (int32_t y = block->from[1]; y < block->from[1] + block->size[1]; y++) {
      for (int32_t x = block->from[0]; x < block->from[0] + block->size[0]; x++, i++) {
        const double determinant = invert_jacobian(metric, jacobian, i);
        const double relative = determinant / geometry->map->determinant;
        metric_volume(metric)[i] = fabs(determinant) * axis[0].weights[x] * axis[1].weights[y] * axis[2].weights[z];
        if (i == 0 || relative < geometry->least_volume) geometry->least_volume = relative, geometry->least_at = i;
      }
    }
  }
}

/* J c = dx/dt gives c for l = NONE. Its derivative along l gives J dc/dy_l = d(dx/dt)/dy_l - (dJ/dy_l) c. */
static void compute_drift(Geometry *geometry, int l)
{
  const Metric *metric = &geometry->metric;
  const int dimension = metric->dimension;
  for (int i = 0; l != NONE && i < dimension; i++)
    for (int k = 0; k < dimension; k++)
      add_product(metric->count, -1, jet(geometry, i, l, k), metric_drift(metric, k), jet(geometry, i, l, dimension));
  for (int k = 0; k < dimension; k++) {
    double *result = l == NONE ? metric_drift(metric, k) : metric_drift_gradient(metric, k, l);
    set_zero(metric->count, result);
    for (int i = 0; i < dimension; i++)
      add_product(metric->count, 1, metric_inverse(metric, k, i), jet(geometry, i, l, dimension), result);
  }
}

void geometry_compute(Geometry *geometry, const Block *block)
{
  Metric *metric = &geometry->metric;
  const int dimension = metric->dimension;
  metric->count = block->count;
  compute_jet(geometry, block, NONE, NONE);
  for (int k = 0; k < dimension; k++) {
    const double *x = jet(geometry, k, NONE, NONE);
    for (int64_t i = 0; i < block->count; i++) geometry->points[i * dimension + k] = x[i];
  }
  if (geometry->detail == WITH_POINTS) return;
  const int last = geometry->detail == WITH_DRIFT_GRADIENT ? dimension - 1 : NONE;
  for (int a = NONE; a <= last; a++)
    for (int b = MAX(a, 0); b < dimension + metric->moves; b++) compute_jet(geometry, block, a, b);
  compute_volume_and_inverse(geometry, block);
  for (int l = NONE; metric->moves && l <= last; l++) compute_drift(geometry, l);
}

stbddc_status geometry_require_volume(const Geometry *geometry, const Block *block, double least)
{
  const int dimension = geometry->metric.dimension;
  REQUIRE(handle_runtime(geometry->map), geometry->least_volume > least, STBDDC_ERROR_ARGUMENT,
          "the map folds: at the point %s and time %g its Jacobian determinant is %.3g, but it starts as %.3g at the "
          "centre",
          point_text(dimension, geometry->points + geometry->least_at * dimension).text,
          lattice_time(geometry->sampler.lattice, block), geometry->least_volume * geometry->map->determinant,
          geometry->map->determinant);
  return STBDDC_OK;
}

stbddc_status geometry_compute_regular(Geometry *geometry, const Block *block)
{
  geometry_compute(geometry, block);
  return geometry_require_volume(geometry, block, LEAST_REGULAR_VOLUME);
}

void metric_differentiate(const Metric *metric, Sampler *sampler, const Block *block, double *const *layers,
                          double *work, double *derivatives)
{
  const int64_t count = block->count;
  double *rate = derivatives + metric->dimension * count;
  set_zero(metric->dimension * count, derivatives);
  sampler_evaluate(sampler, block, rate_along(NONE), layers, rate);
  for (int k = 0; k < metric->dimension; k++) {
    sampler_evaluate(sampler, block, along(k, NONE), layers, work);
    for (int i = 0; i < metric->dimension; i++)
      add_product(count, 1, metric_inverse(metric, k, i), work, derivatives + i * count);
    if (metric->moves) add_product(count, -1, metric_drift(metric, k), work, rate);
  }
}
