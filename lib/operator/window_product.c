/* Products with the operator of a window. Each stage's rows are weight (M dt u' + dt K u), as time/scheme.h has them.
 */
#include "base/memory.h"
#include "linalg/krylov.h"
#include "operator/packed.h"
#include "operator/window_operator.h"

#include <string.h>

typedef enum { PRODUCT_FULL, PRODUCT_DIAGONAL, PRODUCT_RESIDUAL } ProductKind;

typedef struct {
  const WindowOperator *a;
  ProductKind kind;
  const double *x;
  double *y;
  const double *load; /* of a residual, unless y holds it already */
} Product;

/* One march, on its subdomain's DOFs in space. */
typedef struct {
  const Product *job;
  const WindowOperator *a;
  const March *march;
  const Shape *shape;
  const int32_t *rows, *slots; /* [stage][total] */
  int32_t counted;             /* the first DOFs, on which x counts */
  int64_t length;              /* of a packed vector */
  double *unknowns[MAX_STAGES], *before, *rate, *value, *result;
} Walk;

static Update update_of(const Product *job)
{
  return job->kind == PRODUCT_RESIDUAL ? SUBTRACT : SET;
}

static Walk begin_walk(const Product *job, const March *march)
{
  const WindowOperator *a = job->a;
  const Stages *stages = a->system->stages;
  const Shape *shape = shapes_get(stages->space, march->s);
  const int64_t first = a->first_dof[march->s] * stages->count;
  const int64_t room = (int64_t)stages->space->decomposition->largest * MAX_WIDTH;
  double *packed = a->packed + march->thread * window_packed_count(a) * room;
  Walk walk = {job,
               a,
               march,
               shape,
               a->rows + first,
               a->slots + first,
               job->kind == PRODUCT_RESIDUAL ? shape->subdomain->total : shape->subdomain->free,
               (int64_t)shape->pattern.rows * march->width,
               .before = packed,
               .rate = packed + room,
               .value = packed + 2 * room,
               .result = packed + 3 * room};
  for (int stage = 0; stage < MAX_STAGES; stage++) walk.unknowns[stage] = packed + (4 + stage % stages->count) * room;
  for (int stage = 0; stage < stages->count; stage++) memset(walk.unknowns[stage], 0, walk.length * sizeof(double));
  memset(walk.before, 0, walk.length * sizeof(double));
  return walk;
}

/* Fills `before` with the step that precedes each of the march's slabs. */
static void load_preceding(const Walk *walk)
{
  const WindowSystem *system = walk->a->system;
  const int64_t row = slabs_row_width(&system->slabs);
  const int32_t *rows = walk->rows + (int64_t)(system->scheme.stages - 1) * walk->shape->pattern.rows;
  packed_load_preceding(walk->march, (RowMap){walk->counted, row, .rows = rows},
                        walk->job->x + row - system->slabs.lanes, system->halo, walk->counted, walk->before);
  /* Shifting the lanes may have filled one too many. */
  for (int64_t i = 0; walk->march->lanes < walk->march->width && i < walk->counted; i++)
    walk->before[i * walk->march->width + walk->march->lanes] = 0;
}

static void load_unknowns(const Walk *walk, int k, int stage)
{
  const Slabs *slabs = &walk->a->system->slabs;
  const March *march = walk->march;
  lanes_move(march->rt, walk->counted, march->lanes, walk->job->x + (int64_t)k * slabs->lanes + march->first,
             slabs_row_width(slabs), walk->rows + (int64_t)stage * walk->shape->pattern.rows, SET,
             walk->unknowns[stage], march->width, NULL);
}

/* y = scale y + first_weight first + second_weight second, where `second` may be NULL. */
static void combine(const Walk *walk, double first_weight, const double *first, double second_weight,
                    const double *second, double scale, double *y)
{
  lanes_combine(walk->march->rt, 0, walk->length, second ? 2 : 1, (const double *[]){first, second},
                (double[]){first_weight, second_weight}, scale, y);
}

/* rate = dt u'. It is formed from differences with the step before, so that an offset of u cancels exactly. */
static void form_rate(const Walk *walk, int stage, const double *before)
{
  const Scheme *scheme = &walk->a->system->scheme;
  for (int j = 0; j < scheme->stages; j++) {
    combine(walk, 1, walk->unknowns[j], -1, before, 0, scheme->stages > 1 ? walk->value : walk->rate);
    if (scheme->stages > 1)
      combine(walk, scheme->weight[stage] * scheme->rate[stage][j], walk->value, 0, NULL, j > 0, walk->rate);
  }
}

/* value = dt u, at the stage's point. */
static void form_value(const Walk *walk, int k, int stage, const double *before)
{
  const WindowOperator *a = walk->a;
  const int width = walk->march->width;
  const double theta = a->system->scheme.theta;
  const double scale = a->system->scheme.weight[stage] * (a->window.sizes ? 1 : window_held_step_size(a, 0));
  combine(walk, scale * theta, walk->unknowns[stage], scale * (1 - theta), theta != 1 ? before : NULL, 0, walk->value);
  if (!a->window.sizes) return;
  double sizes[MAX_WIDTH];
  for (int lane = 0; lane < width; lane++)
    sizes[lane] = window_held_step_size(a, window_held_step(a, walk->march->first + lane, k));
  for (double *row = walk->value; row < walk->value + walk->length; row += width)
    for (int lane = 0; lane < width; lane++) row[lane] *= sizes[lane];
}

