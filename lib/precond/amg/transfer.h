/* Restriction and prolongation between two levels: in space, in time, or in both. */
#pragma once
#include "precond/amg/time_transfer.h"
#include "precond/amg/window_level.h"

typedef struct {
  const WindowLevel *fine, *coarse;
  TimeTransfer in_time; /* unused if the steps stay */
  Exchange ghosts;      /* unused if the level in space stays */
  double *between;      /* coarse in space and fine in time, if both change */
} LevelTransfer;

/* Collective. The coarse level has the same level in space or the next, and one step for every `pieces` fine ones. */
stbddc_status level_transfer_create(const WindowLevel *fine, const WindowLevel *coarse, int pieces,
                                    LevelTransfer *transfer);
void level_transfer_free(LevelTransfer *transfer);

/* Among neighbours. The coarse load = P' fine, and the fine solution <- P times the coarse one, by SET or ADD. */
void level_transfer_restrict(const LevelTransfer *transfer, const double *fine);
void level_transfer_prolong(const LevelTransfer *transfer, Update update);

/* Among neighbours. The same in space alone, with an exchange for the level's coarse ghosts. */
void space_restrict(const SpaceLevel *space, const Exchange *ghosts, const double *fine, double *coarse);
void space_prolong(const SpaceLevel *space, const Exchange *ghosts, double *coarse, Update update, double *fine);
