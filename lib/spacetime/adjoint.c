#include "spacetime/adjoint.h"
#include "base/parallel.h"
#include "linalg/krylov.h"
#include "linalg/lanes.h"
#include "spacetime/load.h"

void adjoint_free(Adjoint *adjoint)
{
  RELEASE(adjoint->carry, adjoint->work);
}

/* S_ij is the Lagrange polynomial of node j, at the mirror image of node i. */
StageMatrix adjoint_reflection(const Scheme *scheme)
{
  StageMatrix reflection = {0};
  for (int i = 0; i < scheme->stages; i++)
    for (int j = 0; j < scheme->stages; j++) {
      reflection.at[i][j] = 1;
      for (int m = 0; m < scheme->stages; m++)
        if (m != j)
          reflection.at[i][j] *= (1 - scheme->node[i] - scheme->node[m]) / (scheme->node[j] - scheme->node[m]);
    }
  return reflection;
}

/* The work space of the product. Each thread has packed vectors of a subdomain: V, then M' L and dt K' L, each for
 * every stage, and one more. */
typedef struct {
  double *product;         /* a window vector */
  double *carries;         /* [free DOFs in space][width] */
  double *sent, *received; /* [free DOFs in space] */
  double *packed;
  int64_t packed_length, length;
} Work;

static Work divide_work(const WindowOperator *a)
{
  const WindowLayout *layout = a->layout;
  const int64_t free = layout->space->free, packed_length = (int64_t)layout->space->largest * MAX_WIDTH;
  const int64_t packed = packed_length * (3 * layout->stages->count + 1) * layout->grid->rt->threads;
  Work work = {.packed = a->window.adjoint->work,
               .packed_length = packed_length,
               .length = packed + layout->length + free * (layout->width + 2)};
  if (a->window.adjoint->capacity < work.length) return work;
  work.product = work.packed + packed;
  work.carries = work.product + layout->length;
  work.sent = work.carries + free * layout->width;
  work.received = work.sent + free;
  return work;
}

static stbddc_status fill_load(const WindowOperator *a, double *load)
{
  const WindowLayout *layout = a->layout;
  const Decomposition *dec = layout->space;
  const stbddc_operator *op = a->problem->op;
  Adjoint *adjoint = a->window.adjoint;
  const int64_t first = slabs_step(&layout->slabs, 0, 0), length = divide_work(a).length;
  const bool varies = op->mass.dependence != STBDDC_CONSTANT || op->stiffness.dependence != STBDDC_CONSTANT;
  if ((varies || a->window.sizes) && adjoint->capacity < length) {
    RELEASE(adjoint->work);
    adjoint->capacity = 0;
    ALLOCATE(dec->grid->rt, adjoint->work, length);
    adjoint->capacity = length;
  }
  SCOPED double *nodal = NULL, *source = NULL;
  ALLOCATE(dec->grid->rt, nodal, mesh_nodal_room(op->mesh));
  ALLOCATE(dec->grid->rt, source, dec->total);
  if (op->mesh->rows) TRY(grid_checkpoint(dec->grid));
  memset(load, 0, layout->length * sizeof *load);
  for (int64_t step = first; step < first + slabs_held_steps(&layout->slabs, a->window.steps); step++) {
    if (step) memset(source, 0, dec->total * sizeof *source);
    else memcpy(source, adjoint->carry, dec->total * sizeof *source);
    TRY(query_nodal(op, &adjoint->source, moment_of_step(&a->window, step), nodal));
    TRY(load_add_nodal(op->mesh, dec, adjoint->source_is_additive, nodal, source));
    double *column = load + slabs_place(&layout->slabs, step);
    /* The last row of S is the weights with which a step meets the one before it. */
    for (int32_t d = 0; d < dec->free; d++)
      for (int stage = 0; source[d] != 0 && stage < a->scheme.stages; stage++)
        column[stages_rows(layout->stages, stage)[d] * layout->width] =
            a->scheme.below.mass.at[stage][a->scheme.stages - 1] * source[d];
  }
  return STBDDC_OK;
}

stbddc_status adjoint_load(const WindowOperator *a, double *load)
{
  TRY(grid_agree(a->layout->grid, fill_load(a, load)));
  exchange_combine(&a->exchange, COMBINE_SUM, load + a->layout->decomposition->interior * a->layout->width);
  return STBDDC_OK;
}

typedef struct {
  const WindowOperator *a;
  const double *x;
  Work work;
  StageMatrix reflection;
  /* Row j combines the stages' M' L and then their dt K' L into stage j of the product, and the last row into the
   * carry. */
  double weights[MAX_STAGES + 1][2 * MAX_STAGES];
} Product;

