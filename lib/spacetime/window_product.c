/* Products with the operator of a window. Each stage's rows are  weight (M dt u' + dt K u),  as in spacetime/scheme.h.
 */
#include "linalg/krylov.h"
#include "spacetime/adjoint.h"
#include "spacetime/packed.h"
#include "spacetime/window_operator.h"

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
  const LocalPattern *pattern;
  const int32_t *rows, *slots; /* [stage][total] */
  int32_t counted;             /* the first DOFs, on which x counts */
  int64_t length;              /* of a packed vector */
  double *unknowns[MAX_STAGES], *before, *rate, *value, *result;
} ProductMarch;

static Update update_of(const Product *job)
{
  return job->kind == PRODUCT_RESIDUAL ? SUBTRACT : SET;
}

static ProductMarch begin_march(const Product *job, const March *march)
{
  const WindowOperator *a = job->a;
  const Stages *stages = a->layout->stages;
  const LocalPattern *pattern = patterns_get(stages->space, march->s);
  const int64_t first = a->first_dof[march->s] * stages->count;
  ProductMarch work = {job,
                       a,
                       march,
                       pattern,
                       a->rows + first,
                       a->slot_rows + first,
                       job->kind == PRODUCT_RESIDUAL ? pattern->subdomain->total : pattern->subdomain->free,
                       (int64_t)pattern->graph.rows * march->width,
                       .before = march->packed[0].doubles,
                       .rate = march->packed[1].doubles,
                       .value = march->packed[2].doubles,
                       .result = march->packed[3].doubles};
  for (int stage = 0; stage < MAX_STAGES; stage++)
    work.unknowns[stage] = march->packed[PRODUCT_VECTORS + stage % stages->count].doubles;
  for (int stage = 0; stage < stages->count; stage++) memset(work.unknowns[stage], 0, work.length * sizeof(double));
  memset(work.before, 0, work.length * sizeof(double));
  return work;
}

/* Fills `before` with the step that precedes each of the march's slabs. */
static void load_preceding(const ProductMarch *work)
{
  const WindowLayout *layout = work->a->layout;
  const int64_t row = layout->width;
  const int32_t *rows = work->rows + (int64_t)(layout->stages->count - 1) * work->pattern->graph.rows;
  packed_load_preceding(work->march, (RowMap){work->counted, row, .rows = rows},
                        work->job->x + row - layout->slabs.lanes, work->a->before, work->counted,
                        (Packed){work->before});
  /* Shifting the lanes may have filled one too many. */
  for (int64_t i = 0; work->march->lanes < work->march->width && i < work->counted; i++)
    work->before[i * work->march->width + work->march->lanes] = 0;
}

static void load_unknowns(const ProductMarch *work, int k, int stage)
{
  const Slabs *slabs = &work->a->layout->slabs;
  const March *march = work->march;
  lanes_move(march->rt, work->counted, march->lanes, work->job->x + (int64_t)k * slabs->lanes + march->first,
             slabs_row_width(slabs), work->rows + (int64_t)stage * work->pattern->graph.rows, SET,
             work->unknowns[stage], march->width, NULL);
}

/* y = scale y + first_weight first + second_weight second, where `second` may be NULL. */
static void combine(const ProductMarch *work, double first_weight, const double *first, double second_weight,
                    const double *second, double scale, double *y)
{
  lanes_combine(work->march->rt, 0, work->length, second ? 2 : 1, (const double *[]){first, second},
                (double[]){first_weight, second_weight}, scale, y);
}

/* rate = dt u'. It is formed from differences with the step before, so that an offset of u cancels exactly. */
static void form_rate(const ProductMarch *work, int stage, const double *before)
{
  const Scheme *scheme = &work->a->scheme;
  for (int j = 0; j < scheme->stages; j++) {
    combine(work, 1, work->unknowns[j], -1, before, 0, scheme->stages > 1 ? work->value : work->rate);
    if (scheme->stages > 1) combine(work, scheme->diagonal.mass.at[stage][j], work->value, 0, NULL, j > 0, work->rate);
  }
}

/* value = dt u, at the stage's point. */
static void form_value(const ProductMarch *work, int k, int stage, const double *before)
{
  const WindowOperator *a = work->a;
  const int width = work->march->width;
  const double dt = a->window.sizes ? 1 : window_held_step_size(a, 0);
  const double of_stage = a->scheme.diagonal.stiffness.at[stage][stage];
  const double of_before = -a->scheme.below.stiffness.at[stage][a->scheme.stages - 1];
  combine(work, dt * of_stage, work->unknowns[stage], dt * of_before, of_before != 0 ? before : NULL, 0, work->value);
  if (!a->window.sizes) return;
  double sizes[MAX_WIDTH];
  for (int lane = 0; lane < width; lane++)
    sizes[lane] = window_held_step_size(a, window_held_step(a, work->march->first + lane, k));
  for (double *row = work->value; row < work->value + work->length; row += width)
    for (int lane = 0; lane < width; lane++) row[lane] *= sizes[lane];
}

