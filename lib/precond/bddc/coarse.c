#include "precond/bddc/coarse.h"

#include "base/memory.h"
#include "precond/bddc/bddc.h"
#include "precond/bddc/levels/direct.h"
#include "precond/bddc/levels/transfer.h"
#include "precond/bddc/weights.h"

#include <math.h>

struct Coarse {
  const Grid *parent;
  Options options;
  LevelPlan plan;
  Transfer transfer;
  Grid grid;

  /* Only on the ranks of that grid */
  Level level;
  const Method *method;
  void *solver;
  MethodFacts facts;
  double *load, *solution; /* window vectors */
};

static bool is_member(const Coarse *coarse)
{
  return coarse->grid.world != MPI_COMM_NULL;
}

/* What the user chose in time is about the host's steps. Above them information flows forward only, and small
 * subdomains can afford rich coarse spaces and deluxe weights. */
static Options options_above(const Options *options)
{
  const Weighting weights = (Weighting)option_integer(options, OPTION_BDDC_WEIGHTS);
  const struct {
    OptionId id;
    double value;
  } changes[] = {{OPTION_BDDC_ALPHA, 0},
                 {OPTION_BDDC_WEIGHTS, weights == WEIGHTS_AUTO ? WEIGHTS_DELUXE : weights},
                 {OPTION_BDDC_MOMENTS, AUTO},
                 {OPTION_BDDC_DEGREE, AUTO},
                 {OPTION_BDDC_RICHNESS, fmax(2, option_real(options, OPTION_BDDC_RICHNESS))}};
  Options above = *options;
  for (int i = 0; i < COUNT_OF(changes); i++) {
    above.is_set[changes[i].id] = true;
    above.value[changes[i].id] = changes[i].value;
  }
  return above;
}

static stbddc_status create_level(const CoarseSpace *space, const double *rows, Coarse *coarse)
{
  WindowSystem *system = &coarse->level.system;
  Slabs slabs = coarse->plan.slabs;
  slabs.grid = &coarse->grid;
  TRY(level_create(&coarse->grid, space->system, space->component_count, rows, &coarse->level));
  system->slabs = slabs;
  ALLOCATE(slabs.grid->rt, coarse->load, system_length(system));
  ALLOCATE(slabs.grid->rt, coarse->solution, system_length(system));
  if (coarse->plan.group_count == 1) return STBDDC_OK;
  TRY(system_set_slabs(system, slabs));
  return bddc_order(system);
}

stbddc_status coarse_create(const CoarseSpace *space, const Options *options, Coarse **result)
{
  const Grid *grid = space->system->slabs.grid;
  SCOPED_BY(cargo_free) Cargo rows = {0};
  ALLOCATE(grid->rt, *result, 1);
  Coarse *coarse = *result;
  coarse->parent = grid;
  coarse->options = options_above(options);
  TRY(level_plan_create(space, options, &coarse->plan));
  TRY(level_grid_create(&coarse->plan, &coarse->grid));
  TRY(transfer_create(space, &coarse->plan, &coarse->transfer, &coarse->level, &rows));
  return is_member(coarse) ? level_grid_leave(&coarse->grid, create_level(space, rows.values, coarse)) : STBDDC_OK;
}

static stbddc_status create_solver(Coarse *coarse, Delivery *delivery, bool symmetric)
{
  coarse->level.system.symmetric = symmetric;
  TRY(level_assemble(&coarse->level, &delivery->values));
  delivery_free(delivery);
  coarse->method = coarse->plan.group_count == 1 ? &direct_method : &bddc_method;
  return coarse->method->create(&coarse->level.system, &coarse->options, &coarse->facts, &coarse->solver);
}

stbddc_status coarse_set_elements(Coarse *coarse, int group_count, const LaneRange *groups,
                                  const CoarseElement *elements, bool symmetric)
{
  SCOPED_BY(delivery_free) Delivery delivery = {0};
  TRY(transfer_elements(&coarse->transfer, &coarse->level, &coarse->plan.slabs, group_count, groups, elements,
                        &delivery));
  return is_member(coarse) ? level_grid_leave(&coarse->grid, create_solver(coarse, &delivery, symmetric)) : STBDDC_OK;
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
  const CoarseSpace *space = coarse->transfer.space;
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
  if (coarse->method) coarse->method->destroy(coarse->solver);
  RELEASE(coarse->load);
  RELEASE(coarse->solution);
  level_free(&coarse->level);
  transfer_free(&coarse->transfer);
  level_grid_free(coarse->parent, &coarse->grid);
  level_plan_free(&coarse->plan);
  RELEASE(coarse);
}

void coarse_solve_begin(const Coarse *coarse, const double *loads)
{
  transfer_load(&coarse->transfer, loads, &coarse->level, coarse->load);
}

void coarse_solve_end(const Coarse *coarse, double *values)
{
  if (is_member(coarse)) {
    const Decomposition *dec = &coarse->level.decomposition;
    const int64_t row = slabs_row_width(&coarse->level.system.slabs);
    exchange_combine(&dec->interface_exchange, COMBINE_SUM, row, coarse->load + dec->interior * row);
    coarse->method->apply(coarse->solver, coarse->load, coarse->solution);
  }
  transfer_solution(&coarse->transfer, &coarse->level, coarse->solution, values);
}