static void multiply_series(const WindowOperator *a, const Series *series, int32_t s, int k, int stage, int first,
                            const double *x, double *y)
{
  const int lanes = window_block_lanes(a, first);
  const LocalPattern *pattern = patterns_get(&a->problem->patterns, s);
  const Sparse all = pattern_matrix(pattern, window_values(a, series, s, k, stage, first));
  const Sparse rows = sparse_rows(&all, 0, pattern->subdomain->free);
  (series->varies ? lanes_multiply_each : lanes_multiply)(a->layout->grid->rt, &rows, lanes, x, lanes, SET, y, lanes);
}

/* Adds what subdomain s gives to step k of a block of lanes. */
static void multiply_subdomain(const Product *job, int32_t s, int k, int first, double *packed)
{
  const WindowOperator *a = job->a;
  const WindowLayout *layout = a->layout;
  const Runtime *rt = layout->grid->rt;
  const Subdomain *sub = &layout->space->subdomains[s];
  const int stages = a->scheme.stages, lanes = window_block_lanes(a, first);
  const int64_t place = (int64_t)k * layout->slabs.lanes + first, length = (int64_t)sub->free * lanes;
  const int32_t *rows = a->rows + a->first_dof[s] * stages;
  double *unknowns[3 * MAX_STAGES], **images = unknowns + stages, *one = packed + 3L * stages * job->work.packed_length;
  for (int i = 0; i < 3 * MAX_STAGES; i++) unknowns[i] = packed + i % (3 * stages) * job->work.packed_length;
  for (int j = 0; j < stages; j++)
    lanes_move(rt, sub->free, lanes, job->x + place, layout->width, rows + (int64_t)j * sub->total, SET, unknowns[j],
               lanes, NULL);
  memset(one + length, 0, (size_t)(sub->total - sub->free) * lanes * sizeof *one);
  double sizes[MAX_WIDTH];
  for (int lane = 0; lane < lanes; lane++) sizes[lane] = window_held_step_size(a, window_held_step(a, first + lane, k));
  for (int i = 0; i < stages; i++) {
    lanes_combine(rt, 0, length, stages, (const double *const *)unknowns, job->reflection.at[i], 0, one);
    multiply_series(a, &a->mass, s, k, i, first, one, images[i]);
    for (double *row = one; row < one + length; row += lanes)
      for (int lane = 0; lane < lanes; lane++) row[lane] *= sizes[lane];
    multiply_series(a, &a->stiffness, s, k, i, first, one, images[stages + i]);
  }
  for (int j = 0; j <= stages; j++) {
    lanes_combine(rt, 0, length, 2 * stages, (const double *const *)images, job->weights[j], 0, one);
    lanes_move(rt, sub->free, lanes, one, lanes, NULL, ADD,
               (j < stages ? job->work.product : job->work.carries) + place, layout->width,
               j < stages ? rows + (int64_t)j * sub->total : sub->dofs);
  }
}

/* Subdomains share rows, so the threads share out the steps. */
static stbddc_status multiply_block(void *data, int64_t item, int thread)
{
  const Product *job = data;
  const WindowLayout *layout = job->a->layout;
  double *packed = job->work.packed + job->work.packed_length * (3 * layout->stages->count + 1) * thread;
  for (int32_t s = 0; s < layout->space->subdomain_count; s++)
    multiply_subdomain(job, s, (int)(item % layout->slabs.length), (int)(item / layout->slabs.length) * MAX_WIDTH,
                       packed);
  return STBDDC_OK;
}

/* Takes each step's carry from the next step. */
static stbddc_status subtract_carries(void *data, int64_t chunk, int thread UNUSED)
{
  const Product *job = data;
  const WindowLayout *layout = job->a->layout;
  const int64_t width = layout->width, lanes = layout->slabs.lanes;
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < MIN(layout->space->free, (chunk + 1) * ROWS_IN_CHUNK); d++)
    for (int stage = 0; stage < layout->stages->count; stage++) {
      const double weight = job->a->scheme.below.mass.at[stage][layout->stages->count - 1];
      const double *carries = job->work.carries + d * width;
      double *restrict row = job->work.product + stages_rows(layout->stages, stage)[d] * width;
      row[0] -= weight * job->work.received[d];
      for (int64_t lane = 1; lane < lanes; lane++) row[lane] -= weight * carries[width - lanes + lane - 1];
      for (int64_t i = lanes; i < width; i++) row[i] -= weight * carries[i - lanes];
    }
  return STBDDC_OK;
}

