/* Takes the steps out of a solved window, in the host's numbering. */
#include "solver/solver.h"

enum { STEP_TAG = 3 };

static void extract_step(const Setup *setup, int64_t step)
{
  const Decomposition *dec = setup->shapes.decomposition;
  const int32_t *ends = stages_rows(&setup->stages, setup->stages.count - 1);
  const int64_t row = slabs_row_width(&setup->system.slabs);
  const double *values = setup->solution + slabs_place(&setup->system.slabs, step);
  for (int64_t d = 0; d < dec->total; d++) setup->step_values[d] = values[ends[d] * row];
}

void output_share_step(const stbddc_solver *solver, int64_t step, double *by_mesh_dof)
{
  const Setup *setup = &solver->setup;
  const Grid *grid = handle_grid(solver);
  const int holder = slabs_holder(&setup->system.slabs, step);
  if (grid->time_rank == holder) extract_step(setup, step);
  comm_check(MPI_Bcast(setup->step_values, setup->shapes.decomposition->total, MPI_DOUBLE, holder, grid->time));
  partition_to_mesh(setup->partition, setup->step_values, 1, by_mesh_dof);
}

/* Brings a step to the time rank that hands it over, and says whether that is this one. */
static bool fetch_step(const stbddc_solver *solver, int64_t step)
{
  const Setup *setup = &solver->setup;
  const Grid *grid = handle_grid(solver);
  const int holder = slabs_holder(&setup->system.slabs, step), receiver = solver->output_in_order ? 0 : holder;
  const int32_t total = setup->shapes.decomposition->total;
  if (grid->time_rank == holder) extract_step(setup, step);
  if (grid->time_rank == holder && holder != receiver)
    comm_check(MPI_Send(setup->step_values, total, MPI_DOUBLE, receiver, STEP_TAG, grid->time));
  if (grid->time_rank != receiver) return false;
  if (holder != receiver)
    comm_check(MPI_Recv(setup->step_values, total, MPI_DOUBLE, holder, STEP_TAG, grid->time, MPI_STATUS_IGNORE));
  partition_to_mesh(setup->partition, setup->step_values, 1, setup->by_mesh_dof);
  return true;
}

/* Returns the steps before the first that the callback refused, with its status in *refusal. The ranks that share a
 * step stop calling together, since their callbacks may communicate. */
static int64_t hand_over(const stbddc_solver *solver, const Attempt *attempt, int *refusal)
{
  const Setup *setup = &solver->setup;
  const stbddc_mesh *mesh = solver->op->mesh;
  Runtime *rt = handle_runtime(solver);
  int64_t taken = attempt->window.steps;
  for (int64_t step = 0; step < attempt->window.steps; step++) {
    if (!fetch_step(solver, step) || step > taken) continue;
    const Moment moment = moment_of_step(&attempt->window, step);
    const double start = clock_seconds();
    if (solver->output) {
      mesh_write_nodal(mesh, setup->by_mesh_dof, setup->nodal);
      *refusal = solver->output(solver->output_user, moment.step, moment.time, mesh->entry_count, setup->nodal);
      runtime_clear(rt);
    }
    rt->callback_seconds += clock_seconds() - start;
    if (comm_any(handle_grid(solver)->space, *refusal)) taken = step;
  }
  return taken;
}

stbddc_status output_deliver(stbddc_solver *solver, const Attempt *attempt)
{
  const Grid *grid = handle_grid(solver);
  const Window *window = &attempt->window;
  const double start = clock_seconds();
  int refusal = 0;
  const int64_t own = comm_any(grid->world, solver->output) ? hand_over(solver, attempt, &refusal) : window->steps;
  const int64_t taken = -comm_max_integer(grid->world, -own);
  if (taken) {
    const Moment end = moment_of_step(window, taken - 1);
    output_share_step(solver, taken - 1, solver->state);
    solver->statistics.steps += end.step - solver->step;
    solver->step = end.step;
    solver->time = end.time;
  }
  count_seconds(solver, PHASE_OUTPUT, start);
  REQUIRE(grid->rt, !refusal || own > taken, STBDDC_ERROR_CALLBACK, "step %lld: the output callback returned %d",
          (long long)moment_of_step(window, own).step, refusal);
  return grid_checkpoint(grid);
}
