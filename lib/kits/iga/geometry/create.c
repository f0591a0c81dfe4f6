/* The ways to make a map. */
#include "base/index_map.h"
#include "comm/room.h"
#include "kits/iga/geometry/map.h"
#include "kits/iga/splines/sampler.h"

static void map_free_members(void *handle)
{
  stbddc_iga_map *map = handle;
  splines_free(&map->splines);
  memory_free(map->control);
  memory_free(map->layers);
}

void map_release(stbddc_iga_map *map)
{
  handle_release(map, map_free_members);
}

stbddc_status stbddc_iga_map_destroy(stbddc_iga_map **map)
{
  return handle_destroy(map, HANDLE_IGA_MAP, map_free_members);
}

static stbddc_status dimension_check(Runtime *rt, int dimension)
{
  REQUIRE(rt, dimension >= 1 && dimension <= 3, STBDDC_ERROR_ARGUMENT,
          "the dimension of space is %d, but must be 1, 2 or 3", dimension);
  return STBDDC_OK;
}

static stbddc_status map_begin(stbddc_context *context, int dimension, stbddc_iga_map **map)
{
  TRY(dimension_check(&context->rt, dimension));
  ALLOCATE(&context->rt, *map, 1);
  handle_init(&(*map)->handle, HANDLE_IGA_MAP, context);
  return STBDDC_OK;
}

static double control_count(const stbddc_iga_map *map)
{
  return (double)map->splines.layer * map->splines.axis[TIME].count;
}

static stbddc_status allocate_control(stbddc_iga_map *map)
{
  Runtime *rt = handle_runtime(map);
  const Splines *splines = &map->splines;
  for (int k = 0; k < splines->dimension; k++)
    REQUIRE(rt, splines->axis[k].degree >= 1, STBDDC_ERROR_ARGUMENT, "the map needs degree 1 or more on %s",
            axis_name(k));
  TRY(room_require(handle_grid(map), (splines->dimension + 1) * control_count(map), "the map",
                   "use fewer control points"));
  const int64_t layer_count = (splines->dimension + 1) * splines->axis[TIME].count;
  ALLOCATE(rt, map->control, layer_count * splines->layer);
  ALLOCATE(rt, map->layers, layer_count);
  for (int64_t i = 0; i < layer_count; i++) map->layers[i] = map->control + i * splines->layer;
  return STBDDC_OK;
}

static void store_point(stbddc_iga_map *map, int64_t i, const double *point, double weight)
{
  const int dimension = map->splines.dimension;
  for (int k = 0; k <= dimension; k++) map_component(map, k)[0][i] = k < dimension ? weight * point[k] : weight;
}

static stbddc_status map_finish(stbddc_iga_map *map)
{
  const size_t count = (size_t)control_count(map) * (size_t)(map->splines.dimension + 1);
  map->hash = hash_bytes(splines_hash(&map->splines), map->control, sizeof(double) * count);
  TRY(grid_require_same(handle_grid(map), handle_grid(map)->world, map->hash, "the map"));
  return map_survey(map);
}

static stbddc_status create(stbddc_context *context, int dimension, const int32_t *degrees, const int64_t *knot_counts,
                            const double *knots, int64_t point_count, const double *points, const double *weights,
                            stbddc_iga_map **result)
{
  SHIELD_HOST;
  Runtime *rt = &context->rt;
  TRY(map_begin(context, dimension, result));
  stbddc_iga_map *map = *result;
  TRY(splines_create(rt, dimension, degrees, knot_counts, knots, &map->splines));
  REQUIRE(rt, (double)point_count == control_count(map), STBDDC_ERROR_ARGUMENT,
          "the map has %lld control points, but its knots need %.0f", (long long)point_count, control_count(map));
  TRY(allocate_control(map));
  TRY(reals_check(rt, "the control points", point_count * dimension, points));
  for (int64_t i = 0; i < point_count; i++) {
    const double weight = weights ? weights[i] : 1;
    REQUIRE(rt, weight > 0 && isfinite(weight), STBDDC_ERROR_ARGUMENT,
            "control point %lld, counted from 0, has the weight %g, but weights must be positive and finite",
            (long long)i, weight);
    map->is_rational |= weight != 1;
    store_point(map, i, points + i * dimension, weight);
  }
  return map_finish(map);
}

stbddc_status stbddc_iga_map_create(stbddc_context *context, int dimension, const int32_t *degrees,
                                    const int64_t *knot_counts, const double *knots, int64_t point_count,
                                    const double *points, const double *weights, stbddc_iga_map **map)
{
  RETURN_CREATED(context, HANDLE_CONTEXT, map, stbddc_iga_map_destroy,
                 create(context, dimension, degrees, knot_counts, knots, point_count, points, weights, map));
}