void adjoint_multiply(const WindowOperator *a, const double *load, const double *x, double *y)
{
  const WindowLayout *layout = a->layout;
  const Scheme *scheme = &a->scheme;
  const int32_t free = layout->space->free;
  const int stages = scheme->stages;
  Runtime *rt = layout->grid->rt;
  Product job = {a, x, divide_work(a), .reflection = adjoint_reflection(scheme)};
  if (!layout->width || !job.work.product) return; /* this rank holds no step */
  for (int i = 0; i < stages; i++) {
    for (int j = 0; j < stages; j++)
      for (int m = 0; m < stages; m++) {
        job.weights[j][i] += job.reflection.at[m][j] * scheme->diagonal.mass.at[i][m];
        job.weights[j][stages + i] += job.reflection.at[m][j] * scheme->diagonal.stiffness.at[i][m];
      }
    job.weights[stages][i] = scheme->below.mass.at[i][stages - 1];
    job.weights[stages][stages + i] = scheme->below.stiffness.at[i][stages - 1];
  }
  memset(job.work.product, 0, (layout->length + free * (layout->width + 2)) * sizeof(double));
  parallel_for(rt, layout->slabs.length * divide_up(layout->slabs.lanes, MAX_WIDTH), multiply_block, &job);
  for (int64_t d = 0; d < free; d++) job.work.sent[d] = job.work.carries[(d + 1) * layout->width - 1];
  slabs_pass_on(&layout->slabs, free, job.work.sent, job.work.received);
  parallel_for(rt, divide_up(free, ROWS_IN_CHUNK), subtract_carries, &job);
  exchange_combine(&a->exchange, COMBINE_SUM, job.work.product + layout->decomposition->interior * layout->width);
  if (load && load != y) layout_update(layout, 1, load, 0, y);
  layout_update(layout, load ? -1 : 1, job.work.product, load != NULL, y);
  if (load) layout_clear_padding(layout, a->window.steps, y);
}

/* carry += weight times a series' matrix at one stage of a held step, times x[total]. */
static void add_product(const WindowOperator *a, const Series *series, int64_t held_step, int stage, double weight,
                        const double *x, double *carry)
{
  const Decomposition *dec = a->layout->space;
  for (int32_t s = 0; weight != 0 && s < dec->subdomain_count; s++) {
    const Sparse *graph = &patterns_get(&a->problem->patterns, s)->graph;
    const int32_t *dofs = dec->subdomains[s].dofs;
    int stride;
    const double *values = window_step_values(a, series, s, held_step, stage, &stride);
    for (int32_t i = 0; i < graph->rows; i++) {
      double sum = 0;
      for (int64_t p = graph->start[i]; p < graph->start[i + 1]; p++)
        sum += values[p * stride] * x[dofs[graph->index[p]]];
      carry[dofs[i]] += weight * sum;
    }
  }
}

/* The fixed rows are included, since the first step's carry is the gradient with respect to the whole state. */
stbddc_status adjoint_find_carry(const WindowOperator *a, const double *solution, int64_t step)
{
  const WindowLayout *layout = a->layout;
  const Decomposition *dec = layout->space;
  const Scheme *scheme = &a->scheme;
  const StageMatrix reflection = adjoint_reflection(scheme);
  const int holder = slabs_holder(&layout->slabs, step), last = scheme->stages - 1;
  const int64_t held_step = step - slabs_step(&layout->slabs, 0, 0);
  double *carry = a->window.adjoint->carry;
  SCOPED double *multiplier = NULL;
  ALLOCATE(dec->grid->rt, multiplier, dec->total);
  TRY(grid_checkpoint(dec->grid));
  memset(carry, 0, dec->total * sizeof *carry);
  for (int i = 0; dec->grid->time_rank == holder && i <= last; i++) {
    const double *column = solution + slabs_place(&layout->slabs, step);
    for (int32_t d = 0; d < dec->free; d++) {
      multiplier[d] = 0;
      for (int j = 0; j <= last; j++)
        multiplier[d] += reflection.at[i][j] * column[stages_rows(layout->stages, j)[d] * layout->width];
    }
    add_product(a, &a->mass, held_step, i, scheme->below.mass.at[i][last], multiplier, carry);
    add_product(a, &a->stiffness, held_step, i,
                scheme->below.stiffness.at[i][last] * window_step_size(&a->window, step), multiplier, carry);
  }
  comm_check(MPI_Bcast(carry, dec->total, MPI_DOUBLE, holder, dec->grid->time));
  return STBDDC_OK;
}