/* result <- the series' matrices for step k of each lane, times x. */
static void multiply_series(const Walk *walk, const Series *series, int k, int stage, const double *x, Update update)
{
  const March *march = walk->march;
  const int width = march->width, lanes = series->varies ? march->lanes : width;
  const Sparse all = shape_matrix(walk->shape, window_values(walk->a, series, march->s, k, stage, march->first));
  const Sparse rows = sparse_rows(&all, 0, walk->shape->subdomain->free);
  if (walk->job->kind == PRODUCT_RESIDUAL && series == &walk->a->stiffness)
    lanes_multiply_differences(march->rt, &rows, series->varies, walk->shape->anchors, lanes, x, width, update,
                               walk->result, width);
  else
    (series->varies ? lanes_multiply_each : lanes_multiply)(march->rt, &rows, lanes, x, width, update, walk->result,
                                                            width);
}

static void multiply_stage(const Walk *walk, int k, int stage)
{
  const double *before = walk->job->kind == PRODUCT_DIAGONAL ? NULL : walk->before;
  form_value(walk, k, stage, before);
  multiply_series(walk, &walk->a->stiffness, k, stage, walk->value, SET);
  if (walk->a->window.dt == 0) return;
  form_rate(walk, stage, before);
  multiply_series(walk, &walk->a->mass, k, stage, walk->rate, ADD);
}

/* The interior rows go to y, and the shared ones to the slots. */
static void store_stage(const Walk *walk, int k, int stage)
{
  const WindowSystem *system = walk->a->system;
  const March *march = walk->march;
  const Subdomain *sub = walk->shape->subdomain;
  const int64_t row = slabs_row_width(&system->slabs), place = (int64_t)k * system->slabs.lanes + march->first;
  const int64_t first = (int64_t)stage * sub->total;
  if (walk->job->load)
    lanes_move(march->rt, sub->interior, march->lanes, walk->job->load + place, row, walk->rows + first, SET,
               walk->job->y + place, row, walk->rows + first);
  lanes_move(march->rt, sub->interior, march->lanes, walk->result, march->width, NULL, update_of(walk->job),
             walk->job->y + place, row, walk->rows + first);
  lanes_move(march->rt, sub->shared, march->lanes, walk->result + (int64_t)sub->interior * march->width, march->width,
             NULL, SET, system->slots + place, row, walk->slots + first + sub->interior);
}

/* A window begins with the state held through all its steps. With a constant K those all have the same product. */
static bool step_is_at_rest(const Walk *walk)
{
  const WindowOperator *a = walk->a;
  return !a->stiffness.varies && !a->window.sizes && a->system->scheme.stages == 1 &&
         walk->job->kind == PRODUCT_RESIDUAL && !memcmp(walk->unknowns[0], walk->before, walk->length * sizeof(double));
}

static void multiply_march(void *data, const March *march)
{
  const Product *job = data;
  const int last = job->a->system->scheme.stages - 1;
  Walk walk = begin_walk(job, march);
  load_preceding(&walk);
  bool was_at_rest = false;
  for (int k = 0; k < job->a->system->slabs.length; k++) {
    for (int stage = 0; stage <= last; stage++) load_unknowns(&walk, k, stage);
    const bool is_at_rest = step_is_at_rest(&walk);
    for (int stage = 0; stage <= last; stage++) {
      if (!is_at_rest || !was_at_rest) multiply_stage(&walk, k, stage);
      store_stage(&walk, k, stage);
    }
    was_at_rest = is_at_rest;
    SWAP(walk.before, walk.unknowns[last]);
  }
}

/* Fetches the step before this rank's first, runs the marches, and sums the slots into y. */
static void run(Product *job, const double *initial)
{
  const WindowSystem *system = job->a->system;
  const Decomposition *dec = system->decomposition;
  const int64_t row = slabs_row_width(&system->slabs);
  const int32_t counted = initial ? dec->total : dec->free;
  if (!row) return;
  double *before = system->halo, *last = system->halo + dec->total;
  for (int32_t d = 0; d < counted; d++) {
    before[d] = initial ? initial[d] : 0;
    if (!slabs_holds_last(&system->slabs)) last[d] = job->x[d * row + row - 1];
  }
  slabs_pass_on(&system->slabs, counted, last, before);
  for_each_march(system, 1, &(LaneRange){0, system->slabs.lanes}, multiply_march, job);
  decomposition_assemble(dec, &dec->slot_sum, row, system->slots, system->interface);
  lanes_move(dec->grid->rt, dec->interface, row, system->interface, row, NULL, update_of(job),
             job->y + dec->interior * row, row, NULL);
}

void window_multiply(const WindowOperator *a, const double *x, double *y)
{
  run(&(Product){a, PRODUCT_FULL, x, y, NULL}, NULL);
}

void window_multiply_diagonal(const WindowOperator *a, const double *x, double *y)
{
  run(&(Product){a, PRODUCT_DIAGONAL, x, y, NULL}, NULL);
}

void window_residual(const WindowOperator *a, const double *load, const double *initial, const double *u,
                     double *residual)
{
  const int64_t interior = a->system->decomposition->interior * slabs_row_width(&a->system->slabs);
  if (load != residual)
    vector_update(a->system->slabs.grid->rt, system_length(a->system) - interior, 1, load + interior, 0,
                  residual + interior);
  run(&(Product){a, PRODUCT_RESIDUAL, u, residual, load != residual ? load : NULL}, initial);
  system_clear_padding(a->system, a->window.steps, residual);
}
