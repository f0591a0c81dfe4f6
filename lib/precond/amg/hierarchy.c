#include "precond/amg/hierarchy.h"
#include "linalg/rows.h"
#include "linalg/sparse_product.h"
#include "precond/amg/coarsening.h"

/* A rank with fewer rows than this spends its time on messages, so coarse levels move to fewer ranks. */
enum { FEWEST_ROWS_ON_A_RANK = 200 };

/* A level that keeps more than this share of the rows shows that coarsening has stalled. */
static const double STALLED = 0.9;

/* Without coordinates it is guessed from the rows' lengths, as they are for elements of the first order. */
static int find_dimension(const Decomposition *dec, const SpaceLevel *finest)
{
  const int64_t entries = comm_sum_integer(dec->grid->space, sparse_count(&finest->mass.local));
  const int64_t rows = finest->rows.total * dec->component_count;
  return dec->dimension ? dec->dimension : entries <= 3 * rows ? 1 : entries <= 9 * rows ? 2 : 3;
}

/* On a uniform grid of Q1 elements, K(i,i) / M(i,i) is 3 nu / h^2 for each dimension. The median comes from a histogram
 * of the logarithms, which needs one reduction. */
static void measure_mu(SpaceLevel *level, int dimension)
{
  enum { BINS_IN_OCTAVE = 16, MIDDLE = 32 * BINS_IN_OCTAVE, BINS = 2 * MIDDLE + 1 };
  double counts[BINS] = {0};
  for (int32_t i = 0; i < level->rows.count; i++) {
    const int32_t place = sparse_find(&level->mass.local, i, i);
    const double mu = fabs(level->mass.second[place] / level->mass.local.values[place]) / (3 * dimension);
    counts[lround(fmax(-MIDDLE, fmin(MIDDLE, BINS_IN_OCTAVE * log2(mu)))) + MIDDLE]++;
  }
  comm_sum(level->rows.grid->space, BINS, counts);
  int bin = 0;
  for (int64_t seen = (int64_t)counts[0]; 2 * seen < level->rows.total;) seen += (int64_t)counts[++bin];
  level->mu = exp2((double)(bin - MIDDLE) / BINS_IN_OCTAVE);
}

static void coarsening_free(Coarsening *coarsening)
{
  ownership_free(&coarsening->rows);
  sparse_free(&coarsening->prolongation);
  RELEASE(coarsening->facts, coarsening->near_null, coarsening->numbers);
}

/* Gives the coarse rows to as many ranks as they keep busy, or to the first alone. */
static stbddc_status deal_rows(Coarsening *coarsening, bool is_last, SpaceLevel *coarse)
{
  const Ownership found = coarsening->rows;
  const Grid *grid = found.grid;
  SCOPED_BY(route_free) Route route = {0};
  int stride = 1;
  while (stride < grid->space_size &&
         (is_last || found.total < FEWEST_ROWS_ON_A_RANK * divide_up(grid->space_size, stride)))
    stride *= 2;
  SWAP(coarse->rows, coarsening->rows);
  TRY(ownership_concentrate(&coarse->rows, stride, &route));
  ALLOCATE(grid->rt, coarse->facts, coarse->rows.count);
  const int64_t vectors = coarse->near_null_count = coarsening->near_null_count;
  ALLOCATE(grid->rt, coarse->near_null, coarse->rows.count * vectors);
  if (vectors) TRY(route_forward(&route, vectors * sizeof(double), coarsening->near_null, coarse->near_null));
  return route_forward(&route, sizeof *coarse->facts, coarsening->facts, coarse->facts);
}

/* P' M P and P' dt K P, where `extended` is P with a row for each of their columns. */
static stbddc_status project(const SpaceLevel *fine, const DistributedMatrix *extended, SpaceLevel *coarse)
{
  SCOPED_BY(sparse_free) Sparse mass = {0};
  SCOPED double *stiffness = NULL;
  TRY(sparse_project(space_runtime(fine), &fine->restriction, &fine->mass.local, fine->mass.second, &extended->local,
                     &mass, &stiffness));
  return distributed_assemble(&coarse->rows, &coarse->rows,
                              (Summand){&mass, fine->prolongation.numbers, extended->numbers, stiffness},
                              &coarse->mass);
}

