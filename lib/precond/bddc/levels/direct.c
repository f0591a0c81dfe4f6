#include "precond/bddc/levels/direct.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "precond/bddc/interior.h"

#include <string.h>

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
  name_matrix(system, (int32_t)kind, "the coarse problem", name, sizeof name);
  return factor_create(rt, &block, system->symmetric, name, &step->factor);
}

static stbddc_status create(const WindowSystem *system, const Options *options, MethodFacts *facts, void **self)
{
  Runtime *rt = system->slabs.grid->rt;
  Direct *direct;
  (void)options, (void)facts;
  ALLOCATE(rt, direct, 1);
  *self = direct;
  *direct = (Direct){.system = system, .size = system->decomposition->free};
  if (!system->slabs.lanes || !direct->size) return STBDDC_OK;
  ALLOCATE(rt, direct->work, direct->size);
  ALLOCATE(rt, direct->before, direct->size);
  ALLOCATE(rt, direct->steps, system->kind_count);
  direct->count = system->kind_count;
  /* One large factor is better left to the threads of its back end. */
  return direct->count == 1 ? create_step(direct, 0, 0) : parallel_for(rt, direct->count, create_step, direct);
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
