#include "precond/schwarz/schwarz.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/graph.h"
#include "precond/hierarchy/transfer.h"
#include "precond/schwarz/cover.h"

#include <string.h>

/* The coarsest level marches through all steps in turn, one lane wide, so it must be small. */
enum { COARSEST_ROWS = 400 };

/* In the order of the option's words. */
typedef enum { CYCLE_HYBRID, CYCLE_ADDITIVE, CYCLE_V } Cycle;

typedef struct Tier {
  WindowLevel level;
  Cover cover;
  struct Tier *coarser; /* may be NULL */
  LevelTransfer transfer;

  /* On the coarsest of several levels, in place of the cover */
  Patch whole;
  double *marched; /* [2][whole.size] */
} Tier;

typedef struct {
  Hierarchy hierarchy;
  Cycle cycle;
  Tier *finest;
} Schwarz;

/* The exact solve: the time ranks take their turns. */
static stbddc_status march_through_window(void *data, int64_t item, int thread)
{
  const Tier *tier = data;
  const WindowLevel *level = &tier->level;
  const Runtime *rt = level_runtime(level);
  const Patch *whole = &tier->whole;
  double *before = tier->marched, *now = before + whole->size;
  (void)item, (void)thread;
  memset(before, 0, whole->size * sizeof *before);
  slabs_pass_on(&level->slabs, whole->size, NULL, before);
  for (int64_t i = 0; i < level->width; i++) {
    const int64_t place = slabs_place(&level->slabs, slabs_step(&level->slabs, 0, 0) + i);
    lanes_move(rt, whole->size, 1, level->load + place, level->width, whole->rows, SET, now, 1, NULL);
    lanes_multiply(rt, &whole->below, 1, before, 1, ADD, now, 1);
    patch_solve(rt, whole, 1, now);
    lanes_move(rt, whole->size, 1, now, 1, NULL, SET, level->solution + place, level->width, whole->rows);
    SWAP(before, now);
  }
  slabs_pass_on(&level->slabs, whole->size, before, NULL);
  return STBDDC_OK;
}

/* solution = B load. */
static void solve(const Tier *tier, Cycle cycle)
{
  const WindowLevel *level = &tier->level;
  /* A loop of one item runs on this thread, and flushes subnormal numbers. */
  if (tier->marched) parallel_for(level_runtime(level), tier->whole.size > 0, march_through_window, (void *)tier);
  else if (!tier->coarser || cycle == CYCLE_V) cover_apply(&tier->cover, level->load, SET, level->solution);
  if (!tier->coarser) return;

  if (cycle == CYCLE_V) window_level_residual(level);
  level_transfer_restrict(&tier->transfer, cycle == CYCLE_V ? level->residual : level->load);
  solve(tier->coarser, cycle);
  level_transfer_prolong(&tier->transfer, cycle == CYCLE_V ? ADD : SET);
  if (cycle != CYCLE_ADDITIVE) window_level_residual(level);
  cover_apply(&tier->cover, cycle == CYCLE_ADDITIVE ? level->load : level->residual, ADD, level->solution);
}

static stbddc_status schwarz_apply(void *self, const double *r, double *z)
{
  const Schwarz *schwarz = self;
  hierarchy_read(&schwarz->hierarchy, r, schwarz->finest->level.load);
  solve(schwarz->finest, schwarz->cycle);
  hierarchy_write(&schwarz->hierarchy, schwarz->finest->level.solution, z);
  return STBDDC_OK;
}

/* The finest level has the solver's subdomains. The others are cut into subdomains of the same size. */
static stbddc_status cover_level(const Hierarchy *hierarchy, const CoverSettings *settings, Tier *tier)
{
  const Decomposition *dec = hierarchy->system->stages->space->decomposition;
  const SpaceLevel *space = tier->level.space;
  Runtime *rt = dec->grid->rt;
  if (!space->depth)
    return cover_create(&tier->level, &(Parts){dec->subdomain_count, hierarchy->part, dec->first_subdomain}, settings,
                        &tier->cover);
  const int32_t rows = space->rows.count;
  const int32_t count = (int32_t)divide_up(rows, divide_up(dec->all_free, dec->all_subdomains));
  SCOPED_BY(sparse_free) Sparse graph = {0};
  SCOPED int32_t *part = NULL;
  ALLOCATE(rt, part, rows);
  if (count > 1) {
    TRY(sparse_extract(rt, &space->mass.local, rows, NULL, rows, NULL, false, &graph));
    TRY(graph_partition(rt, &graph, count, part));
  }
  TRY(grid_checkpoint(dec->grid));
  return cover_create(&tier->level, &(Parts){count, part, comm_sum_before(dec->grid->space, count)}, settings,
                      &tier->cover);
}

