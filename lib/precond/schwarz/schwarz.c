#include "precond/schwarz/schwarz.h"
#include "linalg/graph.h"
#include "precond/amg/hierarchy.h"
#include "precond/amg/transfer.h"
#include "precond/direct_march.h"
#include "precond/schwarz/overlap.h"

enum {
  /* Incomplete factors cost the same for each DOF at any size, and larger subdomains repeat less in the overlap. */
  SUBDOMAIN_DOFS = 4000,
  /* The coarsest level marches through all steps in turn, one lane wide, so it must be small. */
  COARSEST_ROWS = 400,
  /* Longer slabs save no more iterations, and leave fewer lanes. */
  LONGEST_SLAB = 10,
  /* What the next level misses decays by about exp(-mu) in a step. After this exponent it counts as gone. */
  ENOUGH_DECAY = 8
};

typedef enum { CYCLE_HYBRID, CYCLE_ADDITIVE, CYCLE_V } Cycle;
static const char *const CYCLE_WORDS[] = {[CYCLE_HYBRID] = "hybrid", [CYCLE_ADDITIVE] = "additive", [CYCLE_V] = "v"};

typedef struct CycleLevel {
  WindowLevel level;
  OverlappingSubdomains subdomains;
  struct CycleLevel *coarser; /* may be NULL */
  LevelTransfer transfer;

  DirectMarch direct; /* on the coarsest of several levels, in place of the subdomains */
} CycleLevel;

typedef struct {
  Hierarchy hierarchy;
  Cycle cycle;
  CycleLevel *finest;
} Schwarz;

