#include "precond/bddc/coarse/plan.h"
#include "precond/bddc/coarse/agglomeration.h"
#include "precond/method.h"

enum {
  SMALL_COARSE_PROBLEM = 2000, /* in unknowns; another level costs more to set up than such a one takes to solve */
  USUAL_GROUP = 64,            /* subdomains */
  MOST_SLABS_IN_GROUP = 16
};

/* Collective. Compares estimates of the multiplications in one application: of a direct coarse solve, which is serial
 * and has one lane, and of the busiest rank's own marches. Exact subdomains rule another level out: it would meet what
 * made them exact again, on far larger elements. */
static bool needs_more_levels(const PrimalSpace *space)
{
  const LocalSystem *system = space->system;
  const Decomposition *dec = system->decomposition;
  const bool is_3d = dec->dimension == 3;
  const double subdomains = (double)dec->all_subdomains, size = (double)space->size;
  double own = (double)dec->free * system->slabs.length * (1 + system->slabs.lanes / 8.0) *
               (is_3d ? 8 * cbrt(dec->largest) : 2 * log2(dec->largest + 1.0));
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    if (space->is_exact[s]) own = INFINITY;
  comm_max(dec->grid->world, 1, &own);
  const double direct =
      system->slabs.count * size * size / subdomains * (is_3d ? 3 * cbrt(subdomains) : log2(subdomains));
  return size > SMALL_COARSE_PROBLEM && subdomains >= USUAL_GROUP && direct > own;
}

/* Collective. With a given number of levels, each coarsens alike. */
static int32_t wished_groups(const PrimalSpace *space, const Options *options)
{
  const Decomposition *dec = space->system->decomposition;
  const int64_t levels = option_integer(options, OPTION_BDDC_LEVELS);
  const int64_t ratio = option_integer(options, OPTION_BDDC_COARSENING);
  const int64_t left = (levels == AUTO ? MAX_LEVELS : levels) - 1 - dec->depth;
  const double count = (double)dec->all_subdomains, dimension = modes_dimension(dec);
  if (left <= 1 || count < 3 || count >= INT32_MAX || (levels == AUTO && !needs_more_levels(space))) return 1;
  if (ratio != AUTO) return (int32_t)MAX(1, llround(count / (double)ratio));
  const double size = levels == AUTO ? fmin(USUAL_GROUP, sqrt(count)) : pow(count, 1.0 / (double)left);
  const double side = fmax(2, round(pow(size, 1 / dimension)));
  return (int32_t)MAX(2, llround(pow(round(pow(count, 1 / dimension) / side), dimension)));
}

/* Collective. A group of slabs lasts until a group of subdomains has lost its initial values by diffusion, or the flow
 * has crossed it. Shorter ones would need many modes, and longer ones many moments. */
static int64_t choose_length(const LocalSystem *system, const CoarsePlan *plan)
{
  const Decomposition *dec = system->decomposition;
  const double side = pow((double)dec->all_subdomains / plan->group_count, 1.0 / modes_dimension(dec));
  double rate = 1.0 / MOST_SLABS_IN_GROUP;
  for (int32_t i = 0; i < system->count; i++) {
    const StepScales *step = &system->matrices[i].scales;
    rate = fmax(rate, system->slabs.length *
                          fmax(step_decay(step) / (side * side), step->courant / (side * MAX(1, step->diameter))));
  }
  comm_max(dec->grid->world, 1, &rate);
  return MAX(1, llround(1 / rate));
}

static void choose_ranks(const Grid *grid, CoarsePlan *plan)
{
  /* Each level has about USUAL_GROUP times less work than the one before, so the deeper levels get that part of the
   * dedicated ranks, and any that are left over. */
  const int dedicated = grid->coarse_ranks, deeper = dedicated > 1 ? MAX(1, dedicated / USUAL_GROUP) : 0;
  plan->holders = MIN(dedicated ? dedicated - deeper : grid->space_size, plan->group_count);
  plan->ranks = dedicated && plan->group_count > 1 ? dedicated : plan->holders;
}

stbddc_status coarse_plan_create(const PrimalSpace *space, const Options *options, CoarsePlan *plan)
{
  const Decomposition *dec = space->system->decomposition;
  const int slabs = space->system->slabs.count;
  ALLOCATE(dec->grid->rt, plan->group, dec->subdomain_count);
  TRY(grid_checkpoint(dec->grid));
  plan->group_count = wished_groups(space, options);
  if (plan->group_count > 1) TRY(agglomerate_subdomains(dec, &plan->group_count, plan->group));
  /* Subdomains that do not touch cannot be grouped. */
  if (plan->group_count >= dec->all_subdomains || plan->group_count < 1) plan->group_count = 1;
  for (int32_t s = 0; plan->group_count == 1 && s < dec->subdomain_count; s++) plan->group[s] = 0;

  const int64_t ratio = option_integer(options, OPTION_BDDC_TIME_COARSENING);
  const int64_t length = plan->group_count == 1 ? 1 : ratio == AUTO ? choose_length(space->system, plan) : ratio;
  plan->slabs = slabs_create(dec->grid, slabs, divide_up(slabs, length));
  choose_ranks(dec->grid, plan);
  return STBDDC_OK;
}

void coarse_plan_free(CoarsePlan *plan)
{
  RELEASE(plan->group);
}

/* Rank i of the next level, in this level's space. Without dedicated ranks they are spread evenly. */
static int parent_rank(const CoarsePlan *plan, int64_t i)
{
  const Grid *grid = plan->slabs.grid;
  return (int)(grid->coarse_ranks ? grid_fine_ranks(grid) + i : i * grid->space_size / plan->ranks);
}

int coarse_plan_holder(const CoarsePlan *plan, int32_t group)
{
  return parent_rank(plan, (int64_t)group * plan->holders / plan->group_count);
}

stbddc_status coarse_grid_create(const CoarsePlan *plan, Grid *grid)
{
  const Grid *parent = plan->slabs.grid;
  int own = -1;
  for (int i = 0; i < plan->ranks; i++)
    if (parent_rank(plan, i) == parent->space_rank) own = i;
  *grid = *parent;
  grid->space_rank = own;
  grid->space_size = plan->ranks;
  grid->coarse_ranks = plan->ranks - plan->holders;
  if (plan->ranks == parent->space_size) return STBDDC_OK;

  grid->world = grid->space = MPI_COMM_NULL;
  const int colour = own < 0 ? MPI_UNDEFINED : 0;
  TRY(grid_checkpoint(parent));
  const bool has_world = MPI_Comm_split(parent->world, colour, parent->rank, &grid->world) == MPI_SUCCESS;
  const bool has_space = MPI_Comm_split(parent->space, colour, own, &grid->space) == MPI_SUCCESS;
  REQUIRE(parent->rt, has_world && has_space, STBDDC_ERROR_MPI, "MPI cannot split the communicator");
  if (own < 0) return STBDDC_OK;
  comm_check(MPI_Comm_rank(grid->world, &grid->rank));
  comm_check(MPI_Comm_size(grid->world, &grid->size));
  return STBDDC_OK;
}

void coarse_grid_free(const Grid *parent, Grid *grid)
{
  if (!grid->space_size || grid->space_size == parent->space_size) return;
  grid->time = MPI_COMM_NULL;
  grid_free(grid);
}

stbddc_status coarse_grid_leave(const Grid *grid, stbddc_status status)
{
  status = grid_agree(grid, status);
  grid->rt->agreed = false;
  return status;
}