static stbddc_status add_level(SpaceLevel *fine, Coarsening *coarsening, bool is_last)
{
  Runtime *rt = space_runtime(fine);
  SCOPED_BY(distributed_free) DistributedMatrix extended = {0};
  ALLOCATE(rt, fine->coarser, 1);
  SpaceLevel *coarse = fine->coarser;
  coarse->depth = fine->depth + 1;
  coarse->order = fine->order;
  TRY(deal_rows(coarsening, is_last, coarse));
  TRY(distributed_assemble(&fine->rows, &coarse->rows,
                           (Summand){&coarsening->prolongation, NULL, .column_numbers = coarsening->numbers},
                           &fine->prolongation));
  TRY(sparse_transpose(rt, &fine->prolongation.local, &fine->restriction));
  TRY(distributed_plan_ghosts(&fine->prolongation, &fine->coarse_ghosts));
  TRY(distributed_extend(&fine->prolongation, distributed_ghost_count(&fine->mass), distributed_ghosts(&fine->mass),
                         &extended));
  TRY(project(fine, &extended, coarse));
  coarse->room = fine->prolongation.local.columns;
  return STBDDC_OK;
}

static stbddc_status find_skew_part(SpaceLevel *level)
{
  DistributedMatrix stiffness = level->mass;
  const Sparse *k = &stiffness.local;
  stiffness.local = space_stiffness(level);
  SCOPED_BY(distributed_free) DistributedMatrix transpose = {0};
  TRY(distributed_transpose(&stiffness, &transpose));
  SWAP(level->skew, transpose.local.values);
  for (int32_t p = 0; p < sparse_count(k); p++) level->skew[p] = (k->values[p] - level->skew[p]) / 2;
  return STBDDC_OK;
}

static stbddc_status plan_ghosts(SpaceLevel *level)
{
  level->room = MAX(level->room, level->mass.local.columns);
  TRY(distributed_plan_ghosts(&level->mass, &level->ghosts));
  return grid_checkpoint(level->rows.grid);
}

static stbddc_status examine_level(SpaceLevel *level, int dimension, bool symmetric)
{
  measure_mu(level, dimension);
  runtime_log(space_runtime(level), "level %d in space: %lld unknowns, dt nu / h^2 = %.2g", level->depth,
              (long long)level->rows.total, level->mu);
  if (symmetric) return STBDDC_OK;
  TRY(find_skew_part(level));
  return grid_checkpoint(level->rows.grid);
}

static bool mass_outweighs_stiffness(const SpaceLevel *level, double span)
{
  const Sparse *mass = &level->mass.local;
  bool outweighs = true;
  for (int32_t i = 0; outweighs && i < mass->rows; i++) {
    double stiffness = 0;
    for (int32_t p = mass->start[i]; p < mass->start[i + 1]; p++) stiffness += fabs(level->mass.second[p]);
    outweighs = span * stiffness <= mass->values[sparse_find(mass, i, i)];
  }
  return !comm_any(level->rows.grid->world, !outweighs);
}

static void fixed_free(FixedLabels *fixed)
{
  RELEASE(fixed->labels);
}

stbddc_status hierarchy_begin(const WindowLayout *layout, const FrozenMatrices *frozen, RowOrder order,
                              Hierarchy *hierarchy)
{
  const Grid *grid = layout->grid;
  *hierarchy = (Hierarchy){.layout = layout, .symmetric = frozen_has_symmetric_steps(frozen)};
  TRY(exchange_create(&layout->decomposition->interface_plan, layout->width, &hierarchy->interface));
  ALLOCATE(grid->rt, hierarchy->finest, 1);
  hierarchy->finest->order = order;
  TRY(finest_create(layout, frozen, &hierarchy->rows, hierarchy->finest));
  return plan_ghosts(hierarchy->finest);
}

