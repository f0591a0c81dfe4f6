#include "precond/multigrid/multigrid.h"
#include "precond/amg/hierarchy.h"
#include "precond/amg/transfer.h"
#include "precond/multigrid/space_cycle.h"

enum {
  /* The subdomains only order the rows. Of this size, one stays in the cache during a product. */
  FLAT_SUBDOMAIN_DOFS = 920,
  SOLID_SUBDOMAIN_DOFS = 540,
  COARSEST_ROWS = 30 /* every level in time solves the coarsest level in space, so that must cost next to nothing */
};

/* From these values of dt nu / h^2 on, the smoother damps the smoothest mode that a coarser mesh loses as well as it
 * damps those that oscillate in time: one step takes a mode with the eigenvalue 3 / h^2 to sqrt(2) - 1 of its size. */
static const double CRITICAL_MU_OF_EULER = 0.4714, CRITICAL_MU_OF_DG = 0.2938;

typedef struct CycleLevel {
  WindowLevel level;
  SpaceCycle cycle;
  double *correction;
  struct CycleLevel *coarser; /* NULL once one step is left */
  LevelTransfer transfer;
} CycleLevel;

typedef struct {
  Hierarchy hierarchy;
  int presweeps, sweeps;
  double damping;
  CycleLevel *finest;
} Multigrid;

/* Damped block Jacobi over the steps. */
static void smooth(const CycleLevel *current, int sweeps, double damping, bool from_zero)
{
  const WindowLevel *level = &current->level;
  for (int sweep = 0; sweep < sweeps && level->width; sweep++, from_zero = false) {
    if (!from_zero) window_level_residual(level);
    space_cycle_apply(&current->cycle, from_zero ? level->load : level->residual, current->correction);
    vector_update(level_runtime(level), level->rows * level->width, damping, current->correction, from_zero ? 0 : 1,
                  level->solution);
  }
}

/* solution = B load. */
static void solve(const Multigrid *multigrid, const CycleLevel *current)
{
  /* One step is a problem in space, and a direct solve of it would not scale. */
  if (!current->coarser) {
    smooth(current, current->level.space->coarser ? multigrid->sweeps : 1, 1, true);
    return;
  }
  smooth(current, multigrid->presweeps, multigrid->damping, true);
  if (multigrid->presweeps) window_level_residual(&current->level);
  level_transfer_restrict(&current->transfer, multigrid->presweeps ? current->level.residual : current->level.load);
  solve(multigrid, current->coarser);
  level_transfer_prolong(&current->transfer, multigrid->presweeps ? ADD : SET);
  smooth(current, multigrid->sweeps, multigrid->damping, false);
}

static stbddc_status multigrid_apply(void *self, const double *r, double *z)
{
  const Multigrid *multigrid = self;
  hierarchy_read(&multigrid->hierarchy, r, multigrid->finest->level.load);
  solve(multigrid, multigrid->finest);
  hierarchy_write(&multigrid->hierarchy, multigrid->finest->level.solution, z);
  return STBDDC_OK;
}

/* The coarser level's mu decides, as if its mesh were twice as wide: aggregation makes it three times as wide. */
static bool coarsens_space(const WindowLevel *level, const Options *options)
{
  const SpaceLevel *coarser = level->space->coarser;
  if (!coarser || option_is(options, OPTION_MULTIGRID_COARSENING, "semi")) return false;
  return option_is(options, OPTION_MULTIGRID_COARSENING, "full") ||
         4 * coarser->mu * level->scheme.span >= (level->scheme.stages == 1 ? CRITICAL_MU_OF_EULER : CRITICAL_MU_OF_DG);
}

