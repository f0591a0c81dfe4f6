#include "precond/bddc/coarse.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/factor.h"

#include <limits.h>
#include <string.h>

/* The matrices for one group of slabs. An unknown that no other equation of its slab uses needs no factor. */
typedef struct {
  LaneRange lanes;
  int32_t coupled;
  int32_t *order; /* the coupled unknowns as the factor has them, then the others */
  Factor *factor;
  Sparse others;  /* their rows of D, by coupled columns */
  double *pivots; /* and their diagonal */
  Sparse below;   /* B, with its rows in that order */
} Slab;

/* Only the first rank in space has the members from `size` on. */
struct Coarse {
  Slabs slabs;
  int32_t slots;
  int32_t size, all_slots;
  int *counts, *offsets; /* [space_size]: of each rank's values */
  int32_t *labels;       /* [all_slots] */
  double *gathered;      /* [all_slots][1 + lanes] */
  double *sums;          /* [size][1 + lanes] */
  double *work;          /* [size] */
  int group_count;
  Slab *groups;
};

/* What the first rank has gathered of the elements. */
typedef struct {
  int32_t count;
  int32_t *sizes;   /* [count][2]: size and initial */
  int32_t *offsets; /* [count + 1] */
  double *values;   /* each element's D and B, for each group in turn */
  Sparse pattern;
  int32_t *places;
} Elements;

static void elements_free(Elements *elements)
{
  RELEASE(elements->sizes);
  RELEASE(elements->offsets);
  RELEASE(elements->values);
  sparse_free(&elements->pattern);
  RELEASE(elements->places);
}

static bool is_root(const Coarse *coarse)
{
  return coarse->slabs.grid->space_rank == 0;
}

/* Collective. Leaves every rank's count and offset in `coarse`, and returns their sum on the first rank. */
static stbddc_status gather_counts(Coarse *coarse, int64_t count, int64_t *all)
{
  const Grid *grid = coarse->slabs.grid;
  TRY(grid_checkpoint(grid));
  *all = comm_sum_integer(grid->space, count);
  const int own = (int)MIN(count, INT_MAX);
  MPI_Gather(&own, 1, MPI_INT, coarse->counts, 1, MPI_INT, 0, grid->space);
  REQUIRE(grid->rt, *all < INT_MAX, STBDDC_ERROR_LIMIT,
          "the coarse problem has over %d values; use fewer subdomains or shorter slabs", INT_MAX);
  for (int r = 1; r < grid->space_size; r++) coarse->offsets[r] = coarse->offsets[r - 1] + coarse->counts[r - 1];
  if (!is_root(coarse)) *all = 0;
  return STBDDC_OK;
}

/* Collective. Allocates *gathered. */
static stbddc_status gather(Coarse *coarse, int64_t count, MPI_Datatype type, size_t size, const void *own,
                            void *gathered, int64_t *all)
{
  const Grid *grid = coarse->slabs.grid;
  TRY(gather_counts(coarse, count, all));
  void *block = memory_allocate(grid->rt, *all, size);
  if (!block) return STBDDC_ERROR_MEMORY;
  memcpy(gathered, &block, sizeof block);
  TRY(grid_checkpoint(grid));
  MPI_Gatherv(own, (int)count, type, block, coarse->counts, coarse->offsets, type, 0, grid->space);
  return STBDDC_OK;
}

static stbddc_status gather_elements(const CoarseSpace *space, int group_count, const CoarseElement *own,
                                     Coarse *coarse, Elements *elements)
{
  Runtime *rt = coarse->slabs.grid->rt;
  const int64_t count = space->system->decomposition->subdomain_count;
  SCOPED int32_t *sizes = NULL;
  SCOPED int32_t *labels = NULL;
  SCOPED double *values = NULL;
  int64_t length = 0, all;
  ALLOCATE(rt, sizes, 2 * count);
  ALLOCATE(rt, labels, coarse->slots);
  for (int64_t s = 0; s < count; s++) {
    sizes[2 * s] = own[s].size;
    sizes[2 * s + 1] = own[s].initial;
    length += (int64_t)group_count * own[s].size * (own[s].size + own[s].initial);
  }
  for (int32_t i = 0; i < coarse->slots; i++) labels[i] = (int32_t)space->labels[i];
  ALLOCATE(rt, values, length);
  for (int64_t s = 0, at = 0; s < count; s++)
    for (int g = 0; g < group_count; g++) {
      const CoarseElement *element = &own[g * count + s];
      const int64_t square = (int64_t)element->size * element->size, rest = (int64_t)element->size * element->initial;
      memcpy(values + at, element->diagonal, square * sizeof *values);
      memcpy(values + at + square, element->below, rest * sizeof *values);
      at += square + rest;
    }
  TRY(gather(coarse, 2 * count, MPI_INT32_T, sizeof *sizes, sizes, &elements->sizes, &all));
  elements->count = (int32_t)(all / 2);
  TRY(gather(coarse, coarse->slots, MPI_INT32_T, sizeof *labels, labels, &coarse->labels, &all));
  coarse->all_slots = (int32_t)all;
  return gather(coarse, length, MPI_DOUBLE, sizeof *values, values, &elements->values, &all);
}

