/* The distance of the solution from a known function. Each span of time counts on the rank that owns its first layer.
 */
#include "kits/iga/problem.h"

typedef struct {
  const stbddc_iga *iga;
  Function exact, derivatives; /* the second has no callback unless the h-norm is wanted */
  Lattice lattice;
  Sampler sampler;
  Geometry geometry;
  double *const *layers;
  double *ours, *theirs, *work;
  double squares[2]; /* of the two norms */
} Comparison;

static void comparison_free(Comparison *c)
{
  memory_free(c->ours);
  geometry_free(&c->geometry);
  sampler_free(&c->sampler);
  lattice_free(&c->lattice);
}

/* The integral over a block of the squared difference in one component. */
static double integrate_square(const Comparison *c, int component, int components)
{
  const Metric *metric = &c->geometry.metric;
  const double *ours = c->ours + component * metric->count, *volume = metric_volume(metric);
  double sum = 0;
  for (int64_t i = 0; i < metric->count; i++) {
    const double difference = ours[i] - c->theirs[i * components + component];
    sum += volume[i] * difference * difference;
  }
  return sum;
}

static stbddc_status compare_block(Comparison *c, const Block *block)
{
  Runtime *rt = handle_runtime(c->iga);
  const int dimension = c->lattice.dimension;
  const double time = lattice_time(&c->lattice, block), weight = c->lattice.axis[TIME].weights[block->time];
  const bool is_end = block->time == c->lattice.axis[TIME].count - 1;
  TRY(function_call(rt, &c->exact, time, block->count, dimension, c->geometry.points, c->theirs));
  sampler_evaluate(&c->sampler, block, along(NONE, NONE), c->layers, c->ours);
  c->squares[is_end] += (is_end ? 0.5 : weight) * integrate_square(c, 0, 1);
  if (is_end || !c->derivatives.fn) return STBDDC_OK;
  TRY(function_call(rt, &c->derivatives, time, block->count, dimension, c->geometry.points, c->theirs));
  metric_differentiate(&c->geometry.metric, &c->sampler, block, c->layers, c->work, c->ours);
  for (int k = 0; k <= dimension; k++)
    c->squares[1] += weight * (k < dimension ? 1 : c->iga->system.delta) * integrate_square(c, k, dimension + 1);
  return STBDDC_OK;
}

static stbddc_status compare(Comparison *c)
{
  Runtime *rt = handle_runtime(c->iga);
  const Discretisation *problem = &c->iga->problem;
  TRY(lattice_create(rt, &problem->splines, iga_data_rule(c->iga), &c->lattice));
  TRY(sampler_create(rt, &problem->splines, &c->lattice, &c->sampler));
  TRY(geometry_create(problem->map, &c->lattice, WITH_METRIC, &c->geometry));
  ALLOCATE(rt, c->ours, (2 * AXES + 1) * c->lattice.capacity);
  c->theirs = c->ours + AXES * c->lattice.capacity, c->work = c->theirs + AXES * c->lattice.capacity;
  for (int64_t index = 0; index < c->lattice.block_count; index++) {
    for (int32_t t = 0, done = 0; t < c->lattice.axis[TIME].count; t++) {
      if (!layers_owns(&problem->layers, sampler_first_layer(&c->sampler, t))) continue;
      const Block block = lattice_block(&c->lattice, index, t);
      if (!done++ || problem->domain == DOMAIN_MOVING) TRY(geometry_compute_regular(&c->geometry, &block));
      TRY(compare_block(c, &block));
    }
  }
  return STBDDC_OK;
}

static stbddc_status compute_errors(stbddc_iga *iga, stbddc_iga_fn exact, stbddc_iga_fn derivatives, void *user,
                                    double *l2_error, double *h_error)
{
  SHIELD_HOST;
  const Grid *grid = handle_grid(iga);
  TRY(iga_require_solution(iga));
  REQUIRE(grid->rt, iga->problem.map, STBDDC_ERROR_UNSUPPORTED,
          "a problem made from matrices has no domain to integrate over; read it with stbddc_iga_get_state");
  REQUIRE(grid->rt, exact, STBDDC_ERROR_ARGUMENT, "the exact solution is NULL");
  REQUIRE(grid->rt, derivatives || !h_error, STBDDC_ERROR_ARGUMENT,
          "the error in the h-norm needs the derivatives of the exact solution, which are NULL");
  TRY(iga_require_same_settings(iga));
  TRY(grid_require_same(grid, grid->world, !h_error, "the wish for the error in the h-norm"));
  SCOPED_BY(comparison_free) Comparison c = {.iga = iga, .layers = layers_near(&iga->problem.layers, iga->u)};
  c.exact = (Function){"the exact solution", 1, exact, user};
  c.derivatives =
      (Function){"the exact derivative", iga->problem.splines.dimension + 1, h_error ? derivatives : NULL, user};
  TRY(compare(&c));
  TRY(grid_checkpoint(grid));
  comm_sum(grid->world, COUNT_OF(c.squares), c.squares);
  REQUIRE(grid->rt, isfinite(c.squares[0] + c.squares[1]), STBDDC_ERROR_NOT_FINITE,
          "the square of the error overflows");
  if (l2_error) *l2_error = sqrt(c.squares[0]);
  if (h_error) *h_error = sqrt(c.squares[1]);
  return STBDDC_OK;
}

stbddc_status stbddc_iga_compute_errors(stbddc_iga *iga, stbddc_iga_fn exact, stbddc_iga_fn derivatives, void *user,
                                        double *l2_error, double *h_error)
{
  RETURN_HOLDING(iga, compute_errors(iga, exact, derivatives, user, l2_error, h_error));
}
