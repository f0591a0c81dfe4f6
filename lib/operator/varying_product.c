/* Each stage's rows are weight (M dt u' + dt K u), as time/scheme.h has them. D and B are never formed. */
#include "base/memory.h"
#include "operator/varying.h"

#include <string.h>

/* One march, on its subdomain's DOFs in space. */
typedef struct {
  const Product *job;
  const Varying *varying;
  const March *march;
  const Shape *shape;
  const int32_t *rows, *slots; /* [stage][total] */
  int64_t length;              /* of a packed vector */
  double *unknowns[MAX_STAGES], *before, *rate, *value, *result;
} Walk;

static Walk begin_walk(const Product *job, const March *march)
{
  const Varying *varying = job->self;
  const Stages *stages = job->system->stages;
  const int64_t first = varying->first_dof[march->s] * stages->count;
  const int64_t room = (int64_t)stages->space->decomposition->largest * MAX_WIDTH;
  double *packed = varying->packed + march->thread * varying_packed_count(varying) * room;
  Walk walk = {job,
               varying,
               march,
               shapes_get(stages->space, march->s),
               varying->rows + first,
               varying->slots + first,
               .before = packed,
               .rate = packed + room,
               .value = packed + 2 * room,
               .result = packed + 3 * room};
  walk.length = (int64_t)walk.shape->pattern.rows * march->width;
  for (int stage = 0; stage < MAX_STAGES; stage++) walk.unknowns[stage] = packed + (4 + stage % stages->count) * room;
  return walk;
}

/* Fills the rows that count in the product, and leaves the others zero. */
static void load_unknowns(const Walk *walk, int k, int stage)
{
  const Slabs *slabs = &walk->job->system->slabs;
  const March *march = walk->march;
  const Subdomain *sub = walk->shape->subdomain;
  const int64_t width = march->width, first = part_first(walk->job->part, sub), end = part_end(walk->job->part, sub);
  double *packed = walk->unknowns[stage];
  memset(packed, 0, first * width * sizeof *packed);
  memset(packed + end * width, 0, (sub->total - end) * width * sizeof *packed);
  lanes_move(march->rt, (int32_t)(end - first), march->lanes, walk->job->x + (int64_t)k * slabs->lanes + march->first,
             slabs_row_width(slabs), walk->rows + (int64_t)stage * sub->total + first, SET, packed + first * width,
             width, NULL);
}

/* y = the sum of weights[j] vectors[j]. */
static void combine(const Walk *walk, int count, const double *const *vectors, const double *weights, double *y)
{
  lanes_combine(walk->march->rt, 0, walk->length, count, vectors, weights, 0, y);
}

/* result <- the series' matrices for step k of each lane, times x. */
static void multiply_series(const Walk *walk, const Series *series, int k, int stage, const double *x, Update update)
{
  const March *march = walk->march;
  const Sparse all = shape_matrix(walk->shape, varying_values(walk->varying, series, march->s, k, stage, march->first));
  const Sparse rows = sparse_rows(&all, 0, walk->shape->subdomain->free);
  if (series->varies)
    lanes_multiply_each(march->rt, &rows, march->lanes, x, march->width, update, walk->result, march->width);
  else lanes_multiply(march->rt, &rows, march->width, x, march->width, update, walk->result, march->width);
}

static void scale_by_step_sizes(const Walk *walk, int k)
{
  const March *march = walk->march;
  const int width = march->width;
  double sizes[MAX_WIDTH];
  for (int lane = 0; lane < width; lane++)
    sizes[lane] = varying_step_size(walk->varying, varying_step(walk->varying, march->first + lane, k));
  for (double *row = walk->value; row < walk->value + walk->length; row += width)
    for (int lane = 0; lane < width; lane++) row[lane] *= sizes[lane];
}

static void multiply_stage(const Walk *walk, int k, int stage)
{
  const Scheme *scheme = &walk->job->system->scheme;
  const bool graded = walk->varying->window.sizes;
  const int with_before = walk->job->part != PART_DIAGONAL;
  const double weight = scheme->weight[stage], scale = graded ? weight : weight * varying_step_size(walk->varying, 0);
  const double *vectors[MAX_STAGES + 1];
  double weights[MAX_STAGES + 1];
  for (int j = 0; j < scheme->stages; j++) {
    vectors[j] = walk->unknowns[j];
    weights[j] = weight * scheme->rate[stage][j];
  }
  vectors[scheme->stages] = walk->before;
  weights[scheme->stages] = -weight * scheme->rate_before[stage];
  combine(walk, scheme->stages + with_before, vectors, weights, walk->rate);
  combine(walk, 1 + (with_before && scheme->theta != 1), (const double *[]){walk->unknowns[stage], walk->before},
          (double[]){scale * scheme->theta, scale * (1 - scheme->theta)}, walk->value);
  if (graded) scale_by_step_sizes(walk, k);
  multiply_series(walk, &walk->varying->mass, k, stage, walk->rate, SET);
  multiply_series(walk, &walk->varying->stiffness, k, stage, walk->value, ADD);
}

static void store_stage(const Walk *walk, int k, int stage)
{
  const WindowSystem *system = walk->job->system;
  const March *march = walk->march;
  const Subdomain *sub = walk->shape->subdomain;
  const int64_t row = slabs_row_width(&system->slabs), place = (int64_t)k * system->slabs.lanes + march->first;
  const int64_t first = (int64_t)stage * sub->total;
  lanes_move(march->rt, sub->interior, march->lanes, walk->result, march->width, NULL, walk->job->update,
             walk->job->y + place, row, walk->rows + first);
  lanes_move(march->rt, sub->shared, march->lanes, walk->result + (int64_t)sub->interior * march->width, march->width,
             NULL, SET, system->slots + place, row, walk->slots + first + sub->interior);
}

static void multiply_march(void *data, const March *march)
{
  const Product *job = data;
  const int last = job->system->scheme.stages - 1;
  Walk walk = begin_walk(job, march);
  const Subdomain *sub = walk.shape->subdomain;
  product_load_preceding(job, march, sub, walk.rows + (int64_t)last * sub->total, walk.before);
  for (int k = 0; k < job->system->slabs.length; k++) {
    for (int stage = 0; stage <= last; stage++) load_unknowns(&walk, k, stage);
    for (int stage = 0; stage <= last; stage++) {
      /* A subdomain with no fixed DOF knows nothing after the first step. */
      if (k && job->part == PART_KNOWN && sub->free == sub->total) memset(walk.result, 0, walk.length * sizeof(double));
      else multiply_stage(&walk, k, stage);
      store_stage(&walk, k, stage);
    }
    SWAP(walk.before, walk.unknowns[last]);
  }
}

void varying_multiply(const Varying *varying, Part part, const double *x, const double *initial, Update update,
                      double *y)
{
  const LaneRange all = {0, varying->system->slabs.lanes};
  product_run(&(Product){varying->system, x, part, update, y, varying}, initial, 1, &all, multiply_march);
}
