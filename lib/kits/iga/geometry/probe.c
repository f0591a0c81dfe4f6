#include "kits/iga/geometry/probe.h"

/* How far outside a place may lie, against the size of the domain. */
static const double SLACK = 1e-10;

enum { NEWTON_STEPS = 60, SEEDS_TRIED = 8 };

stbddc_status probe_create(const stbddc_iga_map *map, Probe *probe)
{
  *probe = (Probe){.parameter = {0.5, 0.5, 0.5}};
  TRY(lattice_create(handle_runtime(map), &map->splines, (Rule){.kind = RULE_SINGLE}, &probe->lattice));
  probe->block = lattice_block(&probe->lattice, 0, 0);
  return geometry_create(map, &probe->lattice, WITH_METRIC, &probe->geometry);
}

void probe_free(Probe *probe)
{
  geometry_free(&probe->geometry);
  lattice_free(&probe->lattice);
  RELEASE(probe->seeds);
}

void probe_move(Probe *probe, double time, const double *parameter)
{
  for (int k = 0; k < MIN(probe->lattice.dimension, TIME); k++)
    *probe->lattice.axis[k].at = probe->parameter[k] = MIN(MAX(parameter[k], 0), 1);
  *probe->lattice.axis[TIME].at = time;
  sampler_update(&probe->geometry.sampler);
  geometry_compute(&probe->geometry, &probe->block);
}

static double distance(int dimension, const double *a, const double *b)
{
  double result = 0;
  for (int k = 0; k < dimension; k++) result = hypot(result, a[k] - b[k]);
  return result;
}

/* Newton's method, with steps that are short and stay in the cube. Returns whether it found the point. */
static bool approach(Probe *probe, double time, const double *start, const double *point)
{
  const double longest_step = 0.25, least_step = 4 * DBL_EPSILON;
  const Geometry *geometry = &probe->geometry;
  const int dimension = probe->lattice.dimension;
  probe_move(probe, time, start);
  for (int i = 0; i < NEWTON_STEPS; i++) {
    double before[3], next[3], step[3] = {0};
    for (int k = 0; k < dimension; k++)
      for (int j = 0; j < dimension; j++)
        step[k] += *metric_inverse(&geometry->metric, k, j) * (point[j] - geometry->points[j]);
    const double length = distance(dimension, step, (double[3]){0});
    if (!isfinite(length) || length <= least_step) break;
    for (int k = 0; k < 3; k++) {
      before[k] = probe->parameter[k];
      next[k] = before[k] + step[k] * MIN(1, longest_step / length);
    }
    probe_move(probe, time, next);
    if (distance(dimension, before, probe->parameter) <= least_step) break;
  }
  const stbddc_iga_map *map = geometry->map;
  return distance(dimension, point, geometry->points) <= SLACK * map->diameter + 16 * DBL_EPSILON * map->reach;
}

/* Writes the parameter of a seed, and returns the number of seeds. */
static int64_t seed_parameter(const Probe *probe, int64_t seed, double parameter[3])
{
  enum { PER_FUNCTION = 3, MOST = 48 };
  int64_t count = 1;
  for (int k = 0; k < 3; k++) {
    const int32_t functions = probe->geometry.map->splines.axis[k].count;
    const int n = functions == 1 ? 1 : MIN(PER_FUNCTION * functions, MOST);
    parameter[k] = ((double)(seed / count % n) + 0.5) / n;
    count *= n;
  }
  return count;
}

static stbddc_status sow_seeds(Probe *probe, double time, int64_t count)
{
  const int dimension = probe->lattice.dimension;
  ALLOCATE(handle_runtime(probe->geometry.map), probe->seeds, count * dimension);
  for (int64_t i = 0; i < count; i++) {
    double parameter[3];
    seed_parameter(probe, i, parameter);
    probe_move(probe, time, parameter);
    memcpy(probe->seeds + i * dimension, probe->geometry.points, sizeof(double) * (size_t)dimension);
  }
  return STBDDC_OK;
}

/* Starts from the last place, since hosts ask along lines, and then from the nearest seeds. */
static stbddc_status locate(Probe *probe, double time, const double *point)
{
  if (approach(probe, time, probe->parameter, point)) return STBDDC_OK;
  const int dimension = probe->lattice.dimension;
  double start[3], tried = -1;
  const int64_t count = seed_parameter(probe, 0, start);
  if (!probe->seeds) TRY(sow_seeds(probe, time, count));
  for (int attempt = 0; attempt < SEEDS_TRIED; attempt++) {
    double nearest = INFINITY;
    for (int64_t i = 0; i < count; i++) {
      const double away = distance(dimension, point, probe->seeds + i * dimension);
      if (away > tried && away < nearest) nearest = away, seed_parameter(probe, i, start);
    }
    if (approach(probe, time, start, point)) return STBDDC_OK;
    tried = nearest;
  }
  return FAIL(handle_runtime(probe->geometry.map), STBDDC_ERROR_ARGUMENT,
              "the point %s is outside the domain at time %g", point_text(dimension, point).text, time);
}

stbddc_status probe_visit(Probe *probe, double time, int kind, const double *place)
{
  if (kind == STBDDC_IGA_POINTS) return locate(probe, time, place);
  for (int k = 0; k < probe->lattice.dimension; k++)
    REQUIRE(handle_runtime(probe->geometry.map), place[k] >= -SLACK && place[k] <= 1 + SLACK, STBDDC_ERROR_ARGUMENT,
            "the parameter %s is outside the unit cube", point_text(probe->lattice.dimension, place).text);
  probe_move(probe, time, place);
  return STBDDC_OK;
}

stbddc_status places_check(const stbddc_iga_map *map, double *time, int64_t count, const double *places)
{
  Runtime *rt = handle_runtime(map);
  REQUIRE(rt, count >= 0 && count <= INT64_MAX / 64, STBDDC_ERROR_ARGUMENT, "the number of places is %lld",
          (long long)count);
  TRY(time_check(rt, &map->splines.axis[TIME], time));
  return reals_check(rt, "the places", count * map->splines.dimension, places);
}

/* Turns places of one kind into the other. */
static stbddc_status convert(const stbddc_iga_map *map, double time, int kind, int64_t count, const double *places,
                             double *results)
{
  TRY(call_local(map, HANDLE_IGA_MAP));
  SHIELD_HOST;
  TRY(places_check(map, &time, count, places));
  REQUIRE(handle_runtime(map), results || !count, STBDDC_ERROR_ARGUMENT, "the array for the results is NULL");
  const int dimension = map->splines.dimension;
  SCOPED_BY(probe_free) Probe probe = {0};
  TRY(probe_create(map, &probe));
  for (int64_t i = 0; i < count; i++) {
    TRY(probe_visit(&probe, time, kind, places + i * dimension));
    memcpy(results + i * dimension, kind == STBDDC_IGA_POINTS ? probe.parameter : probe.geometry.points,
           sizeof(double) * (size_t)dimension);
  }
  return STBDDC_OK;
}

stbddc_status stbddc_iga_map_evaluate(const stbddc_iga_map *map, double time, int64_t count, const double *parameters,
                                      double *points)
{
  return convert(map, time, STBDDC_IGA_PARAMETERS, count, parameters, points);
}

stbddc_status stbddc_iga_map_locate(const stbddc_iga_map *map, double time, int64_t count, const double *points,
                                    double *parameters)
{
  return convert(map, time, STBDDC_IGA_POINTS, count, points, parameters);
}