/* With long steps, an error that is smooth in space but oscillates in time would escape both levels. */
static int choose_pieces(const WindowLevel *level, const Options *options)
{
  const int64_t wished = option_integer(options, OPTION_SCHWARZ_TIME_COARSENING);
  const int64_t pieces = wished != AUTO ? wished : level->space->mu * level->form.span <= 1 ? 2 : 1;
  return (int)MIN(pieces, level_steps(level));
}

/* What the next level misses decays by about exp(-mu) in a step, and should die within a slab. */
static int shortest_slab(double mu)
{
  enum { ENOUGH = 8 };
  int length = 1;
  while (length < ENOUGH && length * mu < ENOUGH) length *= 2;
  return length;
}

static stbddc_status add_coarser(const Options *options, Tier *tier)
{
  const WindowLevel *level = &tier->level;
  const int pieces = choose_pieces(level, options);
  const int64_t steps = divide_up(level_steps(level), pieces);
  SpaceLevel *space = level->space->coarser;
  const StepForm form = step_form_merge(&level->form, pieces);
  const int length = MAX(level->slabs.length, space->coarser ? shortest_slab(space->mu * form.span) : 1);
  const Slabs slabs = slabs_create(level->slabs.grid, steps, divide_up(steps, length));
  SCOPED double *upwinded = NULL;
  TRY(space_upwind(space, form.span, &upwinded));
  if (upwinded) SWAP(space->stiffness.local.values, upwinded);
  ALLOCATE(level_runtime(level), tier->coarser, 1);
  tier->coarser->level = window_level_start(space, form, slabs);
  return level_transfer_create(level, &tier->coarser->level, pieces, &tier->transfer);
}

static stbddc_status create_tiers(Schwarz *schwarz, const Options *options, MethodFacts *facts)
{
  const WindowSystem *system = schwarz->hierarchy.system;
  Runtime *rt = system->slabs.grid->rt;
  const CoverSettings settings = {(int)option_integer(options, OPTION_SCHWARZ_OVERLAP),
                                  option_is(options, OPTION_SCHWARZ_TYPE, "restricted"),
                                  option_is(options, OPTION_SCHWARZ_LOCAL_SOLVER, "exact"), system->symmetric};
  ALLOCATE(rt, schwarz->finest, 1);
  Tier *tier = schwarz->finest;
  tier->level = window_level_start(schwarz->hierarchy.finest, step_form_of_scheme(&system->scheme), system->slabs);
  for (facts->level_count = 1; tier == schwarz->finest || tier->level.space->coarser; tier = tier->coarser) {
    TRY(cover_level(&schwarz->hierarchy, &settings, tier));
    TRY(window_level_add_vectors(&tier->level, cover_room(&tier->cover)));
    if (!tier->level.space->coarser) return STBDDC_OK;
    if (schwarz->cycle != CYCLE_ADDITIVE) TRY(window_level_add_residual(&tier->level, cover_room(&tier->cover)));
    TRY(add_coarser(options, tier));
    facts->level_count++;
  }
  facts->coarse_unknowns = tier->level.space->rows.total * tier->level.form.stages * tier->level.slabs.length;
  TRY(window_level_add_vectors(&tier->level, 0));
  TRY(patch_create_whole(&tier->level, system->symmetric, true, &tier->whole));
  ALLOCATE(rt, tier->marched, 2 * (int64_t)tier->whole.size);
  return STBDDC_OK;
}

static stbddc_status schwarz_create(const WindowSystem *system, const Options *options, MethodFacts *facts, void **self)
{
  const int64_t levels = option_integer(options, OPTION_SCHWARZ_LEVELS);
  const double start = clock_seconds();
  Schwarz *schwarz;
  ALLOCATE(system->slabs.grid->rt, schwarz, 1);
  *self = schwarz;
  facts->may_understate = true;
  schwarz->cycle = (Cycle)option_integer(options, OPTION_SCHWARZ_CYCLE);
  TRY(hierarchy_create(system, options, levels == AUTO ? COARSEST_ROWS : 1, levels, &schwarz->hierarchy));
  facts->coarse_seconds = clock_seconds() - start;
  TRY(create_tiers(schwarz, options, facts));
  facts->factor_seconds = clock_seconds() - start - facts->coarse_seconds;
  return grid_checkpoint(system->slabs.grid);
}

static void schwarz_destroy(void *self)
{
  Schwarz *schwarz = self;
  if (!schwarz) return;
  while (schwarz->finest) {
    Tier *tier = schwarz->finest;
    schwarz->finest = tier->coarser;
    window_level_free(&tier->level);
    cover_free(&tier->cover);
    level_transfer_free(&tier->transfer);
    patch_free(&tier->whole);
    RELEASE(tier->marched);
    memory_free(tier);
  }
  hierarchy_free(&schwarz->hierarchy);
  memory_free(schwarz);
}

const Method schwarz_method = {.create = schwarz_create, .destroy = schwarz_destroy, .apply = schwarz_apply};
