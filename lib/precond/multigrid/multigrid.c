#include "precond/multigrid/multigrid.h"

#include "base/memory.h"
#include "precond/hierarchy/transfer.h"
#include "precond/multigrid/space_cycle.h"

#include <string.h>

enum { COARSEST_ROWS = 30 };

/* From these values of dt nu / h^2 on, the smoother damps the smoothest mode that a coarser mesh loses as well as it
 * damps those that oscillate in time: one step takes a mode with the eigenvalue 3 / h^2 to sqrt(2) - 1 of its size. */
static const double CRITICAL_MU_OF_EULER = 0.4714, CRITICAL_MU_OF_DG = 0.2938;

typedef struct Tier {
  WindowLevel level;
  SpaceCycle cycle;
  double *correction;
  struct Tier *coarser; /* NULL once one step is left */
  LevelTransfer transfer;
} Tier;

typedef struct {
  Hierarchy hierarchy;
  int presweeps, sweeps;
  double damping;
  Tier *finest;
} Multigrid;

/* Damped block Jacobi over the steps. */
static void smooth(const Tier *tier, int sweeps, double damping, bool from_zero)
{
  const WindowLevel *level = &tier->level;
  for (int sweep = 0; sweep < sweeps && level->width; sweep++, from_zero = false) {
    if (!from_zero) window_level_residual(level);
    space_cycle_apply(&tier->cycle, from_zero ? level->load : level->residual, tier->correction);
    vector_update(level_runtime(level), level->rows * level->width, damping, tier->correction, from_zero ? 0 : 1,
                  level->solution);
  }
}

/* solution = B load. */
static void solve(const Multigrid *multigrid, const Tier *tier)
{
  /* One step is a problem in space, and a direct solve of it would not scale. */
  if (!tier->coarser) {
    smooth(tier, tier->level.space->coarser ? multigrid->sweeps : 1, 1, true);
    return;
  }
  smooth(tier, multigrid->presweeps, multigrid->damping, true);
  if (multigrid->presweeps) window_level_residual(&tier->level);
  level_transfer_restrict(&tier->transfer, multigrid->presweeps ? tier->level.residual : tier->level.load);
  solve(multigrid, tier->coarser);
  level_transfer_prolong(&tier->transfer, multigrid->presweeps ? ADD : SET);
  smooth(tier, multigrid->sweeps, multigrid->damping, false);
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
         4 * coarser->mu * level->form.span >= (level->form.stages == 1 ? CRITICAL_MU_OF_EULER : CRITICAL_MU_OF_DG);
}

static stbddc_status create_tiers(Multigrid *multigrid, const Options *options, MethodFacts *facts)
{
  const WindowSystem *system = multigrid->hierarchy.system;
  const Grid *grid = system->slabs.grid;
  char sequence[64] = "";
  WindowLevel level =
      window_level_start(multigrid->hierarchy.finest, step_form_of_scheme(&system->scheme), system->slabs);
  ALLOCATE(grid->rt, multigrid->finest, 1);
  multigrid->finest->level = level;
  for (Tier *tier = multigrid->finest;; tier = tier->coarser) {
    TRY(window_level_add_vectors(&tier->level, 0));
    TRY(window_level_add_residual(&tier->level, 0));
    TRY(space_cycle_create(&level, system->symmetric, &tier->cycle));
    ALLOCATE(grid->rt, tier->correction, level.space->room * level_node_width(&level));
    facts->level_count++;
    if (level_steps(&level) == 1) break;

    const bool full = coarsens_space(&level, options);
    const int64_t steps = divide_up(level_steps(&level), 2);
    sequence[strlen(sequence)] = full ? 'F' : 'T';
    level = window_level_start(full ? level.space->coarser : level.space, step_form_merge(&level.form, 2),
                               slabs_create(grid, steps, steps));
    ALLOCATE(grid->rt, tier->coarser, 1);
    tier->coarser->level = level;
    TRY(level_transfer_create(&tier->level, &tier->coarser->level, 2, &tier->transfer));
  }
  facts->coarse_unknowns = level.space->rows.total * level.form.stages;
  if (*sequence) runtime_log(grid->rt, "coarsening in time alone (T) or in full (F): %s", sequence);
  return STBDDC_OK;
}

static stbddc_status multigrid_create(const WindowSystem *system, const Options *options, MethodFacts *facts,
                                      void **self)
{
  Runtime *rt = system->slabs.grid->rt;
  const double start = clock_seconds();
  /* Such a scheme turns the sign of a stiff mode at each step, which neither the smoother nor longer steps notice. */
  REQUIRE(
      rt, system->scheme.theta == 1, STBDDC_ERROR_UNSUPPORTED,
      "method=multigrid needs a scheme that damps stiff modes; use scheme=dg1 for a higher order, or method=schwarz");
  Multigrid *multigrid;
  ALLOCATE(rt, multigrid, 1);
  *self = multigrid;
  facts->may_understate = true;
  multigrid->presweeps = (int)option_integer(options, OPTION_MULTIGRID_PRESWEEPS);
  multigrid->sweeps = (int)option_integer(options, OPTION_MULTIGRID_SWEEPS);
  multigrid->damping = option_real(options, OPTION_MULTIGRID_DAMPING);
  TRY(hierarchy_create(system, options, COARSEST_ROWS, AUTO, &multigrid->hierarchy));
  facts->coarse_seconds = clock_seconds() - start;
  TRY(create_tiers(multigrid, options, facts));
  facts->factor_seconds = clock_seconds() - start - facts->coarse_seconds;
  return grid_checkpoint(system->slabs.grid);
}

static void multigrid_destroy(void *self)
{
  Multigrid *multigrid = self;
  if (!multigrid) return;
  while (multigrid->finest) {
    Tier *tier = multigrid->finest;
    multigrid->finest = tier->coarser;
    window_level_free(&tier->level);
    space_cycle_free(&tier->cycle);
    RELEASE(tier->correction);
    level_transfer_free(&tier->transfer);
    memory_free(tier);
  }
  hierarchy_free(&multigrid->hierarchy);
  memory_free(multigrid);
}

const Method multigrid_method = {.create = multigrid_create, .destroy = multigrid_destroy, .apply = multigrid_apply};