static stbddc_status create_pattern(const Coarse *coarse, Elements *elements)
{
  Runtime *rt = coarse->slabs.grid->rt;
  int64_t entries = 0;
  ALLOCATE(rt, elements->offsets, elements->count + 1);
  for (int64_t e = 0; e < elements->count; e++) {
    elements->offsets[e + 1] = elements->offsets[e] + elements->sizes[2 * e];
    entries += (int64_t)elements->sizes[2 * e] * elements->sizes[2 * e];
  }
  ALLOCATE(rt, elements->places, entries);
  return sparse_from_cliques(rt, coarse->size, elements->count, elements->offsets, coarse->labels, &elements->pattern,
                             elements->places);
}

static void sum_elements(const Elements *elements, int group, int group_count, double *diagonal, double *below)
{
  const double *values = elements->values;
  const int32_t *places = elements->places;
  for (int64_t e = 0; e < elements->count; e++) {
    const int64_t n = elements->sizes[2 * e], initial = elements->sizes[2 * e + 1];
    const double *own = values + group * n * (n + initial);
    for (int64_t i = 0; i < n * n; i++) diagonal[places[i]] += own[i];
    for (int64_t i = 0; i < n; i++)
      for (int64_t j = 0; j < initial; j++) below[places[(i + 1) * n - initial + j]] += own[n * n + i * initial + j];
    values += group_count * n * (n + initial);
    places += n * n;
  }
}

static stbddc_status order_unknowns(Runtime *rt, const Sparse *d, Slab *slab)
{
  SCOPED bool *is_used = NULL;
  SCOPED int32_t *listed = NULL;
  SCOPED_BY(sparse_free) Sparse block = {0};
  ALLOCATE(rt, is_used, d->rows);
  ALLOCATE(rt, listed, d->rows);
  ALLOCATE(rt, slab->order, d->rows);
  for (int32_t i = 0; i < d->rows; i++)
    for (int32_t p = d->start[i]; p < d->start[i + 1]; p++)
      if ((d->index[p] != i) == (d->values[p] != 0)) is_used[d->index[p]] = true;
  for (int32_t i = 0, last = d->rows; i < d->rows; i++) {
    if (is_used[i]) listed[slab->coupled++] = i;
    else slab->order[--last] = i;
  }
  TRY(sparse_extract(rt, d, slab->coupled, listed, slab->coupled, listed, false, &block));
  TRY(ordering_compute(rt, &block, 20.0 * slab->lanes.lanes, slab->order));
  for (int32_t i = 0; i < slab->coupled; i++) slab->order[i] = listed[slab->order[i]];
  return STBDDC_OK;
}

static stbddc_status create_slab(const Coarse *coarse, const Elements *elements, int group, bool symmetric)
{
  Runtime *rt = coarse->slabs.grid->rt;
  Slab *slab = &coarse->groups[group];
  const int32_t n = coarse->size, count = sparse_count(&elements->pattern);
  SCOPED double *values = NULL;
  SCOPED_BY(sparse_free) Sparse block = {0};
  ALLOCATE(rt, values, 2 * (int64_t)count);
  Sparse d = elements->pattern, b = elements->pattern;
  d.values = values;
  b.values = values + count;
  sum_elements(elements, group, coarse->group_count, d.values, b.values);
  TRY(order_unknowns(rt, &d, slab));

  const int32_t coupled = slab->coupled, *others = slab->order + coupled;
  ALLOCATE(rt, slab->pivots, n - coupled);
  for (int32_t i = 0; i < n - coupled; i++) slab->pivots[i] = d.values[sparse_find(&d, others[i], others[i])];
  TRY(sparse_extract(rt, &d, n - coupled, others, coupled, slab->order, true, &slab->others));
  TRY(sparse_extract(rt, &b, n, slab->order, n, NULL, true, &slab->below));
  TRY(sparse_extract(rt, &d, coupled, slab->order, coupled, slab->order, false, &block));
  return factor_create(rt, &block, symmetric, "the coarse problem", &slab->factor);
}

