#include "precond/amg/transfer.h"
#include "linalg/rows.h"

static bool changes_space(const LevelTransfer *transfer)
{
  return transfer->fine->space != transfer->coarse->space;
}

stbddc_status level_transfer_create(const WindowLevel *fine, const WindowLevel *coarse, int pieces,
                                    LevelTransfer *transfer)
{
  *transfer = (LevelTransfer){.fine = fine, .coarse = coarse};
  if (changes_space(transfer))
    TRY(exchange_create(&fine->space->coarse_ghosts, level_node_width(fine), &transfer->ghosts));
  if (pieces == 1 && fine->slabs.length == coarse->slabs.length) return STBDDC_OK;
  if (changes_space(transfer))
    ALLOCATE(level_runtime(fine), transfer->between, coarse->space->room * level_node_width(fine));
  return time_transfer_create(&fine->scheme, &fine->slabs, &coarse->slabs, pieces, coarse->space->rows.count,
                              &transfer->in_time);
}

void level_transfer_free(LevelTransfer *transfer)
{
  time_transfer_free(&transfer->in_time);
  exchange_free(&transfer->ghosts);
  RELEASE(transfer->between);
}

void space_restrict(const SpaceLevel *space, const Exchange *ghosts, const double *fine, double *coarse)
{
  rows_multiply(space_runtime(space), &space->restriction, ghosts->width, fine, SET, coarse);
  ghosts_return(ghosts, coarse);
}

void space_prolong(const SpaceLevel *space, const Exchange *ghosts, double *coarse, Update update, double *fine)
{
  ghosts_fetch(ghosts, coarse);
  rows_multiply(space_runtime(space), &space->prolongation.local, ghosts->width, coarse, update, fine);
}

/* Space comes first, since its kernels are the faster ones. */
void level_transfer_restrict(const LevelTransfer *transfer, const double *fine)
{
  double *coarse = transfer->coarse->load, *between = transfer->between ? transfer->between : coarse;
  if (changes_space(transfer)) space_restrict(transfer->fine->space, &transfer->ghosts, fine, between);
  if (transfer->in_time.grid) time_transfer_restrict(&transfer->in_time, transfer->between ? between : fine, coarse);
}

void level_transfer_prolong(const LevelTransfer *transfer, Update update)
{
  const WindowLevel *fine = transfer->fine;
  double *coarse = transfer->coarse->solution;
  if (transfer->between) time_transfer_prolong(&transfer->in_time, coarse, SET, transfer->between);
  if (!changes_space(transfer)) time_transfer_prolong(&transfer->in_time, coarse, update, fine->solution);
  else
    space_prolong(fine->space, &transfer->ghosts, transfer->between ? transfer->between : coarse, update,
                  fine->solution);
}
