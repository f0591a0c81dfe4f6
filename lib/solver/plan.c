/* The choices that the options leave to the library. doc/tuning.md gives the measurements behind them. */
#include "comm/room.h"
#include "linalg/lanes.h"
#include "solver/solver.h"

#include <math.h>
#include <string.h>

enum {
  /* Larger subdomains cost more for each DOF in their factors, smaller ones in the interface and the coarse problem. */
  FLAT_SUBDOMAIN_DOFS = 920,
  SOLID_SUBDOMAIN_DOFS = 540,
  /* Incomplete factors cost the same for each DOF at any size, and larger subdomains repeat less in the overlap. */
  SCHWARZ_SUBDOMAIN_DOFS = 4000,
  /* Up to these sizes, one core steps as fast with one factor of the whole mesh, and up to the last, several do not
   * do better. */
  FLAT_DIRECT_DOFS = 30000,
  SOLID_DIRECT_DOFS = 6000,
  TINY_DOFS = 3000,
  /* Sixteen lanes solve a fifth faster than eight, but lose that again on vectors twice as large. */
  LANES = 8,
  LONGEST_SLAB = 10,
  FEWEST_STEPS_FOR_SLABS = 4,
  WINDOW_VECTORS = 6 /* about what a solve holds, Krylov vectors included */
};

static int64_t sum_over_mesh(const stbddc_mesh *mesh, int64_t count)
{
  return mesh->whole ? count : comm_sum_integer(handle_grid(mesh)->space, count);
}

/* Without coordinates, a mesh counts as solid if its DOFs have more elements than those of plane meshes do. */
static bool is_solid(const stbddc_mesh *mesh)
{
  if (mesh->dimension) return mesh->dimension == 3;
  return 2 * sum_over_mesh(mesh, mesh->offsets[mesh->element_count]) > 13 * sum_over_mesh(mesh, mesh->dof_count);
}

/* Whether nothing beats stepping with one factor. */
static bool suits_one_factor(const stbddc_solver *solver)
{
  const Grid *grid = handle_grid(solver);
  const stbddc_mesh *mesh = solver->op->mesh;
  if (grid->size > 1) return false;
  const int64_t most = grid->rt->threads > 1 ? TINY_DOFS : is_solid(mesh) ? SOLID_DIRECT_DOFS : FLAT_DIRECT_DOFS;
  return mesh->dof_count <= most;
}

static bool steps_one_by_one(const stbddc_solver *solver, const Request *request)
{
  const Options *options = &solver->options;
  if (request->one_window || request->dt == 0) return false;
  if (!option_is(options, OPTION_METHOD, "auto")) return option_is(options, OPTION_METHOD, "sequential");
  if (option_integer(options, OPTION_WINDOW) != AUTO || option_integer(options, OPTION_SLABS) != AUTO) return false;
  if (request->steps < FEWEST_STEPS_FOR_SLABS && handle_grid(solver)->time_size == 1) return true;
  return !solver->host_partition && option_integer(options, OPTION_SUBDOMAINS) <= 1 && suits_one_factor(solver);
}

int64_t plan_subdomains(const stbddc_solver *solver, const Request *request)
{
  const Options *options = &solver->options;
  const stbddc_mesh *mesh = solver->op->mesh;
  const int64_t wished = option_integer(options, OPTION_SUBDOMAINS), ranks = grid_fine_ranks(handle_grid(solver));
  if (wished != AUTO) return wished;
  const bool is_free = option_is(options, OPTION_METHOD, "auto") && option_integer(options, OPTION_WINDOW) == AUTO &&
                       option_integer(options, OPTION_SLABS) == AUTO && !request->one_window;
  if ((is_free || option_is(options, OPTION_METHOD, "sequential")) && suits_one_factor(solver)) return 1;
  const int64_t size = option_is(options, OPTION_METHOD, "schwarz") ? SCHWARZ_SUBDOMAIN_DOFS
                       : is_solid(mesh)                             ? SOLID_SUBDOMAIN_DOFS
                                                                    : FLAT_SUBDOMAIN_DOFS;
  return ranks * MAX(1, llround((double)sum_over_mesh(mesh, mesh->dof_count) / (double)(size * ranks)));
}

/* A slab's interface has the interior DOFs once and the shared ones at every step, and is cheapest when the two parts
 * are alike. Where the subdomains hardly forget, the iterations grow with the slabs, which should then be longer. Where
 * they forget in one step, each step has coarse DOFs of its own, and slabs should be short. */
static double best_slab_length(const WindowSystem *system)
{
  const Decomposition *dec = system->decomposition;
  double decay[2] = {-INFINITY, -INFINITY}; /* the most, and minus the least */
  for (int32_t kind = 0; kind < system->kind_count; kind++) {
    decay[0] = fmax(decay[0], step_decay(&system->kinds[kind]));
    decay[1] = fmax(decay[1], -step_decay(&system->kinds[kind]));
  }
  comm_max(dec->grid->world, 2, decay);
  const double interior = (double)(dec->all_free - dec->all_interface);
  const double length = fmin(LONGEST_SLAB, fmax(2, 0.75 * interior / (double)(dec->all_interface + 1)));
  if (decay[0] >= EVERY_STEP_DECAY && dec->all_interface) return fmin(length, LONGEST_SLAB / 2.0);
  return -decay[1] * length < 0.5 ? 1.6 * length : length;
}

