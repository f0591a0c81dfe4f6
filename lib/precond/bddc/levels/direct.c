#include "precond/bddc/levels/direct.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "base/text.h"
#include "linalg/factor.h"
#include "linalg/lanes.h"

#include <float.h>
#include <math.h>

/* One kind of step. An unknown that no other equation of its step uses needs no factor. */
typedef struct {
  int32_t coupled;
  int32_t *order; /* the coupled unknowns as the factor has them, then the others */
  Factor *factor;
  Sparse others;  /* their rows of D, by coupled columns */
  double *pivots; /* and their diagonal */
  Sparse below;   /* B, with its rows in that order */
} DirectStep;

typedef struct {
  const WindowSystem *system;
  int32_t size, count;
  bool may_prune;
  DirectStep *steps; /* by kind */
  double *work;      /* [size] */
  double *before;    /* [size]: the step before this rank's first */
} Direct;

static stbddc_status order_unknowns(Runtime *rt, const Sparse *d, double solves, DirectStep *step)
{
  SCOPED bool *is_used = NULL;
  SCOPED int32_t *listed = NULL;
  SCOPED_BY(sparse_free) Sparse block = {0};
  ALLOCATE(rt, is_used, d->rows);
  ALLOCATE(rt, listed, d->rows);
  ALLOCATE(rt, step->order, d->rows);
  for (int32_t i = 0; i < d->rows; i++)
    for (int32_t p = d->start[i]; p < d->start[i + 1]; p++)
      if ((d->index[p] != i) == (d->values[p] != 0)) is_used[d->index[p]] = true;
  for (int32_t i = 0, last = d->rows; i < d->rows; i++) {
    if (is_used[i]) listed[step->coupled++] = i;
    else step->order[--last] = i;
  }
  TRY(sparse_extract(rt, d, step->coupled, listed, step->coupled, listed, false, &block));
  TRY(ordering_compute(rt, &block, solves, step->order));
  for (int32_t i = 0; i < step->coupled; i++) step->order[i] = listed[step->order[i]];
  return STBDDC_OK;
}

/* Two steps of inverse iteration. x gets about the softest motion, and the result is its energy against that of the
 * diagonal alone. */
static double find_softest(const Sparse *block, const Factor *factor, double *x)
{
  double largest = 1;
  for (uint32_t i = 0; i < (uint32_t)block->rows; i++) x[i] = 0.5 + 0x1p-32 * (i * i * 2654435761U);
  for (int iteration = 0; iteration < 2; iteration++) {
    for (int32_t i = 0; i < block->rows; i++) x[i] *= block->values[sparse_find(block, i, i)] / largest;
    factor_solve(factor, 1, x);
    largest = 0;
    for (int32_t i = 0; i < block->rows; i++) largest = MAX(largest, fabs(x[i]));
  }
  return 1 / largest;
}

/* The subdomain of the level below where a motion is largest. */
static int32_t locate(const Subdomain *all, const DirectStep *step, const double *x)
{
  int32_t largest = 0, element = 0;
  for (int32_t i = 0; i < step->coupled; i++)
    if (fabs(x[i]) > fabs(x[largest])) largest = i;
  for (int32_t place = 0; all->element_dofs[place] != step->order[largest];)
    for (place++; all->offsets[element + 1] <= place;) element++;
  return element;
}

/* For a symmetric matrix without mass. Its entries hold the rounding of all the finest ones that they sum, so a motion
 * may have that much energy and still be free. If the factor fails, a shift makes one that shows the motion. */
static stbddc_status factor_held(const Decomposition *dec, const Sparse *block, const char *name, DirectStep *step)
{
  Runtime *rt = dec->grid->rt;
  SCOPED double *x = NULL;
  ALLOCATE(rt, x, block->rows);
  const stbddc_status status = factor_create(rt, block, true, name, &step->factor);
  if (status == STBDDC_ERROR_SINGULAR) {
    runtime_clear(rt);
    double largest = DBL_MIN;
    for (int32_t p = 0; p < sparse_count(block); p++) largest = MAX(largest, fabs(block->values[p]));
    for (int32_t i = 0; i < block->rows; i++) block->values[sparse_find(block, i, i)] += 1e-11 * largest;
    TRY(factor_create(rt, block, true, name, &step->factor));
  }
  if (!step->factor) return status;
  const double softest = find_softest(block, step->factor, x);
  REQUIRE(rt, !status && softest > DBL_EPSILON * (double)dec->all_finest / dec->free, STBDDC_ERROR_SINGULAR,
          "%s is singular: subdomain %d of level %d can move without energy. Either nothing holds its body or it "
          "hangs on a hinge, and more values must be prescribed; or it has too few coarse DOFs",
          name, locate(dec->subdomains, step, x), dec->depth);
  return STBDDC_OK;
}

