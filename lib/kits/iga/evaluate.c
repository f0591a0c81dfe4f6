/* Values at points. They are linear in the coefficients, so each rank adds what its own layers give. */
#include "base/index_map.h"
#include "kits/iga/geometry/probe.h"
#include "kits/iga/problem.h"

enum { PLACES_AT_ONCE = 4096 };

stbddc_status stbddc_iga_evaluate_basis(stbddc_context *context, int degree, int64_t knot_count, const double *knots,
                                        double x, int derivatives, int64_t *first, int64_t length, double *values)
{
  TRY(call_local(context, HANDLE_CONTEXT));
  SHIELD_HOST;
  Runtime *rt = &context->rt;
  TRY(knots_check(rt, "the basis", degree, knot_count, knots));
  REQUIRE(rt, x >= knots[0] && x <= knots[knot_count - 1], STBDDC_ERROR_ARGUMENT,
          "%.17g is not between the first knot, %g, and the last, %g", x, knots[0], knots[knot_count - 1]);
  REQUIRE(rt, derivatives >= 0 && derivatives <= MAX_DEGREE + 1, STBDDC_ERROR_ARGUMENT,
          "the number of derivatives is %d, but must be from 0 to %d", derivatives, MAX_DEGREE + 1);
  REQUIRE(rt, first && values, STBDDC_ERROR_ARGUMENT, "the place for the first B-spline or for the values is NULL");
  REQUIRE(rt, length == (derivatives + 1) * (degree + 1), STBDDC_ERROR_ARGUMENT,
          "the array for the values has length %lld, but needs %d", (long long)length,
          (derivatives + 1) * (degree + 1));
  const Basis basis = {degree, (int32_t)knot_count - degree - 1, (double *)knots};
  *first = basis_evaluate(&basis, x, derivatives, values);
  return STBDDC_OK;
}

typedef struct {
  double time;
  int kind;
  int64_t count;
  const double *places;
  double *values, *derivatives;
} Request;

/* Writes this rank's part of the value, and then of the derivatives, for `count` places. */
static stbddc_status evaluate_locally(const stbddc_iga *iga, const Request *request, Probe *probe, Sampler *sampler,
                                      int64_t first, int64_t count, double *results)
{
  const int dimension = iga->problem.splines.dimension;
  double *const *layers = layers_own(&iga->problem.layers, iga->u);
  for (int64_t i = first; i < first + count; i++, results += dimension + 2) {
    TRY(probe_visit(probe, request->time, request->kind, request->places + i * dimension));
    sampler_update(sampler);
    sampler_evaluate(sampler, &probe->block, along(NONE, NONE), layers, results);
    if (!request->derivatives) continue;
    REQUIRE(handle_runtime(iga), probe->geometry.least_volume > LEAST_REGULAR_VOLUME, STBDDC_ERROR_SINGULAR,
            "there are no derivatives at the point %s, where the map is singular",
            point_text(dimension, probe->geometry.points).text);
    metric_differentiate(&probe->geometry.metric, sampler, &probe->block, layers, &(double){0}, results + 1);
  }
  return STBDDC_OK;
}

static stbddc_status request_check(const stbddc_iga *iga, Request *request)
{
  const Grid *grid = handle_grid(iga);
  TRY(iga_require_solution(iga));
  REQUIRE(grid->rt, iga->problem.map, STBDDC_ERROR_UNSUPPORTED,
          "a problem made from matrices has no points; read it with stbddc_iga_get_state");
  REQUIRE(grid->rt, request->kind == STBDDC_IGA_POINTS || request->kind == STBDDC_IGA_PARAMETERS, STBDDC_ERROR_ARGUMENT,
          "the kind of the places is %d, but must be STBDDC_IGA_POINTS or STBDDC_IGA_PARAMETERS", request->kind);
  TRY(places_check(iga->problem.map, &request->time, request->count, request->places));
  uint64_t hash = hash_bytes(2 * request->kind + !request->derivatives, &request->time, sizeof request->time);
  if (request->count)
    hash =
        hash_bytes(hash, request->places, sizeof(double) * (size_t)(request->count * iga->problem.splines.dimension));
  return grid_require_same(grid, grid->world, hash, "the time, the list of places or the wish for derivatives");
}

static stbddc_status evaluate(stbddc_iga *iga, Request *request)
{
  SHIELD_HOST;
  TRY(request_check(iga, request));
  const Grid *grid = handle_grid(iga);
  const int dimension = iga->problem.splines.dimension, width = dimension + 2;
  SCOPED_BY(probe_free) Probe probe = {0};
  SCOPED_BY(sampler_free) Sampler sampler = {0};
  SCOPED double *results = NULL;
  TRY(probe_create(iga->problem.map, &probe));
  TRY(sampler_create(grid->rt, &iga->problem.splines, &probe.lattice, &sampler));
  ALLOCATE(grid->rt, results, width * MIN(request->count, PLACES_AT_ONCE));
  for (int64_t first = 0; first < request->count; first += PLACES_AT_ONCE) {
    const int count = (int)MIN(PLACES_AT_ONCE, request->count - first);
    TRY(evaluate_locally(iga, request, &probe, &sampler, first, count, results));
    TRY(grid_checkpoint(grid));
    comm_sum(grid->world, width * count, results);
    for (int i = 0; i < count; i++) {
      if (request->values) request->values[first + i] = results[i * width];
      if (request->derivatives)
        memcpy(request->derivatives + (first + i) * (width - 1), results + i * width + 1,
               sizeof(double) * (size_t)(width - 1));
    }
  }
  return STBDDC_OK;
}

stbddc_status stbddc_iga_evaluate(stbddc_iga *iga, double time, int kind, int64_t count, const double *places,
                                  double *values, double *derivatives)
{
  Request request = {time, kind, count, places, values, derivatives};
  RETURN_COLLECTIVE(iga, HANDLE_IGA, evaluate(iga, &request));
}

static stbddc_status get_state(stbddc_iga *iga, double time, int64_t length, double *u)
{
  SHIELD_HOST;
  const Grid *grid = handle_grid(iga);
  const Basis *basis = &iga->problem.splines.axis[TIME];
  TRY(iga_require_solution(iga));
  TRY(time_check(grid->rt, basis, &time));
  REQUIRE(grid->rt, u, STBDDC_ERROR_ARGUMENT, "the array for the state is NULL");
  REQUIRE(grid->rt, length == iga->problem.layers.size, STBDDC_ERROR_ARGUMENT,
          "the array for the state has length %lld, but needs %lld", (long long)length,
          (long long)iga->problem.layers.size);
  TRY(grid_require_same(grid, grid->world, hash_bytes((uint64_t)length, &time, sizeof time), "the time"));
  double weights[MAX_DEGREE + 1];
  double *const *layers = layers_own(&iga->problem.layers, iga->u) + basis_evaluate(basis, time, 0, weights);
  set_zero(length, u);
  for (int j = 0; j <= basis->degree; j++)
    if (layers[j]) add_scaled(length, weights[j], layers[j], u);
  comm_sum(grid->world, (int)length, u);
  return STBDDC_OK;
}

stbddc_status stbddc_iga_get_state(stbddc_iga *iga, double time, int64_t length, double *u)
{
  RETURN_COLLECTIVE(iga, HANDLE_IGA, get_state(iga, time, length, u));
}
