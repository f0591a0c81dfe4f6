/* The ways to make a problem. */
#include "kits/iga/problem.h"
#include "comm/environment.h"

static void iga_free_members(void *handle)
{
  stbddc_iga *iga = handle;
  Discretisation *problem = &iga->problem;
  iga_system_free(&iga->system);
  memory_free(iga->u);
  memory_free(problem->is_fixed);
  layers_free(&problem->layers);
  splines_free(&problem->splines);
  matrices_free(&problem->matrices);
  map_release(problem->map);
}

stbddc_status stbddc_iga_destroy(stbddc_iga **iga)
{
  return handle_destroy(iga, HANDLE_IGA, iga_free_members);
}

bool iga_takes_option(const char *key)
{
  static const OptionId shared[] = {OPTION_RTOL,           OPTION_ATOL,    OPTION_RTOL_NORM,
                                    OPTION_MAX_ITERATIONS, OPTION_RESTART, OPTION_THREADS};
  bool is_own = !strncmp(key, "iga.", strlen("iga."));
  for (int i = 0; i < COUNT_OF(shared); i++) is_own |= !strcmp(key, option_key(shared[i]));
  return is_own;
}

/* The variable serves every solver of the process, so the options of the other kind are no fault. */
static stbddc_status read_environment(stbddc_iga *iga)
{
  TRY(environment_read(handle_grid(iga), &iga->environment));
  for (OptionId id = 0; id < OPTION_COUNT; id++) iga->environment.is_set[id] &= iga_takes_option(option_key(id));
  environment_apply(&iga->environment, &iga->options);
  environment_log(handle_runtime(iga), &iga->environment);
  parallel_log_limit(handle_runtime(iga));
  return STBDDC_OK;
}

static stbddc_status iga_begin(stbddc_context *context, stbddc_iga_map *map, stbddc_iga **result)
{
  ALLOCATE(&context->rt, *result, 1);
  stbddc_iga *iga = *result;
  handle_init(&iga->handle, HANDLE_IGA, context);
  iga->problem.map = map ? handle_retain(map) : NULL;
  iga->problem.domain = map ? map->domain : DOMAIN_MATRICES;
  iga->source = (Function){.name = "the source", .components = 1};
  iga->initial = (Function){.name = "the initial value", .components = 1};
  iga->dirichlet = (Function){.name = "the Dirichlet value", .components = 1};
  iga->outcome.reason = STOP_ERROR;
  return read_environment(iga);
}

/* The first inner knot at which the derivative jumps, or NULL. */
static const double *find_kink(const Basis *basis)
{
  for (int32_t i = basis->degree + 1; i + basis->degree <= basis->count; i++)
    if (basis->knots[i] == basis->knots[i + basis->degree - 1]) return &basis->knots[i];
  return NULL;
}

/* The form of a moving domain has second derivatives in space. */
static stbddc_status require_smooth(Runtime *rt, const char *whose, const Splines *splines)
{
  for (int k = 0; k < splines->dimension; k++) {
    const double *kink = find_kink(&splines->axis[k]);
    REQUIRE(rt, !kink, STBDDC_ERROR_UNSUPPORTED,
            "a moving domain needs continuous derivatives in space, but those of %s jump at the knot %g of %s", whose,
            *kink, axis_name(k));
  }
  return STBDDC_OK;
}

static stbddc_status degree_require(Runtime *rt, Domain domain, int degree)
{
  REQUIRE(rt, degree >= 1, STBDDC_ERROR_ARGUMENT, "the degree is %d, but must be at least 1", degree);
  REQUIRE(rt, degree >= 2 || domain != DOMAIN_MOVING, STBDDC_ERROR_UNSUPPORTED,
          "degree 1 cannot serve a moving domain, whose form has second derivatives; use degree 2 or more");
  return STBDDC_OK;
}

static stbddc_status splines_require(const Grid *grid, const Discretisation *problem)
{
  const Splines *splines = &problem->splines;
  for (int i = 0; i <= splines->dimension; i++)
    TRY(degree_require(grid->rt, problem->domain, splines->axis[axis_at(splines->dimension, i)].degree));
  if (problem->domain == DOMAIN_MOVING) {
    TRY(require_smooth(grid->rt, "the map", &problem->map->splines));
    TRY(require_smooth(grid->rt, "the splines", splines));
  }
  return sizes_check(grid, splines, problem->domain);
}

