#include "kits/iga/system/form.h"

/* Two vector fields and three scalar ones. */
enum { WORK_FIELDS = 9 };

static int64_t metric_size(const Form *form)
{
  return metric_fields(form->lattice.dimension, form->map->domain == DOMAIN_MOVING) * form->lattice.capacity;
}

Metric form_metric(const Form *form, int64_t index, const Block *block)
{
  const bool moves = form->map->domain == DOMAIN_MOVING;
  const int64_t place = (moves ? block->time - form->first_time : 0) * form->lattice.block_count + index;
  return (Metric){form->lattice.dimension, moves, block->count, form->metrics + place * metric_size(form)};
}

typedef struct {
  Form *form;
  Geometry *geometries; /* for each thread */
} Survey;

static void survey_free(Survey *survey)
{
  for (int i = 0; survey->geometries && i < survey->form->threads; i++) geometry_free(&survey->geometries[i]);
  memory_free(survey->geometries);
}

static stbddc_status store_metric(void *data, int64_t item, int thread)
{
  const Survey *survey = data;
  const Form *form = survey->form;
  const int64_t index = item % form->lattice.block_count;
  const Block block =
      lattice_block(&form->lattice, index, form->first_time + (int32_t)(item / form->lattice.block_count));
  TRY(geometry_compute_regular(&survey->geometries[thread], &block));
  const Metric m = form_metric(form, index, &block);
  memcpy(m.fields, survey->geometries[thread].metric.fields,
         sizeof(double) * (size_t)(metric_fields(m.dimension, m.moves) * m.count));
  return STBDDC_OK;
}

static stbddc_status store_metrics(Form *form)
{
  const Grid *grid = form->layers->grid;
  const int32_t times = form->end_time - form->first_time;
  const int64_t items = (form->map->domain == DOMAIN_MOVING ? times : MIN(times, 1)) * form->lattice.block_count;
  SCOPED_BY(survey_free) Survey survey = {.form = form};
  ALLOCATE(grid->rt, form->metrics, items * metric_size(form));
  ALLOCATE(grid->rt, survey.geometries, form->threads);
  for (int i = 0; i < form->threads; i++)
    TRY(geometry_create(form->map, &form->lattice, WITH_DRIFT_GRADIENT, &survey.geometries[i]));
  return parallel_for(grid->rt, items, store_metric, &survey);
}

stbddc_status form_create(const stbddc_iga_map *map, const Layers *layers, const Splines *splines, double delta,
                          Form *form)
{
  Runtime *rt = layers->grid->rt;
  *form = (Form){.map = map, .layers = layers, .delta = delta, .threads = rt->threads};
  TRY(lattice_create(rt, splines, MATRIX_RULE, &form->lattice));
  ALLOCATE(rt, form->work, form->threads * WORK_FIELDS * form->lattice.capacity);
  ALLOCATE(rt, form->samplers, form->threads);
  for (int i = 0; i < form->threads; i++) TRY(sampler_create(rt, splines, &form->lattice, &form->samplers[i]));
  for (int32_t t = 0; t < form->lattice.axis[TIME].count; t++) {
    if (!layers_meet(layers, sampler_first_layer(form->samplers, t))) continue;
    if (!form->end_time) form->first_time = t;
    form->end_time = t + 1;
  }
  return store_metrics(form);
}

void form_free(Form *form)
{
  for (int i = 0; form->samplers && i < form->threads; i++) sampler_free(&form->samplers[i]);
  lattice_free(&form->lattice);
  RELEASE(form->samplers, form->metrics, form->work);
}

/* The work of one thread on one block at one time. Vector fields are by parameters, as [axis][point]. */
typedef struct {
  Sampler *sampler;
  Block block;
  Metric metric;
  double delta;
  double *const *x;
  double *const *y;
  double *slope, *flux, *physical, *rate, *spare;
} Cell;

/* Turns U_t into u_t, and grad U_t into the gradient of u_t, by u_t = U_t - c . grad U. */
static void subtract_drift(const Cell *c)
{
  const Metric *m = &c->metric;
  const int64_t n = m->count;
  for (int k = 0; k < m->dimension; k++) {
    sampler_evaluate(c->sampler, &c->block, along(k, NONE), c->x, c->spare);
    add_product(n, -1, metric_drift(m, k), c->spare, c->rate);
    for (int l = 0; l < m->dimension; l++)
      add_product(n, c->delta, metric_drift_gradient(m, k, l), c->spare, c->slope + l * n);
    for (int l = 0; l <= k; l++) {
      sampler_evaluate(c->sampler, &c->block, along(l, k), c->x, c->spare);
      add_product(n, c->delta, metric_drift(m, k), c->spare, c->slope + l * n);
      if (l < k) add_product(n, c->delta, metric_drift(m, l), c->spare, c->slope + k * n);
    }
  }
}