stbddc_status hierarchy_coarsen(Hierarchy *hierarchy, LevelLimits limits)
{
  const Decomposition *dec = hierarchy->layout->space;
  SCOPED_BY(fixed_free) FixedLabels fixed = {.count = dec->total - dec->free};
  ALLOCATE(dec->grid->rt, fixed.labels, fixed.count);
  memcpy(fixed.labels, dec->labels + dec->free, fixed.count * sizeof *fixed.labels);
  TRY(grid_checkpoint(dec->grid));
  const int dimension = find_dimension(dec, hierarchy->finest);

  const Prolongation *given = dec->prolongations;
  SpaceLevel *level = hierarchy->finest;
  for (bool is_last = limits.most_levels == 1; !is_last; level = level->coarser) {
    SCOPED_BY(coarsening_free) Coarsening coarsening = {0};
    TRY(examine_level(level, dimension, hierarchy->symmetric));
    if (limits.span > 0 && (hierarchy->ends_early = mass_outweighs_stiffness(level, limits.span))) return STBDDC_OK;
    TRY(given ? coarsen_as_given(level, given, &fixed, &coarsening) : coarsen_by_aggregation(level, &coarsening));
    const int64_t rows = coarsening.rows.total;
    is_last = rows <= limits.small || level->depth + 2 == limits.most_levels ||
              (!given && (double)rows > STALLED * (double)level->rows.total);
    given = given ? given->coarser : NULL;
    TRY(add_level(level, &coarsening, is_last));
    TRY(plan_ghosts(level->coarser));
  }
  return examine_level(level, dimension, hierarchy->symmetric);
}

/* The identity. */
static stbddc_status coarsen_nothing(const SpaceLevel *fine, Coarsening *coarsening)
{
  Runtime *rt = space_runtime(fine);
  const int32_t n = fine->rows.count;
  Sparse *p = &coarsening->prolongation;
  TRY(sparse_create(rt, n, n, n, true, p));
  ALLOCATE(rt, coarsening->facts, n);
  ALLOCATE(rt, coarsening->numbers, n);
  for (int32_t i = 0; i < n; i++) {
    p->start[i + 1] = i + 1, p->index[i] = i, p->values[i] = 1;
    coarsening->facts[i] = fine->facts[i];
    coarsening->numbers[i] = fine->rows.first + i;
  }
  return ownership_create(fine->rows.grid, n, &coarsening->rows);
}

stbddc_status hierarchy_create_gathered(const WindowLayout *layout, const FrozenMatrices *frozen, Hierarchy *hierarchy)
{
  SCOPED_BY(coarsening_free) Coarsening coarsening = {0};
  TRY(hierarchy_begin(layout, frozen, ROWS_BY_LABEL, hierarchy));
  TRY(coarsen_nothing(hierarchy->finest, &coarsening));
  return add_level(hierarchy->finest, &coarsening, true);
}

void hierarchy_forget_matrices(Hierarchy *hierarchy, const SpaceLevel *kept)
{
  for (SpaceLevel *level = hierarchy->finest; level != kept; level = level->coarser)
    RELEASE(level->mass.local.index, level->mass.local.values, level->mass.second, level->skew);
}

void hierarchy_free(Hierarchy *hierarchy)
{
  while (hierarchy->finest) {
    SpaceLevel *level = hierarchy->finest;
    hierarchy->finest = level->coarser;
    ownership_free(&level->rows);
    distributed_free(&level->mass);
    RELEASE(level->facts, level->near_null, level->skew);
    exchange_plan_free(&level->ghosts);
    distributed_free(&level->prolongation);
    sparse_free(&level->restriction);
    exchange_plan_free(&level->coarse_ghosts);
    memory_free(level);
  }
  exchange_free(&hierarchy->interface);
  RELEASE(hierarchy->rows.part, hierarchy->rows.unknowns);
}

void hierarchy_read(const Hierarchy *hierarchy, const double *window, double *finest)
{
  const Decomposition *dec = hierarchy->layout->decomposition;
  rows_move(dec->grid->rt, dec->owned, hierarchy->layout->width, window, hierarchy->rows.unknowns, finest, NULL);
}

void hierarchy_write(const Hierarchy *hierarchy, const double *finest, double *window)
{
  const Decomposition *dec = hierarchy->layout->decomposition;
  const int64_t width = hierarchy->layout->width;
  rows_move(dec->grid->rt, dec->owned, width, finest, NULL, window, hierarchy->rows.unknowns);
  hierarchy_share(hierarchy, window);
}

void hierarchy_share(const Hierarchy *hierarchy, double *window)
{
  const Decomposition *dec = hierarchy->layout->decomposition;
  const int64_t width = hierarchy->layout->width;
  memset(window + dec->owned * width, 0, (dec->free - dec->owned) * width * sizeof *window);
  exchange_combine(&hierarchy->interface, COMBINE_SUM, window + dec->interior * width);
}