static void mark_fixed(Discretisation *problem)
{
  const Splines *splines = &problem->splines;
  for (int64_t i = 0; i < problem->matrices.dirichlet_count; i++)
    problem->is_fixed[problem->matrices.dirichlet[i]] = true;
  for (int64_t i = 0; i < splines->layer; i++) {
    for (int64_t k = 0, rest = i; k < splines->dimension; rest /= splines->axis[k++].count) {
      const int64_t place = rest % splines->axis[k].count;
      problem->is_fixed[i] |= place == 0 || place == splines->axis[k].count - 1;
    }
    problem->free_count += !problem->is_fixed[i];
  }
}

static stbddc_status iga_finish(stbddc_iga *iga, uint64_t hash)
{
  const Grid *grid = handle_grid(iga);
  Discretisation *problem = &iga->problem;
  TRY(grid_require_same(grid, grid->world, hash ^ splines_hash(&problem->splines), "the problem"));
  TRY(layers_create(grid, &problem->splines, &problem->layers));
  ALLOCATE(grid->rt, problem->is_fixed, problem->splines.layer);
  mark_fixed(problem);
  return STBDDC_OK;
}

static stbddc_status create(stbddc_iga_map *map, int degree, const int64_t *spans, stbddc_iga **iga)
{
  SHIELD_HOST;
  Runtime *rt = handle_runtime(map);
  TRY(degree_require(rt, map->domain, degree));
  TRY(iga_begin(map->handle.context, map, iga));
  TRY(splines_refine(rt, &map->splines, (int32_t[AXES]){degree, degree, degree, degree}, spans,
                     &(*iga)->problem.splines));
  TRY(splines_require(handle_grid(map), &(*iga)->problem));
  return iga_finish(*iga, map->hash);
}

stbddc_status stbddc_iga_create(stbddc_iga_map *map, int degree, const int64_t *spans, stbddc_iga **iga)
{
  RETURN_CREATED(map, HANDLE_IGA_MAP, iga, stbddc_iga_destroy, create(map, degree, spans, iga));
}

static stbddc_status create_from_knots(stbddc_iga_map *map, const int32_t *degrees, const int64_t *knot_counts,
                                       const double *knots, stbddc_iga **iga)
{
  SHIELD_HOST;
  Runtime *rt = handle_runtime(map);
  TRY(iga_begin(map->handle.context, map, iga));
  Splines *splines = &(*iga)->problem.splines;
  TRY(splines_create(rt, map->splines.dimension, degrees, knot_counts, knots, splines));
  const Basis *ours = &splines->axis[TIME], *maps = &map->splines.axis[TIME];
  REQUIRE(rt, basis_start(ours) == basis_start(maps) && basis_end(ours) == basis_end(maps), STBDDC_ERROR_ARGUMENT,
          "the knots in time run from %.17g to %.17g, but those of the map from %.17g to %.17g", basis_start(ours),
          basis_end(ours), basis_start(maps), basis_end(maps));
  TRY(splines_require(handle_grid(map), &(*iga)->problem));
  return iga_finish(*iga, map->hash);
}

stbddc_status stbddc_iga_create_from_knots(stbddc_iga_map *map, const int32_t *degrees, const int64_t *knot_counts,
                                           const double *knots, stbddc_iga **iga)
{
  RETURN_CREATED(map, HANDLE_IGA_MAP, iga, stbddc_iga_destroy,
                 create_from_knots(map, degrees, knot_counts, knots, iga));
}

static stbddc_status create_from_matrices(stbddc_context *context, const Entries *entries, int32_t degree,
                                          int64_t knot_count, const double *knots, stbddc_iga **iga)
{
  SHIELD_HOST;
  Runtime *rt = &context->rt;
  TRY(entries_check(rt, entries));
  TRY(iga_begin(context, NULL, iga));
  Discretisation *problem = &(*iga)->problem;
  TRY(splines_create(rt, 0, &degree, &knot_count, knots, &problem->splines));
  problem->splines.layer = entries->size;
  TRY(splines_require(&context->grid, problem));
  TRY(matrices_create(rt, entries, &problem->matrices));
  return iga_finish(*iga, matrices_hash(&problem->matrices));
}

stbddc_status stbddc_iga_create_from_matrices(stbddc_context *context, int64_t size, int64_t entry_count,
                                              const int64_t *rows, const int64_t *columns, const double *mass,
                                              const double *stiffness, int64_t dirichlet_count,
                                              const int64_t *dirichlet, int index_base, int degree, int64_t knot_count,
                                              const double *knots, stbddc_iga **iga)
{
  const Entries entries = {size, entry_count, rows, columns, mass, stiffness, dirichlet_count, dirichlet, index_base};
  RETURN_CREATED(context, HANDLE_CONTEXT, iga, stbddc_iga_destroy,
                 create_from_matrices(context, &entries, degree, knot_count, knots, iga));
}