static stbddc_status create_levels(Multigrid *multigrid, const Scheme *scheme, const Options *options,
                                   MethodFacts *facts)
{
  const WindowLayout *layout = multigrid->hierarchy.layout;
  const Grid *grid = layout->grid;
  char sequence[64] = "";
  WindowLevel level = window_level_start(multigrid->hierarchy.finest, *scheme, layout->slabs);
  ALLOCATE(grid->rt, multigrid->finest, 1);
  multigrid->finest->level = level;
  for (CycleLevel *current = multigrid->finest;; current = current->coarser) {
    TRY(window_level_add_vectors(&current->level, 0));
    TRY(window_level_add_residual(&current->level, 0));
    TRY(space_cycle_create(&level, multigrid->hierarchy.symmetric, &current->cycle));
    ALLOCATE(grid->rt, current->correction, level.space->room * level_node_width(&level));
    facts->level_count++;
    if (level_steps(&level) == 1) break;

    const bool full = coarsens_space(&level, options);
    const int64_t steps = divide_up(level_steps(&level), 2);
    sequence[strlen(sequence)] = full ? 'F' : 'T';
    level = window_level_start(full ? level.space->coarser : level.space, scheme_merge(&level.scheme, 2),
                               slabs_create(grid, steps, steps));
    ALLOCATE(grid->rt, current->coarser, 1);
    current->coarser->level = level;
    TRY(level_transfer_create(&current->level, &current->coarser->level, 2, &current->transfer));
  }
  facts->coarse_unknowns = level.space->rows.total * level.scheme.stages;
  if (*sequence) runtime_log(grid->rt, "coarsening in time alone (T) or in full (F): %s", sequence);
  return STBDDC_OK;
}

static stbddc_status multigrid_create(const WindowLayout *layout, const FrozenMatrices *frozen, const Options *options,
                                      MethodFacts *facts, void **self)
{
  Runtime *rt = layout->grid->rt;
  const double start = clock_seconds();
  Multigrid *multigrid;
  ALLOCATE(rt, multigrid, 1);
  *self = multigrid;
  facts->may_understate = true;
  facts->is_costly =
      (int64_t)layout->slabs.count * layout->slabs.length <= (int64_t)MAX_WIDTH * layout->grid->time_size;
  multigrid->presweeps = (int)option_integer(options, OPTION_MULTIGRID_PRESWEEPS);
  multigrid->sweeps = (int)option_integer(options, OPTION_MULTIGRID_SWEEPS);
  multigrid->damping = option_real(options, OPTION_MULTIGRID_DAMPING);
  TRY(hierarchy_begin(layout, frozen, ROWS_BY_LABEL, &multigrid->hierarchy));
  TRY(hierarchy_coarsen(&multigrid->hierarchy, (LevelLimits){COARSEST_ROWS, .most_levels = AUTO}));
  facts->coarse_seconds = clock_seconds() - start;
  TRY(create_levels(multigrid, &frozen->scheme, options, facts));
  facts->factor_seconds = clock_seconds() - start - facts->coarse_seconds;
  return grid_checkpoint(layout->grid);
}

static void multigrid_destroy(void *self)
{
  Multigrid *multigrid = self;
  while (multigrid->finest) {
    CycleLevel *current = multigrid->finest;
    multigrid->finest = current->coarser;
    window_level_free(&current->level);
    space_cycle_free(&current->cycle);
    RELEASE(current->correction);
    level_transfer_free(&current->transfer);
    memory_free(current);
  }
  hierarchy_free(&multigrid->hierarchy);
  memory_free(multigrid);
}

/* A scheme without damping turns the sign of a stiff mode at each step, which neither the smoother nor longer steps
 * notice. */
const Method multigrid_method = {.name = "multigrid",
                                 .form = FORM_ASSEMBLED,
                                 .needs_damping = true,
                                 .flat_dofs = FLAT_SUBDOMAIN_DOFS,
                                 .solid_dofs = SOLID_SUBDOMAIN_DOFS,
                                 .choose_window = hierarchy_choose_window,
                                 .choose_slabs = hierarchy_step_by_lane,
                                 .create = multigrid_create,
                                 .destroy = multigrid_destroy,
                                 .apply = multigrid_apply};