/* solution = B load. */
static void solve(const CycleLevel *current, Cycle cycle)
{
  const WindowLevel *level = &current->level;
  if (current->direct.steps) direct_march_solve(&current->direct, level->load, level->solution);
  else if (!current->coarser || cycle == CYCLE_V)
    overlap_apply(&current->subdomains, level->load, SET, level->solution);
  if (!current->coarser) return;

  if (cycle == CYCLE_V) window_level_residual(level);
  level_transfer_restrict(&current->transfer, cycle == CYCLE_V ? level->residual : level->load);
  solve(current->coarser, cycle);
  level_transfer_prolong(&current->transfer, cycle == CYCLE_V ? ADD : SET);
  if (cycle != CYCLE_ADDITIVE) window_level_residual(level);
  overlap_apply(&current->subdomains, cycle == CYCLE_ADDITIVE ? level->load : level->residual, ADD, level->solution);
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
static stbddc_status cut_level(const Hierarchy *hierarchy, const OverlapSettings *settings, CycleLevel *current)
{
  const Decomposition *dec = hierarchy->layout->space;
  const SpaceLevel *space = current->level.space;
  Runtime *rt = dec->grid->rt;
  if (!space->depth)
    return overlap_create(&current->level,
                          &(RowPartition){dec->subdomain_count, hierarchy->rows.part, dec->first_subdomain}, settings,
                          &current->subdomains);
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
  return overlap_create(&current->level, &(RowPartition){count, part, comm_sum_before(dec->grid->space, count)},
                        settings, &current->subdomains);
}

/* With long steps, an error that is smooth in space but oscillates in time would escape both levels. */
static int choose_pieces(const WindowLevel *level, const Options *options)
{
  const int64_t wished = option_integer(options, OPTION_SCHWARZ_TIME_COARSENING);
  const int64_t pieces = wished != AUTO ? wished : level->space->mu * level->scheme.span <= 1 ? 2 : 1;
  return (int)MIN(pieces, level_steps(level));
}

/* What the next level misses should die out within a slab. */
static int shortest_slab(double mu)
{

  int length = 1;
  while (length < ENOUGH_DECAY && length * mu < ENOUGH_DECAY) length *= 2;
  return length;
}

static stbddc_status add_coarser(const Options *options, CycleLevel *current)
{
  const WindowLevel *level = &current->level;
  const int pieces = choose_pieces(level, options);
  const int64_t steps = divide_up(level_steps(level), pieces);
  SpaceLevel *space = level->space->coarser;
  const Scheme scheme = scheme_merge(&level->scheme, pieces);
  const int length = MAX(level->slabs.length, space->coarser ? shortest_slab(space->mu * scheme.span) : 1);
  const Slabs slabs = slabs_create(level->slabs.grid, steps, divide_up(steps, length));
  SCOPED double *upwinded = NULL;
  TRY(space_upwind(space, scheme.span, &upwinded));
  if (upwinded) SWAP(space->mass.second, upwinded);
  ALLOCATE(level_runtime(level), current->coarser, 1);
  current->coarser->level = window_level_start(space, scheme, slabs);
  return level_transfer_create(level, &current->coarser->level, pieces, &current->transfer);
}

static stbddc_status create_levels(Schwarz *schwarz, const Scheme *scheme, const Options *options, MethodFacts *facts)
{
  const WindowLayout *layout = schwarz->hierarchy.layout;
  const bool symmetric = schwarz->hierarchy.symmetric;
  const OverlapSettings settings = {
      (int)option_integer(options, OPTION_SCHWARZ_OVERLAP), option_is(options, OPTION_SCHWARZ_TYPE, "restricted"),
      option_is(options, OPTION_SCHWARZ_LOCAL_SOLVER, "exact") ? exact_solver_kind(symmetric) : SOLVER_ILU};
  ALLOCATE(layout->grid->rt, schwarz->finest, 1);
  CycleLevel *current = schwarz->finest;
  current->level = window_level_start(schwarz->hierarchy.finest, *scheme, layout->slabs);
  for (facts->level_count = 1; current == schwarz->finest || current->level.space->coarser;
       current = current->coarser) {
    TRY(cut_level(&schwarz->hierarchy, &settings, current));
    TRY(window_level_add_vectors(&current->level, overlap_room(&current->subdomains)));
    if (!current->level.space->coarser) return STBDDC_OK;
    if (schwarz->cycle != CYCLE_ADDITIVE)
      TRY(window_level_add_residual(&current->level, overlap_room(&current->subdomains)));
    TRY(add_coarser(options, current));
    facts->level_count++;
  }
  facts->coarse_unknowns =
      current->level.space->rows.total * current->level.scheme.stages * current->level.slabs.length;
  TRY(window_level_add_vectors(&current->level, 0));
  return window_level_create_march(&current->level, exact_solver_kind(symmetric), "the matrix of the coarsest level",
                                   &current->direct);
}

static stbddc_status schwarz_create(const WindowLayout *layout, const FrozenMatrices *frozen, const Options *options,
                                    MethodFacts *facts, void **self)
{
  const int64_t levels = option_integer(options, OPTION_SCHWARZ_LEVELS);
  const double start = clock_seconds();
  Schwarz *schwarz;
  ALLOCATE(layout->grid->rt, schwarz, 1);
  *self = schwarz;
  facts->may_understate = true;
  schwarz->cycle = (Cycle)option_select(options, OPTION_SCHWARZ_CYCLE, CYCLE_WORDS);
  TRY(hierarchy_begin(layout, frozen, ROWS_BY_LABEL, &schwarz->hierarchy));
  TRY(hierarchy_coarsen(&schwarz->hierarchy, (LevelLimits){levels == AUTO ? COARSEST_ROWS : 1, .most_levels = levels}));
  facts->coarse_seconds = clock_seconds() - start;
  TRY(create_levels(schwarz, &frozen->scheme, options, facts));
  facts->factor_seconds = clock_seconds() - start - facts->coarse_seconds;
  return grid_checkpoint(layout->grid);
}

static void schwarz_destroy(void *self)
{
  Schwarz *schwarz = self;
  while (schwarz->finest) {
    CycleLevel *current = schwarz->finest;
    schwarz->finest = current->coarser;
    window_level_free(&current->level);
    overlap_free(&current->subdomains);
    level_transfer_free(&current->transfer);
    direct_march_free(&current->direct);
    memory_free(current);
  }
  hierarchy_free(&schwarz->hierarchy);
  memory_free(schwarz);
}

/* Longer slabs gain more than the widest kernels do, so a short window fills only half of the lanes. */
static int64_t choose_slabs(SizingFacts facts, int64_t window)
{
  const int64_t lanes = (int64_t)MAX_WIDTH * facts.decomposition->grid->time_size;
  return window < 4 * lanes ? MIN(lanes / 2, divide_up(window, 2)) : lanes * divide_up(window, lanes * LONGEST_SLAB);
}

const Method schwarz_method = {.name = "schwarz",
                               .form = FORM_ASSEMBLED,
                               .flat_dofs = SUBDOMAIN_DOFS,
                               .solid_dofs = SUBDOMAIN_DOFS,
                               .choose_window = hierarchy_choose_window,
                               .choose_slabs = choose_slabs,
                               .create = schwarz_create,
                               .destroy = schwarz_destroy,
                               .apply = schwarz_apply};
