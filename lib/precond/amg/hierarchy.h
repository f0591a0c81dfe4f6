/* The levels in space that Schwarz and multigrid share: assembled M and dt K, and the prolongations between them.
 * Every time rank holds the same levels. */
#pragma once
#include "precond/amg/finest.h"
#include "precond/method.h"

typedef struct {
  const WindowLayout *layout;
  bool symmetric; /* the matrix D of a step is */
  SpaceLevel *finest;
  bool ends_early; /* the last level is one that smoothing solves */
  FinestRows rows;
  Exchange interface; /* of window vectors */
} Hierarchy;

/* Levels are added until one has at most `small` rows, or there are `most_levels`. */
typedef struct {
  int64_t small, most_levels;
  /* Or until a level's mass outweighs its stiffness over so many steps; 0 for never. Smoothing alone solves such a
   * level, so it stays on its ranks. Otherwise there are at least two levels, unless `most_levels` is 1. */
  double span;
} LevelLimits;

/* Collective. The first makes the finest level, in which matrices that vary within the window are replaced by their
 * mean. The second adds the others. */
stbddc_status hierarchy_begin(const WindowLayout *layout, const FrozenMatrices *frozen, RowOrder order,
                              Hierarchy *hierarchy);
stbddc_status hierarchy_coarsen(Hierarchy *hierarchy, LevelLimits limits);

/* Collective. The second level is the first again, on the first rank in space. */
stbddc_status hierarchy_create_gathered(const WindowLayout *layout, const FrozenMatrices *frozen, Hierarchy *hierarchy);

/* Frees the matrices of the levels before `kept`, but for the starts of their rows. */
void hierarchy_forget_matrices(Hierarchy *hierarchy, const SpaceLevel *kept);
void hierarchy_free(Hierarchy *hierarchy);

/* Schwarz and multigrid work on whole window vectors, so they are fastest on a short window that fills the lanes. */
static inline int64_t hierarchy_choose_window(SizingFacts facts, int64_t steps, int64_t affordable)
{
  return MIN(steps, MIN((int64_t)MAX_WIDTH * facts.decomposition->grid->time_size, affordable));
}

/* Multigrid has no use for slabs, so each step is a lane. */
static inline int64_t hierarchy_step_by_lane(SizingFacts facts UNUSED, int64_t window)
{
  return window;
}

/* Among neighbours. Gives the copies in a window vector the values of their owners. */
void hierarchy_share(const Hierarchy *hierarchy, double *window);

/* Among neighbours. Between the free rows of a window vector and finest[row][stage][step]. */
void hierarchy_read(const Hierarchy *hierarchy, const double *window, double *finest);
void hierarchy_write(const Hierarchy *hierarchy, const double *finest, double *window);
