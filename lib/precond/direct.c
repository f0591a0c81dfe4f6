#include "precond/direct.h"
#include "precond/amg/hierarchy.h"
#include "precond/amg/transfer.h"

/* The subdomains only keep the products of the window's operator in the cache. */
enum { SUBDOMAIN_DOFS = 4000 };

typedef struct {
  Hierarchy hierarchy;
  WindowLevel spread, gathered;
  Exchange ghosts;
  DirectMarch march;
} Direct;

static stbddc_status direct_apply(void *self, const double *r, double *z)
{
  const Direct *direct = self;
  const SpaceLevel *space = direct->spread.space;
  hierarchy_read(&direct->hierarchy, r, direct->spread.load);
  space_restrict(space, &direct->ghosts, direct->spread.load, direct->gathered.load);
  direct_march_solve(&direct->march, direct->gathered.load, direct->gathered.solution);
  space_prolong(space, &direct->ghosts, direct->gathered.solution, SET, direct->spread.solution);
  hierarchy_write(&direct->hierarchy, direct->spread.solution, z);
  return STBDDC_OK;
}

static stbddc_status direct_create(const WindowLayout *layout, const FrozenMatrices *frozen,
                                   const Options *options UNUSED, MethodFacts *facts, void **self)
{
  const double start = clock_seconds();
  Direct *direct;
  ALLOCATE(layout->grid->rt, direct, 1);
  *self = direct;
  TRY(hierarchy_create_gathered(layout, frozen, &direct->hierarchy));
  SpaceLevel *space = direct->hierarchy.finest;
  direct->spread = window_level_start(space, frozen->scheme, layout->slabs);
  direct->gathered = window_level_start(space->coarser, frozen->scheme, layout->slabs);
  TRY(window_level_add_vectors(&direct->spread, 0));
  TRY(window_level_add_vectors(&direct->gathered, 0));
  TRY(exchange_create(&space->coarse_ghosts, level_node_width(&direct->spread), &direct->ghosts));
  TRY(window_level_create_march(&direct->gathered, SOLVER_LU, "the matrix of a step", &direct->march));
  hierarchy_forget_matrices(&direct->hierarchy, NULL);
  *facts =
      (MethodFacts){.factor_seconds = clock_seconds() - start, .is_costly = true, .is_direct = true, .level_count = 1};
  return grid_checkpoint(layout->grid);
}

static void direct_destroy(void *self)
{
  Direct *direct = self;
  direct_march_free(&direct->march);
  exchange_free(&direct->ghosts);
  window_level_free(&direct->spread);
  window_level_free(&direct->gathered);
  hierarchy_free(&direct->hierarchy);
  memory_free(direct);
}

const Method direct_stepping_method = {.name = "direct",
                                       .form = FORM_UNDIVIDED,
                                       .steps_one_by_one = true,
                                       .flat_dofs = SUBDOMAIN_DOFS,
                                       .solid_dofs = SUBDOMAIN_DOFS,
                                       .choose_window = hierarchy_choose_window,
                                       .choose_slabs = hierarchy_step_by_lane,
                                       .create = direct_create,
                                       .destroy = direct_destroy,
                                       .apply = direct_apply};