/* Of the slab lengths near the best, the one that wastes least on padding. A joint costs about one step. */
static int64_t choose_window(int64_t steps, int64_t slabs, double best, int64_t affordable)
{
  int64_t window = MIN(steps, affordable);
  double least = INFINITY;
  for (int64_t length = 1; (double)length <= 1.6 * best && slabs * length <= affordable; length++) {
    const double windows = (double)divide_up(steps, slabs * length);
    const double cost = windows * (double)(length + 1) * (1 + 0.5 * fmax(0, (double)length / best - 1));
    if (cost >= least) continue;
    least = cost;
    window = MIN(steps, slabs * length);
  }
  return window;
}

static bool leaves_method_open(const stbddc_solver *solver, const Request *request)
{
  const Options *options = &solver->options;
  for (OptionId id = 0; id < OPTION_COUNT; id++)
    if (options->is_set[id] && !strncmp(option_key(id), "bddc.", strlen("bddc."))) return false;
  return option_is(options, OPTION_METHOD, "auto") && option_is(options, OPTION_FACTORS, "auto") &&
         !option_is(options, OPTION_RTOL_REFERENCE, "interface") && !window_is_chosen(options) &&
         !request->one_window && !solver->host_partition && !handle_grid(solver)->coarse_ranks;
}

/* Collective. In 3D, the exact factors of a step with several stages cost more than they save. Schwarz is less robust,
 * so it gets only scalar diffusion that the mass keeps well conditioned, whatever its cells and coefficients. */
static bool suits_schwarz(const stbddc_solver *solver)
{
  const double most_stiffness = 100;
  const WindowSystem *system = &solver->setup.system;
  const Decomposition *dec = system->stages->space->decomposition;
  if (system->scheme.stages == 1 || solver->setup.varies || dec->field_count > 1 ||
      dec->all_free <= SOLID_DIRECT_DOFS || !is_solid(solver->op->mesh))
    return false;
  bool is_hard = false;
  for (const StepMatrices *step = system->kinds; step < system->kinds + system->kind_count; step++)
    is_hard |= step->stiffness > most_stiffness || step->transport > 0;
  return !comm_any(dec->grid->world, is_hard);
}

/* Schwarz and multigrid work on whole window vectors, so they are fastest on a short window that fills the lanes. */
static Plan plan_assembled(const stbddc_solver *solver, const Request *request, int64_t affordable, Plan plan)
{
  const Options *options = &solver->options;
  const int64_t window = option_integer(options, OPTION_WINDOW), slabs = option_integer(options, OPTION_SLABS);
  const int64_t lanes = (int64_t)MAX_WIDTH * handle_grid(solver)->time_size;
  if (request->one_window || (window == AUTO && slabs != AUTO)) plan.window = request->steps;
  else plan.window = MIN(request->steps, window != AUTO ? window : MIN(lanes, affordable));
  /* Multigrid has no slabs, and Schwarz gains more from longer ones than from the widest kernels. */
  if (slabs != AUTO) plan.most_slabs = slabs;
  else if (option_is(options, OPTION_METHOD, "multigrid")) plan.most_slabs = plan.window;
  else if (plan.window < 4 * lanes) plan.most_slabs = MIN(lanes / 2, divide_up(plan.window, 2));
  else plan.most_slabs = lanes * divide_up(plan.window, lanes * LONGEST_SLAB);
  return plan;
}

/* Completes a plan that has its method. */
static Plan plan_sizes(const stbddc_solver *solver, const Request *request, Plan plan)
{
  const Options *options = &solver->options;
  const int64_t window = option_integer(options, OPTION_WINDOW), slabs = option_integer(options, OPTION_SLABS);
  const int64_t lanes = (int64_t)LANES * handle_grid(solver)->time_size;
  const int64_t step_doubles = WINDOW_VECTORS * (solver->setup.system.decomposition->total + 1L);
  const int64_t affordable = room_for_steps(handle_grid(solver), step_doubles) * handle_grid(solver)->time_size;
  const double length = best_slab_length(&solver->setup.system);
  if (!strcmp(plan.method, "schwarz") || !strcmp(plan.method, "multigrid"))
    return plan_assembled(solver, request, affordable, plan);

  if (!strcmp(plan.method, "sequential") && !request->one_window && request->dt > 0) plan.window = 1;
  else if (request->one_window || (window == AUTO && slabs != AUTO)) plan.window = request->steps;
  else if (window != AUTO) plan.window = MIN(window, request->steps);
  else plan.window = choose_window(request->steps, lanes, length, affordable);

  const double rounds = floor((double)plan.window / ((double)lanes * length) + 0.35);
  plan.most_slabs = slabs != AUTO ? slabs : lanes * (int64_t)fmax(1, rounds);
  return plan;
}

Plan plan_windows(const stbddc_solver *solver, const Request *request)
{
  Plan plan = {.method = "stbddc"};
  if (steps_one_by_one(solver, request)) text_copy("sequential", plan.method, sizeof plan.method);
  else if (!option_is(&solver->options, OPTION_METHOD, "auto"))
    options_get_text(handle_runtime(solver), &solver->options, "method", plan.method, sizeof plan.method);
  else if (leaves_method_open(solver, request) && suits_schwarz(solver))
    text_copy("schwarz", plan.method, sizeof plan.method);
  return plan_sizes(solver, request, plan);
}

Plan plan_shorten(const stbddc_solver *solver, Plan plan, int64_t window)
{
  return plan_sizes(solver, &(Request){.steps = window, .one_window = true}, plan);
}
