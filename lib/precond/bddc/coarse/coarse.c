#include "precond/bddc/coarse/coarse.h"
#include "precond/bddc/coarse/direct.h"
#include "precond/bddc/coarse/transfer.h"

/* On a coarse level, whose errors the finer levels multiply. */
static const double LEAST_RICHNESS = 2;

struct Coarse {
  const Grid *parent;
  Options options;
  CoarsePlan plan;
  CoarseTransfer transfer;
  Grid grid;

  /* Only on the ranks of that grid */
  CoarseLevel level;
  const Method *method;
  void *solver;
  MethodFacts facts;
  double *load, *solution; /* window vectors */
  Exchange interface;
};

static bool is_member(const Coarse *coarse)
{
  return coarse->grid.world != MPI_COMM_NULL;
}

/* What the user chose in time is about the host's steps. Above them information flows forward only, and small
 * subdomains can afford rich coarse spaces. */
static Options options_above(const Options *options)
{

  const struct {
    OptionId id;
    double value;
  } changes[] = {{OPTION_BDDC_ALPHA, 0},

                 {OPTION_BDDC_MOMENTS, AUTO},
                 {OPTION_BDDC_DEGREE, AUTO},
                 {OPTION_BDDC_RICHNESS, fmax(LEAST_RICHNESS, option_real(options, OPTION_BDDC_RICHNESS))}};
  Options above = *options;
  for (int i = 0; i < COUNT_OF(changes); i++) {
    above.is_set[changes[i].id] = true;
    above.value[changes[i].id] = changes[i].value;
  }
  return above;
}

static stbddc_status create_level(const PrimalSpace *space, const double *rows, Coarse *coarse)
{
  const WindowLayout *layout = &coarse->level.layout;
  Slabs slabs = coarse->plan.slabs;
  slabs.grid = &coarse->grid;
  TRY(level_create(space, slabs, rows, &coarse->level));
  ALLOCATE(slabs.grid->rt, coarse->load, layout->length);
  ALLOCATE(slabs.grid->rt, coarse->solution, layout->length);
  TRY(exchange_create(&layout->decomposition->interface_plan, layout->width, &coarse->interface));
  return coarse->method->prepare ? coarse->method->prepare(layout) : STBDDC_OK;
}

stbddc_status coarse_create(const PrimalSpace *space, const Method *recursion, const Options *options, Coarse **result)
{
  const Grid *grid = space->system->grid;
  SCOPED double *rows = NULL;
  ALLOCATE(grid->rt, *result, 1);
  Coarse *coarse = *result;
  coarse->parent = grid;
  coarse->options = options_above(options);
  TRY(coarse_plan_create(space, options, &coarse->plan));
  coarse->method = coarse->plan.group_count == 1 ? &direct_method : recursion;
  TRY(coarse_grid_create(&coarse->plan, &coarse->grid));
  TRY(transfer_create(space, &coarse->plan, &coarse->transfer, &coarse->level, &rows));
  return is_member(coarse) ? coarse_grid_leave(&coarse->grid, create_level(space, rows, coarse)) : STBDDC_OK;
}

static stbddc_status create_solver(Coarse *coarse, ElementVersions *versions, bool symmetric)
{
  CoarseLevel *level = &coarse->level;
  TRY(level_assemble(versions, symmetric, level));
  element_versions_free(versions);
  return coarse->method->create(&level->layout, &level->matrices, &coarse->options, &coarse->facts, &coarse->solver);
}

stbddc_status coarse_set_elements(Coarse *coarse, int group_count, const LaneRange *groups,
                                  const CoarseElement *elements, bool symmetric)
{
  SCOPED_BY(element_versions_free) ElementVersions versions = {0};
  TRY(transfer_elements(&coarse->transfer, &coarse->level, group_count, groups, elements, &versions));
  return is_member(coarse) ? coarse_grid_leave(&coarse->grid, create_solver(coarse, &versions, symmetric)) : STBDDC_OK;
}

static void log_levels(const Coarse *coarse, const MethodFacts *facts)
{
  Runtime *rt = coarse->parent->rt;
  const int64_t wished = option_integer(&coarse->options, OPTION_BDDC_LEVELS);
  const int dedicated = coarse->parent->coarse_ranks;
  int64_t used = 0;
  for (int l = 1; l < facts->level_count; l++) {
    const LevelFacts *level = &facts->levels[l];
    used += level->ranks;
    if (facts->level_count > 2 || dedicated)
      runtime_log(rt, "level %d: %lld unknowns in a step, %lld subdomains, %lld slabs, on %lld ranks in space", l + 1,
                  (long long)level->unknowns, (long long)level->subdomains, (long long)level->slabs,
                  (long long)level->ranks);
  }
  if (wished > facts->level_count)
    runtime_log(rt, "%d levels, not %lld: level %d has too few subdomains to group again", facts->level_count,
                (long long)wished, facts->level_count - 1);
  if (used < dedicated)
    runtime_log(rt, "the coarse levels have work for only %lld of the %d coarse ranks", (long long)used, dedicated);
}

stbddc_status coarse_finish(const Coarse *coarse, MethodFacts *facts)
{
  const PrimalSpace *space = coarse->transfer.space;
  const int depth = space->system->decomposition->depth;
  for (int l = 0; l < MAX_LEVELS; l++) facts->levels[l] = coarse->facts.levels[l];
  facts->levels[depth + 1] =
      (LevelFacts){space->size, coarse->plan.group_count, coarse->plan.slabs.count, coarse->plan.holders};
  TRY(grid_checkpoint(coarse->parent));
  comm_check(MPI_Allreduce(MPI_IN_PLACE, facts->levels, MAX_LEVELS * sizeof(LevelFacts) / sizeof(int64_t), MPI_INT64_T,
                           MPI_MAX, coarse->parent->world));
  for (int l = 0; l < MAX_LEVELS; l++)
    if (facts->levels[l].subdomains) facts->level_count = l + 1;
  facts->coarse_unknowns = space->size;
  if (!depth) log_levels(coarse, facts);
  return STBDDC_OK;
}

void coarse_destroy(Coarse *coarse)
{
  if (!coarse) return;
  if (coarse->solver) coarse->method->destroy(coarse->solver);
  exchange_free(&coarse->interface);
  RELEASE(coarse->load, coarse->solution);
  level_free(&coarse->level);
  transfer_free(&coarse->transfer);
  coarse_grid_free(coarse->parent, &coarse->grid);
  coarse_plan_free(&coarse->plan);
  RELEASE(coarse);
}

void coarse_solve_begin(const Coarse *coarse, const double *loads)
{
  transfer_load(&coarse->transfer, loads, &coarse->level, coarse->load);
}

void coarse_solve_end(const Coarse *coarse, double *values)
{
  if (is_member(coarse)) {
    const WindowLayout *layout = &coarse->level.layout;
    exchange_combine(&coarse->interface, COMBINE_SUM, coarse->load + layout->decomposition->interior * layout->width);
    coarse->method->apply(coarse->solver, coarse->load, coarse->solution);
  }
  transfer_solution(&coarse->transfer, &coarse->level, coarse->solution, values);
}