/* result <- the series' matrices for step k of each lane, times x. */
static void multiply_series(const ProductMarch *work, const Series *series, int k, int stage, const double *x,
                            Update update)
{
  const March *march = work->march;
  const int width = march->width, lanes = series->varies ? march->lanes : width;
  const Sparse all = pattern_matrix(work->pattern, window_values(work->a, series, march->s, k, stage, march->first));
  const Sparse rows = sparse_rows(&all, 0, work->pattern->subdomain->free);
  if (work->job->kind == PRODUCT_RESIDUAL && series == &work->a->stiffness)
    lanes_multiply_differences(march->rt, &rows, series->varies, work->pattern->anchors, lanes, x, width, update,
                               work->result, width);
  else
    (series->varies ? lanes_multiply_each : lanes_multiply)(march->rt, &rows, lanes, x, width, update, work->result,
                                                            width);
}

static void multiply_stage(const ProductMarch *work, int k, int stage)
{
  const double *before = work->job->kind == PRODUCT_DIAGONAL ? NULL : work->before;
  form_value(work, k, stage, before);
  multiply_series(work, &work->a->stiffness, k, stage, work->value, SET);
  if (work->a->window.is_steady) return;
  form_rate(work, stage, before);
  multiply_series(work, &work->a->mass, k, stage, work->rate, ADD);
}

/* The interior rows go to y, and the shared ones to the slots. */
static void store_stage(const ProductMarch *work, int k, int stage)
{
  const WindowLayout *layout = work->a->layout;
  const March *march = work->march;
  const Subdomain *sub = work->pattern->subdomain;
  const int64_t row = layout->width, place = (int64_t)k * layout->slabs.lanes + march->first;
  const int64_t first = (int64_t)stage * sub->total;
  if (work->job->load)
    lanes_move(march->rt, sub->interior, march->lanes, work->job->load + place, row, work->rows + first, SET,
               work->job->y + place, row, work->rows + first);
  lanes_move(march->rt, sub->interior, march->lanes, work->result, march->width, NULL, update_of(work->job),
             work->job->y + place, row, work->rows + first);
  lanes_move(march->rt, sub->shared, march->lanes, work->result + (int64_t)sub->interior * march->width, march->width,
             NULL, SET, work->a->slots + place, row, work->slots + first + sub->interior);
}

/* A window begins with the state held through all its steps. With a constant K those all have the same product. */
static bool step_is_at_rest(const ProductMarch *work)
{
  const WindowOperator *a = work->a;
  return !a->stiffness.varies && !a->window.sizes && a->layout->stages->count == 1 &&
         work->job->kind == PRODUCT_RESIDUAL && !memcmp(work->unknowns[0], work->before, work->length * sizeof(double));
}

static void multiply_march(void *data, const March *march)
{
  const Product *job = data;
  const int last = job->a->layout->stages->count - 1;
  ProductMarch work = begin_march(job, march);
  load_preceding(&work);
  bool was_at_rest = false;
  for (int k = 0; k < job->a->layout->slabs.length; k++) {
    for (int stage = 0; stage <= last; stage++) load_unknowns(&work, k, stage);
    const bool is_at_rest = step_is_at_rest(&work);
    for (int stage = 0; stage <= last; stage++) {
      if (!is_at_rest || !was_at_rest) multiply_stage(&work, k, stage);
      store_stage(&work, k, stage);
    }
    was_at_rest = is_at_rest;
    SWAP(work.before, work.unknowns[last]);
  }
}

/* Fetches the step before this rank's first, runs the marches, and sums the slots into y. */
static void run(Product *job, const double *initial)
{
  const WindowLayout *layout = job->a->layout;
  const Decomposition *dec = layout->decomposition;
  const int64_t row = layout->width;
  const int32_t counted = initial ? dec->total : dec->free;
  if (!row) return;
  double *before = job->a->before, *last = before + dec->total;
  for (int32_t d = 0; d < counted; d++) {
    before[d] = initial ? initial[d] : 0;
    if (!slabs_holds_last(&layout->slabs)) last[d] = job->x[d * row + row - 1];
  }
  slabs_pass_on(&layout->slabs, counted, last, before);
  if (job->a->window.is_periodic)
    slabs_wrap_around(&layout->slabs, job->a->window.steps, counted, job->x, last, before);
  for_each_march(&job->a->marches, 1, &(LaneRange){0, layout->slabs.lanes}, multiply_march, job);
  decomposition_assemble(dec, &dec->slot_sum, &job->a->exchange, job->a->slots, job->a->interface);
  lanes_move(dec->grid->rt, dec->interface, row, job->a->interface, row, NULL, update_of(job),
             job->y + dec->interior * row, row, NULL);
}

void window_multiply(const WindowOperator *a, const double *x, double *y)
{
  if (adjoint_needs_own_product(a)) adjoint_multiply(a, NULL, x, y);
  else run(&(Product){a, PRODUCT_FULL, x, y, NULL}, NULL);
}

void window_multiply_diagonal(const WindowOperator *a, const double *x, double *y)
{
  run(&(Product){a, PRODUCT_DIAGONAL, x, y, NULL}, NULL);
}

void window_residual(const WindowOperator *a, const double *load, const double *initial, const double *u,
                     double *residual)
{
  const int64_t interior = a->layout->decomposition->interior * a->layout->width;
  if (adjoint_needs_own_product(a)) {
    adjoint_multiply(a, load, u, residual);
    return;
  }
  if (load != residual)
    vector_update(a->layout->grid->rt, a->layout->length - interior, 1, load + interior, 0, residual + interior);
  run(&(Product){a, PRODUCT_RESIDUAL, u, residual, load != residual ? load : NULL}, initial);
  layout_clear_padding(a->layout, a->window.steps, residual);
}
