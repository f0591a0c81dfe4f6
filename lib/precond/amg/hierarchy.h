/* The levels in space that Schwarz and multigrid share: assembled M and dt K, and the prolongations between them.
 * Every time rank holds the same levels. */
#pragma once
#include "precond/amg/finest.h"
#include "precond/method.h"

typedef struct {
  const WindowLayout *layout;
  bool symmetric; /* the matrix D of a step is */
  SpaceLevel *finest;
  FinestRows rows;
  Exchange interface; /* of window vectors */
} Hierarchy;

/* Collective. Adds levels until one has at most `small` rows, or there are `most_levels`. It adds at least one, unless
 * `most_levels` is 1. Matrices that vary within the window are replaced by their mean. */
stbddc_status hierarchy_create(const WindowLayout *layout, const FrozenMatrices *frozen, int64_t small,
                               int64_t most_levels, Hierarchy *hierarchy);
void hierarchy_free(Hierarchy *hierarchy);

/* Schwarz and multigrid work on whole window vectors, so they are fastest on a short window that fills the lanes. */
static inline int64_t hierarchy_choose_window(SizingFacts facts, int64_t steps, int64_t affordable)
{
  return MIN(steps, MIN((int64_t)MAX_WIDTH * facts.decomposition->grid->time_size, affordable));
}

/* Among neighbours. Between the free rows of a window vector and finest[row][stage][step]. */
void hierarchy_read(const Hierarchy *hierarchy, const double *window, double *finest);
void hierarchy_write(const Hierarchy *hierarchy, const double *finest, double *window);
