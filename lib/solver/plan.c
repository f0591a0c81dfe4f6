/* The choices that the options leave to the library. */
#include "base/memory.h"
#include "linalg/lanes.h"
#include "solver/solver.h"

#include <math.h>
#include <string.h>

enum {
  SUBDOMAIN_DOFS = 1000, /* its factor and a step of all lanes fit the second-level cache */
  SLAB_STEPS = 10,
  WINDOW_VECTORS = 6 /* about what a solve holds, Krylov vectors included */
};

int64_t plan_subdomains(const stbddc_solver *solver, const Request *request)
{
  const Grid *grid = handle_grid(solver);
  const stbddc_mesh *mesh = solver->op->mesh;
  const int64_t dofs = mesh->whole ? mesh->dof_count : comm_sum_integer(grid->space, mesh->dof_count);
  const int64_t wished = option_integer(&solver->options, OPTION_SUBDOMAINS);
  (void)request;
  if (wished != AUTO) return wished;
  return grid_fine_ranks(grid) * MAX(1, llround((double)dofs / (SUBDOMAIN_DOFS * grid_fine_ranks(grid))));
}

/* The steps of a window that take at most half of each rank's share of the memory. */
static int64_t affordable_steps(const stbddc_solver *solver)
{
  const Grid *grid = handle_grid(solver);
  const int64_t step_bytes = WINDOW_VECTORS * sizeof(double) * (solver->setup.partition->decomposition.total + 1L);
  const int64_t own = memory_available() / grid->ranks_on_node / 2 / step_bytes;
  return MAX(1, -comm_max_integer(grid->world, -own)) * grid->time_size;
}

/* As few windows as will do, of equal length. */
static int64_t even_window(int64_t steps, int64_t longest)
{
  return divide_up(steps, divide_up(steps, longest));
}

Plan plan_windows(const stbddc_solver *solver, const Request *request)
{
  const Options *options = &solver->options;
  const int64_t window = option_integer(options, OPTION_WINDOW), slabs = option_integer(options, OPTION_SLABS);
  const int64_t lanes = (int64_t)MAX_WIDTH * handle_grid(solver)->time_size, affordable = affordable_steps(solver);
  Plan plan = {.method = "stbddc"};
  if (!option_is(options, OPTION_METHOD, "auto"))
    options_get_text(handle_runtime(solver), options, "method", plan.method, sizeof plan.method);

  if (request->one_window) plan.window = request->steps;
  else if (option_is(options, OPTION_METHOD, "sequential")) plan.window = 1;
  else if (window != AUTO) plan.window = MIN(window, request->steps);
  else if (slabs != AUTO) plan.window = request->steps;
  else plan.window = even_window(request->steps, MIN(lanes * SLAB_STEPS, affordable));

  if (slabs != AUTO) plan.most_slabs = slabs;
  else plan.most_slabs = lanes * MAX(1, llround((double)plan.window / (double)(lanes * SLAB_STEPS)));
  return plan;
}