/* flux = volume inv(J) inv(J)' slope */
static void compute_flux(const Cell *c)
{
  const Metric *m = &c->metric;
  const int64_t n = m->count;
  set_zero(m->dimension * n, c->flux);
  for (int i = 0; i < m->dimension; i++) {
    set_zero(n, c->physical);
    for (int k = 0; k < m->dimension; k++) add_product(n, 1, metric_inverse(m, k, i), c->slope + k * n, c->physical);
    for (int64_t p = 0; p < n; p++) c->physical[p] *= metric_volume(m)[p];
    for (int k = 0; k < m->dimension; k++) add_product(n, 1, metric_inverse(m, k, i), c->physical, c->flux + k * n);
  }
}

static void test_flux(const Cell *c, double weight)
{
  for (int k = 0; k < c->metric.dimension; k++)
    sampler_test(c->sampler, &c->block, (Derivative){weight, 0, k, NONE}, c->flux + k * c->block.count, c->y);
}

static void integrate_inside(const Cell *c, double weight)
{
  const Metric *m = &c->metric;
  const int64_t n = m->count;
  for (int k = 0; k < m->dimension; k++)
    sampler_evaluate(c->sampler, &c->block, (Derivative){1, -c->delta, k, NONE}, c->x, c->slope + k * n);
  sampler_evaluate(c->sampler, &c->block, rate_along(NONE), c->x, c->rate);
  if (m->moves) subtract_drift(c);
  compute_flux(c);
  for (int64_t p = 0; p < n; p++) c->rate[p] *= metric_volume(m)[p];
  sampler_test(c->sampler, &c->block, (Derivative){weight, weight * c->delta, NONE, NONE}, c->rate, c->y);
  for (int k = 0; m->moves && k < m->dimension; k++)
    add_product(n, -c->delta, metric_drift(m, k), c->rate, c->flux + k * n);
  test_flux(c, weight);
}

static void integrate_at_end(const Cell *c)
{
  for (int k = 0; k < c->metric.dimension; k++)
    sampler_evaluate(c->sampler, &c->block, along(k, NONE), c->x, c->slope + k * c->block.count);
  compute_flux(c);
  test_flux(c, c->delta);
}

/* Spans that are degree + 1 apart share no layer, so threads take those together. The order of the sums is then the
 * same for any number of threads and ranks. */
typedef struct {
  const Form *form;
  double *const *x;
  double *const *y;
  int colour, colours;
} Sweep;

static stbddc_status integrate_span(void *data, int64_t item, int thread)
{
  const Sweep *sweep = data;
  const Form *form = sweep->form;
  const Points *times = &form->lattice.axis[TIME];
  const int64_t room = form->lattice.capacity;
  const int32_t per_span = form->layers->reach + 1, last = times->count - 1;
  const int32_t first = (int32_t)(item * sweep->colours + sweep->colour) * per_span;
  if (first < form->first_time || first >= MIN(form->end_time, last)) return STBDDC_OK;
  Cell c = {.sampler = &form->samplers[thread], .delta = form->delta, .x = sweep->x, .y = sweep->y};
  c.slope = form->work + thread * WORK_FIELDS * room, c.flux = c.slope + 3 * room;
  c.physical = c.flux + 3 * room, c.rate = c.physical + room, c.spare = c.rate + room;
  const int32_t end = first + per_span + (first + per_span == last);
  for (int64_t index = 0; index < form->lattice.block_count; index++) {
    for (int32_t t = first; t < end; t++) {
      c.block = lattice_block(&form->lattice, index, t);
      c.metric = form_metric(form, index, &c.block);
      if (t == last) integrate_at_end(&c);
      else integrate_inside(&c, times->weights[t]);
    }
  }
  return STBDDC_OK;
}

void form_apply(const Form *form, const double *x, double *y)
{
  const Layers *layers = form->layers;
  Sweep sweep = {form, layers_near(layers, x), layers_own(layers, y), .colours = layers->reach + 1};
  const int64_t spans = (form->lattice.axis[TIME].count - 1) / (layers->reach + 1);
  set_zero(layers->length, y);
  for (; sweep.colour < sweep.colours; sweep.colour++)
    parallel_for(layers->grid->rt, divide_up(spans, sweep.colours), integrate_span, &sweep);
}
