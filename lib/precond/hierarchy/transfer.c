#include "precond/hierarchy/transfer.h"

#include "base/memory.h"
#include "precond/hierarchy/rows.h"

static bool changes_space(const LevelTransfer *transfer)
{
  return transfer->fine->space != transfer->coarse->space;
}

stbddc_status level_transfer_create(const WindowLevel *fine, const WindowLevel *coarse, int pieces,
                                    LevelTransfer *transfer)
{
  *transfer = (LevelTransfer){.fine = fine, .coarse = coarse};
  if (changes_space(transfer)) TRY(halo_reserve(&fine->space->coarse_halo, level_node_width(fine)));
  if (pieces == 1 && fine->slabs.length == coarse->slabs.length) return STBDDC_OK;
  if (changes_space(transfer))
    ALLOCATE(level_runtime(fine), transfer->between, coarse->space->room * level_node_width(fine));
  return merger_create(&fine->form, &fine->slabs, &coarse->slabs, pieces, coarse->space->rows.count, &transfer->merger);
}

void level_transfer_free(LevelTransfer *transfer)
{
  merger_free(&transfer->merger);
  RELEASE(transfer->between);
}

void space_restrict(const SpaceLevel *space, int64_t width, const double *fine, double *coarse)
{
  rows_multiply(space_runtime(space), &space->restriction, width, fine, SET, coarse);
  halo_return(&space->coarse_halo, width, coarse);
}

void space_prolong(const SpaceLevel *space, int64_t width, double *coarse, Update update, double *fine)
{
  halo_fetch(&space->coarse_halo, width, coarse);
  rows_multiply(space_runtime(space), &space->prolongation.local, width, coarse, update, fine);
}

/* Space comes first, since its kernels are the faster ones. */
void level_transfer_restrict(const LevelTransfer *transfer, const double *fine)
{
  double *coarse = transfer->coarse->load, *between = transfer->between ? transfer->between : coarse;
  if (changes_space(transfer)) space_restrict(transfer->fine->space, level_node_width(transfer->fine), fine, between);
  if (transfer->merger.grid) merger_restrict(&transfer->merger, transfer->between ? between : fine, coarse);
}

void level_transfer_prolong(const LevelTransfer *transfer, Update update)
{
  const WindowLevel *fine = transfer->fine;
  double *coarse = transfer->coarse->solution;
  if (transfer->between) merger_prolong(&transfer->merger, coarse, SET, transfer->between);
  if (!changes_space(transfer)) merger_prolong(&transfer->merger, coarse, update, fine->solution);
  else
    space_prolong(fine->space, level_node_width(fine), transfer->between ? transfer->between : coarse, update,
                  fine->solution);
}