stbddc_status coarse_create(const CoarseSpace *space, int group_count, const LaneRange *groups,
                            const CoarseElement *own, bool symmetric, Coarse **result)
{
  const Grid *grid = space->system->slabs.grid;
  const int64_t stride = space->system->slabs.lanes + 1;
  ALLOCATE(grid->rt, *result, 1);
  Coarse *coarse = *result;
  coarse->slabs = space->system->slabs;
  coarse->slots = space->first[space->system->decomposition->subdomain_count];
  ALLOCATE(grid->rt, coarse->counts, grid->space_size);
  ALLOCATE(grid->rt, coarse->offsets, grid->space_size);
  SCOPED_BY(elements_free) Elements elements = {0};
  int64_t all;
  TRY(gather_elements(space, group_count, own, coarse, &elements));
  TRY(gather_counts(coarse, coarse->slots * stride, &all));
  if (!is_root(coarse) || !coarse->slabs.lanes) return STBDDC_OK;

  coarse->size = (int32_t)space->size;
  ALLOCATE(grid->rt, coarse->gathered, all);
  ALLOCATE(grid->rt, coarse->sums, coarse->size * stride);
  ALLOCATE(grid->rt, coarse->work, coarse->size);
  ALLOCATE(grid->rt, coarse->groups, group_count);
  coarse->group_count = group_count;
  TRY(create_pattern(coarse, &elements));
  for (int g = 0; g < group_count; g++) {
    coarse->groups[g].lanes = groups[g];
    TRY(create_slab(coarse, &elements, g, symmetric));
  }
  return STBDDC_OK;
}

void coarse_destroy(Coarse *coarse)
{
  if (!coarse) return;
  for (int g = 0; g < coarse->group_count; g++) {
    RELEASE(coarse->groups[g].order);
    factor_destroy(coarse->groups[g].factor);
    sparse_free(&coarse->groups[g].others);
    RELEASE(coarse->groups[g].pivots);
    sparse_free(&coarse->groups[g].below);
  }
  RELEASE(coarse->counts);
  RELEASE(coarse->offsets);
  RELEASE(coarse->labels);
  RELEASE(coarse->gathered);
  RELEASE(coarse->sums);
  RELEASE(coarse->work);
  RELEASE(coarse->groups);
  RELEASE(coarse);
}

/* `before` is the column of `sums` with the solution of the slab before; the next column gets this slab's. */
static void solve_slab(const Coarse *coarse, const Slab *slab, double *before)
{
  const Runtime *rt = coarse->slabs.grid->rt;
  const int64_t stride = coarse->slabs.lanes + 1;
  double *x = coarse->work, *others = x + slab->coupled;
  lanes_move(rt, coarse->size, 1, before + 1, stride, slab->order, SET, x, 1, NULL);
  lanes_multiply(rt, &slab->below, 1, before, stride, ADD, x, 1);
  factor_solve(slab->factor, 1, x);
  lanes_multiply(rt, &slab->others, 1, x, 1, SUBTRACT, others, 1);
  for (int32_t i = 0; i < slab->others.rows; i++) others[i] /= slab->pivots[i];
  lanes_move(rt, coarse->size, 1, x, 1, NULL, SET, before + 1, stride, slab->order);
}

static stbddc_status march_slabs(void *data, int64_t item, int thread)
{
  const Coarse *coarse = data;
  (void)item, (void)thread;
  for (const Slab *slab = coarse->groups; slab < coarse->groups + coarse->group_count; slab++)
    for (int lane = slab->lanes.first; lane < slab->lanes.first + slab->lanes.lanes; lane++)
      solve_slab(coarse, slab, coarse->sums + lane);
  return STBDDC_OK;
}

static void solve_gathered(const Coarse *coarse)
{
  Runtime *rt = coarse->slabs.grid->rt;
  const int64_t lanes = coarse->slabs.lanes, stride = lanes + 1;
  memset(coarse->sums, 0, coarse->size * stride * sizeof *coarse->sums);
  lanes_move(rt, coarse->all_slots, lanes, coarse->gathered + 1, stride, NULL, ADD, coarse->sums + 1, stride,
             coarse->labels);
  memset(coarse->work, 0, coarse->size * sizeof *coarse->work);
  slabs_pass_on(&coarse->slabs, coarse->size, NULL, coarse->work);
  lanes_move(rt, coarse->size, 1, coarse->work, 1, NULL, SET, coarse->sums, stride, NULL);
  /* As a task, for the flushing of subnormal numbers. */
  parallel_for(rt, 1, march_slabs, (void *)coarse);
  lanes_move(rt, coarse->size, 1, coarse->sums + lanes, stride, NULL, SET, coarse->work, 1, NULL);
  slabs_pass_on(&coarse->slabs, coarse->size, coarse->work, NULL);
  lanes_move(rt, coarse->all_slots, stride, coarse->sums, stride, coarse->labels, SET, coarse->gathered, stride, NULL);
}

void coarse_solve(const Coarse *coarse, double *values)
{
  MPI_Comm comm = coarse->slabs.grid->space;
  const int count = coarse->slots * (coarse->slabs.lanes + 1);
  if (!coarse->slabs.lanes) return;
  MPI_Gatherv(values, count, MPI_DOUBLE, coarse->gathered, coarse->counts, coarse->offsets, MPI_DOUBLE, 0, comm);
  if (is_root(coarse)) solve_gathered(coarse);
  MPI_Scatterv(coarse->gathered, coarse->counts, coarse->offsets, MPI_DOUBLE, values, count, MPI_DOUBLE, 0, comm);
}
