/* The levels in space that Schwarz and multigrid share: assembled M and dt K, and the prolongations between them.
 * Every time rank holds the same levels. */
#ifndef STBDDC_PRECOND_HIERARCHY_HIERARCHY_H
#define STBDDC_PRECOND_HIERARCHY_HIERARCHY_H

#include "operator/system.h"
#include "precond/hierarchy/distributed.h"

typedef struct {
  int64_t label; /* the host's, or else the row's number; aggregation and ILU go through the rows in its order */
  int64_t component;
} RowFacts;

typedef struct SpaceLevel {
  int depth; /* 0 on the finest */
  Ownership rows;
  RowFacts *facts;
  Distributed mass, stiffness; /* on one pattern, which is symmetric */
  double *skew;                /* (dt K - dt K') / 2 on that pattern; NULL if the system is symmetric */
  Halo halo;
  int32_t room; /* the rows of a vector, with the ghosts of any halo that this file makes */
  double mu;    /* dt nu / h^2, from the median of the diagonals' ratios */

  /* The last level has none of these, and lies wholly on the first rank in space. */
  struct SpaceLevel *coarser;
  Distributed prolongation;
  Sparse restriction; /* its transpose */
  Halo coarse_halo;
} SpaceLevel;

typedef struct {
  const WindowSystem *system;
  SpaceLevel *finest; /* its rows are the free DOFs that the rank owns, subdomain by subdomain */
  int32_t *part;      /* the subdomain of each of them */
  int32_t *unknowns;  /* [row][stage]: the row in the system's window vectors */
} Hierarchy;

/* Collective. Adds levels until one has at most `small` rows, or there are `most_levels`. It adds at least one, unless
 * `most_levels` is 1. Matrices that vary within the window are replaced by their mean. */
stbddc_status hierarchy_create(const WindowSystem *system, const Options *options, int64_t small, int64_t most_levels,
                               Hierarchy *hierarchy);
void hierarchy_free(Hierarchy *hierarchy);

/* Among neighbours. Between the free rows of a window vector and finest[row][stage][step]. */
void hierarchy_read(const Hierarchy *hierarchy, const double *window, double *finest);
void hierarchy_write(const Hierarchy *hierarchy, const double *finest, double *window);

/* Gauss-Seidel and ILU diverge where convection outweighs diffusion and mass, as it does on coarse levels even with
 * SUPG. Allocates the values of a dt K with just enough diffusion added between such neighbours, for steps of
 * span * dt. Leaves NULL if the system is symmetric. */
stbddc_status space_upwind(const SpaceLevel *space, double span, double **values);

static inline Runtime *space_runtime(const SpaceLevel *space)
{
  return space->rows.grid->rt;
}

#endif
