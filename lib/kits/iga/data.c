/* From the host's functions to vectors: the load, and the prescribed coefficients. */
#include "kits/iga/problem.h"

/* What a pass over a lattice needs. */
typedef struct {
  const stbddc_iga *iga;
  Lattice lattice;
  Sampler sampler;
  Geometry geometry; /* unused with a host's matrices */
  double *values;
  double *const *layers; /* of the result */
} Pass;

static void pass_free(Pass *pass)
{
  memory_free(pass->values);
  geometry_free(&pass->geometry);
  sampler_free(&pass->sampler);
  lattice_free(&pass->lattice);
}

static stbddc_status pass_create(const stbddc_iga *iga, Rule rule, Detail detail, double *result, Pass *pass)
{
  Runtime *rt = handle_runtime(iga);
  const Discretisation *problem = &iga->problem;
  *pass = (Pass){.iga = iga, .layers = layers_own(&problem->layers, result)};
  TRY(lattice_create(rt, &problem->splines, rule, &pass->lattice));
  TRY(sampler_create(rt, &problem->splines, &pass->lattice, &pass->sampler));
  if (problem->map) TRY(geometry_create(problem->map, &pass->lattice, detail, &pass->geometry));
  ALLOCATE(rt, pass->values, problem->map ? 2 * pass->lattice.capacity : problem->layers.size);
  return STBDDC_OK;
}

static stbddc_status pass_call(const Pass *pass, const Function *function, const Block *block, double *values)
{
  return function_call(handle_runtime(pass->iga), function, lattice_time(&pass->lattice, block), block->count,
                       pass->lattice.dimension, pass->geometry.points, values);
}

static stbddc_status integrate_vector(Pass *pass, Block *block, double weight)
{
  const Band *table = pass->sampler.table[TIME];
  block->count = pass->iga->problem.layers.size;
  TRY(pass_call(pass, &pass->iga->source, block, pass->values));
  for (int j = 0; j < table->width; j++) {
    double *layer = pass->layers[table->first[block->time] + j];
    const double test =
        band_row(&table[0], block->time)[j] + pass->iga->system.delta * band_row(&table[1], block->time)[j];
    if (layer) add_scaled(block->count, weight * test, pass->values, layer);
  }
  return STBDDC_OK;
}

static stbddc_status integrate_block(Pass *pass, const Block *block, double weight, bool has_geometry)
{
  const Metric *metric = &pass->geometry.metric;
  const double delta = pass->iga->system.delta;
  if (metric->moves || !has_geometry) TRY(geometry_compute_regular(&pass->geometry, block));
  double *f = pass->values, *carried = f + block->count;
  TRY(pass_call(pass, &pass->iga->source, block, f));
  for (int64_t i = 0; i < block->count; i++) f[i] *= metric_volume(metric)[i];
  sampler_test(&pass->sampler, block, (Derivative){weight, weight * delta, NONE, NONE}, f, pass->layers);
  for (int k = 0; metric->moves && k < metric->dimension; k++) {
    for (int64_t i = 0; i < block->count; i++) carried[i] = f[i] * metric_drift(metric, k)[i];
    sampler_test(&pass->sampler, block, (Derivative){-weight * delta, 0, k, NONE}, carried, pass->layers);
  }
  return STBDDC_OK;
}

stbddc_status load_integrate(const stbddc_iga *iga, double *load)
{
  if (!iga->source.fn) return STBDDC_OK;
  SCOPED_BY(pass_free) Pass pass = {0};
  TRY(pass_create(iga, iga_data_rule(iga), WITH_METRIC, load, &pass));
  const Points *times = &pass.lattice.axis[TIME];
  /* Time runs inside, so that a fixed domain computes the geometry of a block once. */
  for (int64_t index = 0; index < pass.lattice.block_count; index++) {
    for (int32_t t = 0, done = 0; t < times->count - 1; t++) {
      if (!layers_meet(&iga->problem.layers, sampler_first_layer(&pass.sampler, t))) continue;
      Block block = lattice_block(&pass.lattice, index, t);
      TRY(iga->problem.map ? integrate_block(&pass, &block, times->weights[t], done++)
                           : integrate_vector(&pass, &block, times->weights[t]));
    }
  }
  return STBDDC_OK;
}

/* Interpolates a function on a block of the Greville lattice at its first `times` times, as values[times][count]. */
static stbddc_status interpolate(Pass *pass, const Function *function, Block block, int32_t times, double *values)
{
  if (!function->fn) return STBDDC_OK;
  for (block.time = 0; block.time < times; block.time++) {
    if (pass->iga->problem.map) geometry_compute(&pass->geometry, &block);
    TRY(pass_call(pass, function, &block, values + block.time * block.count));
  }
  sampler_interpolate(&pass->sampler, (int32_t[AXES]){block.size[0], block.size[1], block.size[2], times}, values);
  return STBDDC_OK;
}

/* A host's DOFs stand in a row along the first axis, where its one constant function leaves them as they are. */
static Block row_of_dofs(int64_t count)
{
  return (Block){.size = {(int32_t)count, 1, 1}, .count = count};
}

static int64_t index_in_layer(const Discretisation *problem, const Block *face, int64_t i)
{
  if (!problem->map) return problem->matrices.dirichlet[i];
  int32_t places[3];
  block_places(face, i, places);
  return ((int64_t)places[2] * problem->splines.axis[1].count + places[1]) * problem->splines.axis[0].count + places[0];
}

/* Every rank interpolates the whole face, which has one dimension fewer than its part of the domain. */
static stbddc_status prescribe_face(Pass *pass, Block face)
{
  const Discretisation *problem = &pass->iga->problem;
  const Layers *layers = &problem->layers;
  if (!face.count) return STBDDC_OK;
  SCOPED double *values = NULL;
  ALLOCATE(handle_runtime(pass->iga), values, layers->count * face.count);
  TRY(interpolate(pass, &pass->iga->dirichlet, face, layers->count, values));
  for (int64_t i = 0; i < face.count; i++) {
    const int64_t index = index_in_layer(problem, &face, i);
    for (int32_t j = layers->first; j < layers->end; j++) pass->layers[j][index] = values[j * face.count + i];
  }
  return STBDDC_OK;
}

stbddc_status lifting_interpolate(const stbddc_iga *iga, double *u)
{
  const Discretisation *problem = &iga->problem;
  if (!iga->initial.fn && !iga->dirichlet.fn) return STBDDC_OK;
  SCOPED_BY(pass_free) Pass pass = {0};
  TRY(pass_create(iga, (Rule){.kind = RULE_GREVILLE}, WITH_POINTS, u, &pass));
  sampler_factor(&pass.sampler);
  const Block whole = problem->map ? lattice_block(&pass.lattice, 0, 0) : row_of_dofs(problem->layers.size);
  if (layers_owns(&problem->layers, 0)) TRY(interpolate(&pass, &iga->initial, whole, 1, u));
  for (int side = 0; side < 2 * problem->splines.dimension; side++) {
    const int axis = side / 2;
    Block face = whole;
    face.from[axis] = side % 2 * (whole.size[axis] - 1);
    face.size[axis] = 1;
    face.count /= whole.size[axis];
    TRY(prescribe_face(&pass, face));
  }
  return prescribe_face(&pass, row_of_dofs(problem->matrices.dirichlet_count));
}
