#include "precond/bddc/interface.h"

/* A march holds the step before, the current one, and a result. */
enum { PACKED_VECTORS = 3 };

stbddc_status interface_work_create(const LocalSystem *system, InterfaceWork *work)
{
  const Decomposition *dec = system->decomposition;
  TRY(march_space_create(dec, PACKED_VECTORS, &work->marches));
  ALLOCATE(dec->grid->rt, work->slots, dec->slot_count * system->width);
  ALLOCATE(dec->grid->rt, work->before, 2 * (int64_t)dec->free);
  return exchange_create(&dec->interface_plan, system->width, &work->exchange);
}

void interface_work_free(InterfaceWork *work)
{
  march_space_free(&work->marches);
  RELEASE(work->slots, work->before);
  exchange_free(&work->exchange);
}

void interface_fetch_preceding(const LocalSystem *system, const double *x, double *before)
{
  const Decomposition *dec = system->decomposition;
  const int64_t lanes = system->slabs.lanes, row = system->width;
  double *last = before + dec->free;
  if (system->slabs.first == 0) memset(before, 0, dec->free * sizeof *before);
  if (!slabs_holds_last(&system->slabs)) {
    lanes_move(dec->grid->rt, dec->interior, 1, x + lanes - 1, lanes, NULL, SET, last, 1, NULL);
    lanes_move(dec->grid->rt, dec->interface, 1, x + time_interface_length(system) + row - 1, row, NULL, SET,
               last + dec->interior, 1, NULL);
  }
  slabs_pass_on(&system->slabs, dec->free, last, before);
}
