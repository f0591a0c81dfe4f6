/* One V-cycle in space for the matrix D of a step, on all of a rank's steps at once: a forward Gauss-Seidel sweep, the
 * coarse correction, and a backward sweep. The sweeps solve for the stages of a DOF together, and stay within a rank.
 */
#pragma once
#include "linalg/local_solver.h"
#include "linalg/sweep.h"
#include "precond/amg/window_level.h"

typedef struct SpaceCycle {
  const SpaceLevel *space;
  int stages;
  int64_t width;
  double *work;

  Sweep forward, backward;
  Sparse inverse_blocks; /* with several stages; the sweeps then work on the rows that they have scaled */
  Sparse upper;          /* the part of D that the forward sweep leaves out */
  Exchange ghosts, coarse_ghosts;
  struct SpaceCycle *coarser;
  double *coarse_load, *coarse_solution;

  LocalSolver whole; /* on the last level, in place of the above */
} SpaceCycle;

/* From the level's own level in space down. */
stbddc_status space_cycle_create(const WindowLevel *level, bool symmetric, SpaceCycle *cycle);
void space_cycle_free(SpaceCycle *cycle);

/* Among neighbours in space. x = about inv(D) b for each step. x has room for the ghosts. */
void space_cycle_apply(const SpaceCycle *cycle, const double *b, double *x);
