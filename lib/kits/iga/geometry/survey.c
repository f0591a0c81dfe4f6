/* What kind of domain a map describes, and whether it folds. */
#include "kits/iga/geometry/probe.h"

/* What interpolation and the division by weights leave of an exact coordinate, against the largest. */
static const double ROUNDING = 256 * DBL_EPSILON;

static double coordinate(const stbddc_iga_map *map, int k, int64_t i)
{
  return map_component(map, k)[0][i] / map_component(map, map->splines.dimension)[0][i];
}

static void measure(stbddc_iga_map *map)
{
  const int64_t count = map->splines.layer * map->splines.axis[TIME].count;
  for (int k = 0; k < map->splines.dimension; k++) {
    double lowest = INFINITY, highest = -INFINITY;
    for (int64_t i = 0; i < count; i++) {
      lowest = MIN(lowest, coordinate(map, k, i));
      highest = MAX(highest, coordinate(map, k, i));
    }
    map->edges[k] = highest - lowest;
    map->diameter = hypot(map->diameter, map->edges[k]);
    map->reach = MAX(map->reach, MAX(-lowest, highest));
  }
}

/* The rounding of coordinate k. Each has its own, since a domain may be far thinner than it is long. */
static double tolerance(const stbddc_iga_map *map, int k)
{
  return ROUNDING * (fabs(coordinate(map, k, 0)) + map->edges[k]);
}

static bool moves(const stbddc_iga_map *map)
{
  const int dimension = map->splines.dimension;
  const int64_t layer = map->splines.layer;
  const double *weights = map_component(map, dimension)[0];
  for (int64_t i = layer; i < layer * map->splines.axis[TIME].count; i++) {
    if (weights[i] != weights[i % layer]) return true;
    for (int k = 0; k < dimension; k++)
      if (fabs(coordinate(map, k, i) - coordinate(map, k, i % layer)) > tolerance(map, k)) return true;
  }
  return false;
}

/* A linear function has its values at the Greville points as coefficients. */
static bool is_box(const stbddc_iga_map *map)
{
  int64_t stride = 1;
  for (int k = 0; k < map->splines.dimension; stride *= map->splines.axis[k++].count) {
    const Basis *basis = &map->splines.axis[k];
    for (int64_t i = 0; i < map->splines.layer; i++) {
      const double linear = map->edges[k] * basis_greville(basis, (int32_t)(i / stride % basis->count));
      if (fabs(coordinate(map, k, i) - coordinate(map, k, 0) - linear) > tolerance(map, k)) return false;
    }
  }
  return !map->is_rational;
}

static stbddc_status find_orientation(stbddc_iga_map *map)
{
  Runtime *rt = handle_runtime(map);
  SCOPED_BY(probe_free) Probe probe = {0};
  TRY(probe_create(map, &probe));
  map->determinant = 1;
  probe_move(&probe, basis_start(&map->splines.axis[TIME]), (double[]){0.5, 0.5, 0.5});
  map->determinant = probe.geometry.least_volume;
  double box = 1;
  for (int k = 0; k < map->splines.dimension; k++) box *= map->edges[k];
  REQUIRE(rt, isfinite(map->determinant) && fabs(map->determinant) > ROUNDING * box, STBDDC_ERROR_ARGUMENT,
          "the map folds or has no volume: its Jacobian determinant is %g at the centre, at the start",
          map->determinant);
  return STBDDC_OK;
}

/* The determinant may vanish here, as it does at the corners of a disc. At quadrature points it may not. */
static stbddc_status look_for_folds(const stbddc_iga_map *map)
{
  const double least = -1e-9;
  const Grid *grid = handle_grid(map);
  SCOPED_BY(lattice_free) Lattice lattice = {0};
  SCOPED_BY(geometry_free) Geometry geometry = {0};
  TRY(lattice_create(grid->rt, &map->splines, (Rule){.kind = RULE_EVEN, .block_points = CACHED_POINTS}, &lattice));
  TRY(geometry_create(map, &lattice, WITH_METRIC, &geometry));
  const int64_t times = map->domain == DOMAIN_MOVING ? lattice.axis[TIME].count : 1,
                count = times * lattice.block_count;
  for (int64_t i = count * grid->rank / grid->size; i < count * (grid->rank + 1) / grid->size; i++) {
    const Block block = lattice_block(&lattice, i % lattice.block_count, (int32_t)(i / lattice.block_count));
    geometry_compute(&geometry, &block);
    TRY(geometry_require_volume(&geometry, &block, least));
  }
  return STBDDC_OK;
}

stbddc_status map_survey(stbddc_iga_map *map)
{
  measure(map);
  map->domain = moves(map) ? DOMAIN_MOVING : is_box(map) ? DOMAIN_BOX : DOMAIN_FIXED;
  TRY(find_orientation(map));
  return map->domain == DOMAIN_BOX ? STBDDC_OK : look_for_folds(map);
}
