/* Which rank works on each of the host's rows. That is its owner, unless the owners' rows lie scattered through the
 * mesh, as a mesh generator's numbering leaves them, or a numbering field by field. */
#pragma once
#include "mesh/rows/block.h"

/* Collective. workers[graph's columns] gets the ranks in space, as reals so that they can be exchanged. */
stbddc_status rows_choose_workers(const Ownership *own, const RowBlock *graph, double *workers);
