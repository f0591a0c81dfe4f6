/* A level in space and time: the window's equations on one level in space, with steps of its own.
 *
 * Its vectors are x[row][stage][step], with the steps in the order of spacetime/slabs.h and with room for ghosts.
 * Padding counts as steps like any other. */
#pragma once
#include "precond/amg/merged_steps.h"
#include "precond/amg/space_level.h"
#include "precond/direct_march.h"

/* About how often a level's solvers meet each step, which decides what their orderings may cost. */
enum { USUAL_CYCLES = 10 };

typedef struct {
  SpaceLevel *space;
  Scheme scheme;
  Slabs slabs;
  int32_t rows;  /* of the matrices: the rank's own rows in space, times the stages */
  int64_t width; /* the steps that the rank holds */

  double *load, *solution, *residual;
  Sparse diagonal, below;
  Exchange ghosts;
  double *ends;  /* [2][rows]: B u of the rank's last step, and of the step before its first */
  double *chunk; /* for each thread */
} WindowLevel;

/* A level with no vectors and no matrices yet. */
WindowLevel window_level_start(SpaceLevel *space, Scheme scheme, Slabs slabs);

/* Adds `load` and `solution`, with room for at least so many rows in space. */
stbddc_status window_level_add_vectors(WindowLevel *level, int32_t room);

/* Adds `residual` in the same way, and the matrices that window_level_residual needs. */
stbddc_status window_level_add_residual(WindowLevel *level, int32_t room);
void window_level_free(WindowLevel *level);

/* D or B of the level, on the rank's own rows. */
static inline stbddc_status window_level_matrix(const WindowLevel *level, const StepCoefficients *coefficients,
                                                Sparse *matrix)
{
  const SpaceLevel *space = level->space;
  const Sparse stiffness = space_stiffness(space);
  return step_matrix_create(space_runtime(space), &space->mass.local, &stiffness, level->scheme.stages, coefficients,
                            matrix);
}

/* The exact solver for a last level. */
stbddc_status window_level_create_march(const WindowLevel *level, LocalSolverKind kind, const char *name,
                                        DirectMarch *march);

/* Among neighbours. residual = load - A solution. */
void window_level_residual(const WindowLevel *level);

static inline Runtime *level_runtime(const WindowLevel *level)
{
  return space_runtime(level->space);
}

/* The values in a vector for one row in space. */
static inline int64_t level_node_width(const WindowLevel *level)
{
  return level->scheme.stages * level->width;
}

static inline int64_t level_steps(const WindowLevel *level)
{
  return (int64_t)level->slabs.count * level->slabs.length;
}