static stbddc_status create_step(void *data, int64_t kind, int thread)
{
  enum { USUAL_ITERATIONS = 20 };
  const Direct *direct = data;
  const WindowSystem *system = direct->system;
  Runtime *rt = system->slabs.grid->rt;
  const StepMatrices *source = &system->kinds[kind];
  const Sparse d = shape_matrix(source->shape, source->diagonal), b = shape_matrix(source->shape, source->below);
  const int32_t n = direct->size;
  DirectStep *step = &direct->steps[kind];
  SCOPED_BY(sparse_free) Sparse block = {0};
  (void)thread;
  TRY(order_unknowns(rt, &d, (double)USUAL_ITERATIONS * system->slabs.lanes / direct->count, step));

  const int32_t coupled = step->coupled, *others = step->order + coupled;
  ALLOCATE(rt, step->pivots, n - coupled);
  for (int32_t i = 0; i < n - coupled; i++) step->pivots[i] = d.values[source->shape->diagonal[others[i]]];
  TRY(sparse_extract(rt, &d, n - coupled, others, coupled, step->order, true, &step->others));
  TRY(sparse_extract(rt, &b, n, step->order, n, NULL, true, &step->below));
  TRY(sparse_extract(rt, &d, coupled, step->order, coupled, step->order, false, &block));
  char name[128];
  text_format(name, sizeof name, "level %d: the coarse problem", system->decomposition->depth + 1);
  if (system->symmetric && isinf(source->stiffness)) return factor_held(system->decomposition, &block, name, step);
  TRY(factor_create(rt, &block, system->symmetric, name, &step->factor));
  /* One core solves slab after slab while the others wait. A short slab reaches little beyond its neighbours, so most
   * of the factor is next to zero. */
  const double error_in_window = 0.01, least_work = 1e5;
  if (!direct->may_prune || (double)factor_work(step->factor) < least_work) return STBDDC_OK;
  return factor_prune(step->factor, error_in_window / system->slabs.count);
}

static stbddc_status create(const WindowSystem *system, const Options *options, MethodFacts *facts, void **self)
{
  Runtime *rt = system->slabs.grid->rt;
  Direct *direct;
  (void)facts;
  ALLOCATE(rt, direct, 1);
  *self = direct;
  *direct = (Direct){.system = system, .size = system->decomposition->free};
  direct->may_prune = system->slabs.count > 1 && option_is(options, OPTION_PRECISION, "mixed");
  if (!system->slabs.lanes || !direct->size) return STBDDC_OK;
  ALLOCATE(rt, direct->work, direct->size);
  ALLOCATE(rt, direct->before, direct->size);
  ALLOCATE(rt, direct->steps, system->kind_count);
  direct->count = system->kind_count;
  return parallel_for(rt, direct->count, create_step, direct);
}

static void destroy(void *self)
{
  Direct *direct = self;
  if (!direct) return;
  for (int32_t i = 0; i < direct->count; i++) {
    RELEASE(direct->steps[i].order);
    factor_destroy(direct->steps[i].factor);
    sparse_free(&direct->steps[i].others);
    RELEASE(direct->steps[i].pivots);
    sparse_free(&direct->steps[i].below);
  }
  RELEASE(direct->steps);
  RELEASE(direct->work);
  RELEASE(direct->before);
  RELEASE(direct);
}

typedef struct {
  const Direct *direct;
  const double *r;
  double *z;
} Solve;

static void solve_step(const Solve *job, const DirectStep *step, int lane)
{
  const Direct *direct = job->direct;
  const Runtime *rt = direct->system->slabs.grid->rt;
  const int64_t lanes = direct->system->slabs.lanes;
  double *x = direct->work, *others = x + step->coupled;
  lanes_move(rt, direct->size, 1, job->r + lane, lanes, step->order, SET, x, 1, NULL);
  lanes_multiply(rt, &step->below, 1, lane ? job->z + lane - 1 : direct->before, lane ? lanes : 1, ADD, x, 1);
  factor_solve(step->factor, 1, x);
  lanes_multiply(rt, &step->others, 1, x, 1, SUBTRACT, others, 1);
  for (int32_t i = 0; i < step->others.rows; i++) others[i] /= step->pivots[i];
  lanes_move(rt, direct->size, 1, x, 1, NULL, SET, job->z + lane, lanes, step->order);
}

static stbddc_status march(void *data, int64_t item, int thread)
{
  const Solve *job = data;
  const WindowSystem *system = job->direct->system;
  (void)item, (void)thread;
  for (int g = 0; g < system->group_count; g++)
    for (int lane = system->groups[g].first; lane < system->groups[g].first + system->groups[g].lanes; lane++)
      solve_step(job, &job->direct->steps[system_kind(system, 0, g, 0)], lane);
  return STBDDC_OK;
}

static stbddc_status apply(void *self, const double *r, double *z)
{
  const Direct *direct = self;
  const Slabs *slabs = &direct->system->slabs;
  if (!direct->count) return STBDDC_OK;
  slabs_pass_on(slabs, direct->size, NULL, direct->before);
  /* As a task, for the flushing of subnormal numbers. */
  parallel_for(slabs->grid->rt, 1, march, &(Solve){direct, r, z});
  lanes_move(slabs->grid->rt, direct->size, 1, z + slabs->lanes - 1, slabs->lanes, NULL, SET, direct->work, 1, NULL);
  slabs_pass_on(slabs, direct->size, direct->work, NULL);
  return STBDDC_OK;
}

const Method direct_method = {.create = create, .destroy = destroy, .apply = apply};
