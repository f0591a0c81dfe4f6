#include "operator/system.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "operator/kinds.h"
#include "operator/march.h"

WindowSystem system_start(const Stages *stages, Scheme scheme)
{
  return (WindowSystem){
      .decomposition = stages->shapes->decomposition, .shapes = stages->shapes, .scheme = scheme, .stages = stages};
}

stbddc_status system_find_scaling(WindowSystem *system, const Subassembled *mass, const Subassembled *stiffness,
                                  double dt, Scaling *in_space)
{
  const Stages *stages = system->stages;
  const Grid *grid = system->decomposition->grid;
  scaling_free(&system->scaling);
  TRY(equilibration_find(stages->space, mass, stiffness, dt, in_space));
  if (!in_space->rows) return STBDDC_OK;
  ALLOCATE(grid->rt, system->scaling.rows, system->decomposition->free);
  ALLOCATE(grid->rt, system->scaling.columns, system->decomposition->free);
  for (int stage = 0; stage < stages->count; stage++)
    for (int32_t d = 0; d < stages->space->decomposition->free; d++) {
      system->scaling.rows[stages_rows(stages, stage)[d]] = in_space->rows[d];
      system->scaling.columns[stages_rows(stages, stage)[d]] = in_space->columns[d];
    }
  return grid_checkpoint(grid);
}

void system_scale(const WindowSystem *system, const double *factors, double *x)
{
  const int64_t width = slabs_row_width(&system->slabs);
  if (factors)
    lanes_move_scaled(system->slabs.grid->rt, system->decomposition->free, width, factors, x, width, NULL, SET, x,
                      width, NULL);
}

stbddc_status system_form_steps(WindowSystem *system, const Subassembled *mass, const Subassembled *stiffness,
                                double dt)
{
  const Shapes *shapes = system->stages->space;
  const Grid *grid = system->decomposition->grid;
  SCOPED_BY(scaling_free) Scaling scaling = {0};
  SCOPED_BY(subassembled_free) Subassembled own_mass = {0};
  SCOPED_BY(subassembled_free) Subassembled own_stiffness = {0};
  bool symmetric = !comm_any(grid->world, !mass->symmetric || !stiffness->symmetric);
  TRY(system_find_scaling(system, mass, stiffness, dt, &scaling));
  if (scaling.rows || !symmetric) {
    TRY(subassembled_copy(shapes, stiffness, &own_stiffness));
    stiffness = &own_stiffness;
  }
  if (scaling.rows) {
    TRY(subassembled_copy(shapes, mass, &own_mass));
    mass = &own_mass;
    TRY(grid_checkpoint(grid));
    equilibration_apply(shapes, &scaling, &own_mass);
    equilibration_apply(shapes, &scaling, &own_stiffness);
    symmetric = !comm_any(grid->world, !mass->symmetric || !stiffness->symmetric);
  }
  if (!symmetric) TRY(repair_convection(shapes, &own_stiffness));
  system->symmetric = symmetric && system->scheme.stages == 1;
  StepTerms terms = {.dt = dt};
  for (int stage = 0; stage < system->scheme.stages; stage++) {
    terms.mass[stage] = mass;
    terms.stiffness[stage] = stiffness;
  }
  TRY(kinds_reserve(system, 1));
  return kinds_add_level(system, 0, &terms);
}

static void free_work(WindowSystem *system)
{
  RELEASE(system->groups);
  RELEASE(system->slots);
  RELEASE(system->interface);
  RELEASE(system->halo);
  RELEASE(system->packed);
}

stbddc_status system_set_slabs(WindowSystem *system, Slabs slabs)
{
  /* Reserving only widens the buffers of the exchanges. */
  Decomposition *dec = (Decomposition *)system->decomposition;
  Runtime *rt = dec->grid->rt;
  const int64_t width = slabs_row_width(&slabs);
  free_work(system);
  system->slabs = slabs;
  system->steps_differ = false;
  system->group_count = 1;
  ALLOCATE(rt, system->groups, 1);
  system->groups[0] = (LaneRange){0, slabs.lanes};
  ALLOCATE(rt, system->slots, dec->slot_count * width);
  ALLOCATE(rt, system->interface, dec->interface * width);
  ALLOCATE(rt, system->halo, 2 * (int64_t)dec->total);
  ALLOCATE(rt, system->packed, rt->threads * PACKED_VECTORS * packed_length(system));
  TRY(exchange_reserve(&dec->interface_exchange, width));
  TRY(exchange_reserve(&dec->fixed_exchange, width));
  return grid_checkpoint(dec->grid);
}

typedef struct {
  int64_t rows, width;
  const double *values;
  double *x;
} Filling;

static stbddc_status fill_chunk(void *data, int64_t chunk, int thread)
{
  const Filling job = *(const Filling *)data;
  (void)thread;
  for (int64_t d = chunk * ROWS_IN_CHUNK; d < MIN(job.rows, (chunk + 1) * ROWS_IN_CHUNK); d++) {
    const double value = job.values[d];
    for (int64_t i = 0; i < job.width; i++) job.x[d * job.width + i] = value;
  }
  return STBDDC_OK;
}

void system_fill_rows(const WindowSystem *system, const double *values, double *x)
{
  Filling job = {system->decomposition->free, slabs_row_width(&system->slabs), values, x};
  parallel_for(system->slabs.grid->rt, divide_up(job.rows, ROWS_IN_CHUNK), fill_chunk, &job);
}

void system_clear_padding(const WindowSystem *system, int64_t steps, double *x)
{
  const Slabs *slabs = &system->slabs;
  const int64_t row = slabs_row_width(slabs), first = slabs_step(slabs, 0, 0);
  for (int64_t step = first + slabs_held_steps(slabs, steps); step < first + row; step++)
    for (int64_t d = 0, place = slabs_place(slabs, step); d < system->decomposition->free; d++) x[d * row + place] = 0;
}

void system_free(WindowSystem *system)
{
  free_work(system);
  kinds_free(system);
  scaling_free(&system->scaling);
  *system = (WindowSystem){0};
}
