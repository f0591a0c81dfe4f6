#include "driver/output.h"
#include "linalg/lanes.h"

stbddc_status step_buffers_create(const WindowLayout *layout, const stbddc_partition *partition, StepBuffers *buffers)
{
  *buffers = (StepBuffers){.layout = layout, .partition = partition};
  ALLOCATE(layout->grid->rt, buffers->in_space, layout->space->total);
  ALLOCATE(layout->grid->rt, buffers->by_mesh_dof, partition->mesh->dof_count);
  ALLOCATE(layout->grid->rt, buffers->nodal, partition->mesh->entry_count);
  return STBDDC_OK;
}

void step_buffers_free(StepBuffers *buffers)
{
  RELEASE(buffers->in_space, buffers->by_mesh_dof, buffers->nodal);
}

/* Returns the time rank that holds the step, where it is then in `in_space`. */
static int extract_step(const StepBuffers *buffers, const double *solution, int64_t step)
{
  const WindowLayout *layout = buffers->layout;
  const int holder = slabs_holder(&layout->slabs, step);
  if (layout->grid->time_rank == holder)
    lanes_move(layout->grid->rt, layout->space->total, 1, solution + slabs_place(&layout->slabs, step), layout->width,
               stages_rows(layout->stages, layout->stages->count - 1), SET, buffers->in_space, 1, NULL);
  return holder;
}

void output_share_step(const StepBuffers *buffers, const double *solution, int64_t step, double *by_mesh_dof)
{
  const int holder = extract_step(buffers, solution, step);
  comm_check(
      MPI_Bcast(buffers->in_space, buffers->layout->space->total, MPI_DOUBLE, holder, buffers->layout->grid->time));
  partition_to_mesh(buffers->partition, buffers->in_space, by_mesh_dof);
}

/* Brings a step to the time rank that hands it over, and says whether that is this one. */
static bool fetch_step(const StepBuffers *buffers, const double *solution, int64_t step, bool is_in_order)
{
  const Grid *grid = buffers->layout->grid;
  const int holder = extract_step(buffers, solution, step), receiver = is_in_order ? 0 : holder;
  const int32_t total = buffers->layout->space->total;
  if (grid->time_rank == holder && holder != receiver)
    comm_check(MPI_Send(buffers->in_space, total, MPI_DOUBLE, receiver, TAG_OUTPUT, grid->time));
  if (grid->time_rank != receiver) return false;
  if (holder != receiver)
    comm_check(MPI_Recv(buffers->in_space, total, MPI_DOUBLE, holder, TAG_OUTPUT, grid->time, MPI_STATUS_IGNORE));
  partition_to_mesh(buffers->partition, buffers->in_space, buffers->by_mesh_dof);
  return true;
}

/* The ranks that share a step stop calling together, since their callbacks may communicate. */
stbddc_status output_deliver(const Output *output, const StepBuffers *buffers, const Window *window,
                             const double *solution, int64_t *taken)
{
  const Grid *grid = buffers->layout->grid;
  const stbddc_mesh *mesh = buffers->partition->mesh;
  int64_t own = *taken = window->steps;
  int refusal = 0;
  if (!comm_any(grid->world, output->function)) return STBDDC_OK;
  for (int64_t step = 0; step < window->steps; step++) {
    if (!fetch_step(buffers, solution, step, output->is_in_order) || step > own) continue;
    const Moment moment = moment_of_step(window, step);
    const double start = clock_seconds();
    if (output->function) {
      mesh_write_nodal(mesh, buffers->by_mesh_dof, buffers->nodal);
      refusal = output->function(output->user, moment.step, moment.time, mesh->entry_count, buffers->nodal);
      runtime_clear(grid->rt);
    }
    count_seconds(grid->rt, PHASE_CALLBACK, start);
    if (comm_any(grid->space, refusal)) own = step;
  }
  *taken = -comm_max_integer(grid->world, -own);
  REQUIRE(grid->rt, !refusal || own > *taken, STBDDC_ERROR_CALLBACK, "step %lld: the output callback returned %d",
          (long long)moment_of_step(window, own).step, refusal);
  return STBDDC_OK;
}
