#include "operator/system.h"

#include "base/memory.h"
#include "operator/kinds.h"
#include "operator/march.h"

WindowSystem system_start(const Stages *stages, Scheme scheme)
{
  return (WindowSystem){
      .decomposition = stages->shapes->decomposition, .shapes = stages->shapes, .scheme = scheme, .stages = stages};
}

stbddc_status system_assemble(WindowSystem *system, const stbddc_operator *op, const Window *window)
{
  const Grid *grid = system->decomposition->grid;
  const Shapes *shapes = system->stages->space;
  const bool steady = window->dt == 0;
  SCOPED_BY(subassembled_free) Subassembled mass = {0};
  SCOPED_BY(subassembled_free) Subassembled stiffness = {0};
  TRY(assemble_matrix(op, steady ? &(Term){0} : &op->mass, shapes, moment_of_step(window, 0), &mass));
  TRY(assemble_matrix(op, &op->stiffness, shapes, moment_of_step(window, 0), &stiffness));
  const bool symmetric = !comm_any(grid->world, !mass.symmetric || !stiffness.symmetric);
  if (!symmetric) TRY(repair_convection(shapes, &stiffness));
  system->symmetric = symmetric && system->scheme.stages == 1;
  StepTerms terms = {.dt = window_scale(window, 0)};
  for (int stage = 0; stage < system->scheme.stages; stage++) {
    terms.mass[stage] = &mass;
    terms.stiffness[stage] = &stiffness;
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

void system_free(WindowSystem *system)
{
  free_work(system);
  kinds_free(system);
  *system = (WindowSystem){0};
}