static stbddc_status interpolate(stbddc_iga_map *map, const Function *function)
{
  Runtime *rt = handle_runtime(map);
  const Splines *splines = &map->splines;
  const int dimension = splines->dimension;
  SCOPED_BY(lattice_free) Lattice lattice = {0};
  SCOPED_BY(sampler_free) Sampler sampler = {0};
  SCOPED double *parameters = NULL;
  TRY(lattice_create(rt, splines, (Rule){.kind = RULE_GREVILLE}, &lattice));
  TRY(sampler_create(rt, splines, &lattice, &sampler));
  ALLOCATE(rt, parameters, 2 * splines->layer * dimension);
  double *points = parameters + splines->layer * dimension;
  const Block block = lattice_block(&lattice, 0, 0);
  for (int64_t i = 0; i < block.count; i++) {
    int32_t places[3];
    block_places(&block, i, places);
    for (int k = 0; k < MIN(dimension, TIME); k++) parameters[i * dimension + k] = lattice.axis[k].at[places[k]];
  }
  const Points *times = &lattice.axis[TIME];
  for (int32_t t = 0; t < times->count; t++) {
    TRY(function_call(rt, function, times->at[t], block.count, dimension, parameters, points));
    for (int64_t i = 0; i < block.count; i++) store_point(map, t * block.count + i, points + i * dimension, 1);
  }
  sampler_factor(&sampler);
  const int32_t sizes[AXES] = {block.size[0], block.size[1], block.size[2], times->count};
  for (int k = 0; k < dimension; k++) sampler_interpolate(&sampler, sizes, map_component(map, k)[0]);
  return STBDDC_OK;
}

static stbddc_status create_from_function(stbddc_context *context, const int32_t *degrees, const int64_t *spans,
                                          double start, double end, const Function *function, stbddc_iga_map **result)
{
  SHIELD_HOST;
  Runtime *rt = &context->rt;
  const int dimension = function->components;
  TRY(map_begin(context, dimension, result));
  stbddc_iga_map *map = *result;
  REQUIRE(rt, function->fn, STBDDC_ERROR_ARGUMENT, "the function of the map is NULL");
  SCOPED_BY(splines_free) Splines cube = {0};
  TRY(splines_create_constant(rt, dimension, start, end, &cube));
  TRY(splines_refine(rt, &cube, degrees, spans, &map->splines));
  /* A problem has at least the spans of its map, so a map that can serve none is not worth its memory. */
  TRY(sizes_check(&context->grid, &map->splines, degrees[dimension] ? DOMAIN_MOVING : DOMAIN_BOX));
  TRY(allocate_control(map));
  TRY(interpolate(map, function));
  return map_finish(map);
}

stbddc_status stbddc_iga_map_create_from_function(stbddc_context *context, int dimension, const int32_t *degrees,
                                                  const int64_t *spans, double start_time, double end_time,
                                                  stbddc_iga_fn fn, void *user, stbddc_iga_map **map)
{
  const Function function = {"the map", dimension, fn, user};
  RETURN_CREATED(context, HANDLE_CONTEXT, map, stbddc_iga_map_destroy,
                 create_from_function(context, degrees, spans, start_time, end_time, &function, map));
}

static int box_points(void *user, double time UNUSED, int64_t count, int dimension, const double *parameters,
                      double *points)
{
  const double *const *corners = user;
  for (int64_t i = 0; i < count * dimension; i++) points[i] = corners[parameters[i] > 0][i % dimension];
  return 0;
}

static stbddc_status create_box(stbddc_context *context, int dimension, const double *lower, const double *upper,
                                stbddc_iga_map **map)
{
  SHIELD_HOST;
  Runtime *rt = &context->rt;
  TRY(dimension_check(rt, dimension));
  REQUIRE(rt, lower && upper, STBDDC_ERROR_ARGUMENT, "a corner of the box is NULL");
  int32_t degrees[AXES] = {0};
  for (int k = 0; k < dimension; k++) {
    REQUIRE(rt, isfinite(upper[k] - lower[k]) && upper[k] > lower[k], STBDDC_ERROR_ARGUMENT,
            "the box runs from %g to %g on %s, but its edges must be positive and finite", lower[k], upper[k],
            axis_name(k));
    degrees[k] = 1;
  }
  const Function corners = {"the box", dimension, box_points, (const double *[]){lower, upper}};
  return create_from_function(context, degrees, (int64_t[AXES]){1, 1, 1, 1}, lower[dimension], upper[dimension],
                              &corners, map);
}

stbddc_status stbddc_iga_map_create_box(stbddc_context *context, int dimension, const double *lower,
                                        const double *upper, stbddc_iga_map **map)
{
  RETURN_CREATED(context, HANDLE_CONTEXT, map, stbddc_iga_map_destroy,
                 create_box(context, dimension, lower, upper, map));
}

stbddc_status stbddc_iga_map_get_dimension(const stbddc_iga_map *map, int *dimension)
{
  TRY(call_local(map, HANDLE_IGA_MAP));
  REQUIRE(handle_runtime(map), dimension, STBDDC_ERROR_ARGUMENT, "the place for the dimension is NULL");
  *dimension = map->splines.dimension;
  return STBDDC_OK;
}
