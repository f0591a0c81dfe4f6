/* A level in space and time: the window's equations on one level in space, with steps of its own.
 *
 * Its vectors are x[row][stage][step], with the steps in the order of time/slabs.h and with room for ghosts. Padding
 * counts as steps like any other. */
#ifndef STBDDC_PRECOND_HIERARCHY_LEVEL_H
#define STBDDC_PRECOND_HIERARCHY_LEVEL_H

#include "precond/hierarchy/hierarchy.h"
#include "precond/hierarchy/step_form.h"

typedef struct {
  SpaceLevel *space;
  StepForm form;
  Slabs slabs;
  int32_t rows;  /* of the matrices: the rank's own rows in space, times the stages */
  int64_t width; /* the steps that the rank holds */

  double *load, *solution, *residual;
  Sparse diagonal, below;
  double *ends;  /* [2][rows]: B u of the rank's last step, and of the step before its first */
  double *chunk; /* for each thread */
} WindowLevel;

/* A level with no vectors and no matrices yet. */
WindowLevel window_level_start(SpaceLevel *space, StepForm form, Slabs slabs);

/* Adds `load` and `solution`, with room for at least so many rows in space. */
stbddc_status window_level_add_vectors(WindowLevel *level, int32_t room);

/* Adds `residual` in the same way, and the matrices that window_level_residual needs. */
stbddc_status window_level_add_residual(WindowLevel *level, int32_t room);
void window_level_free(WindowLevel *level);

/* Among neighbours. residual = load - A solution. */
void window_level_residual(const WindowLevel *level);

static inline Runtime *level_runtime(const WindowLevel *level)
{
  return space_runtime(level->space);
}

/* The values in a vector for one row in space. */
static inline int64_t level_node_width(const WindowLevel *level)
{
  return level->form.stages * level->width;
}

static inline int64_t level_steps(const WindowLevel *level)
{
  return (int64_t)level->slabs.count * level->slabs.length;
}

#endif
