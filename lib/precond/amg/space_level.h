/* One level in space: assembled M and dt K, and the prolongation from the next coarser level. */
#pragma once
#include "linalg/distributed.h"

typedef struct {
  int64_t label; /* the host's, or else the row's number; ILU goes through the rows in its order */
  int64_t component;
} RowFacts;

/* Of the finest level's rows, and of the search for aggregates. The labels' order (on the finest level within each
 * subdomain) makes the levels depend little on the partition. The other puts neighbours near each other in memory,
 * however the host numbered them. */
typedef enum { ROWS_BY_LABEL, ROWS_BY_DISTANCE } RowOrder;

typedef struct SpaceLevel {
  int depth; /* 0 on the finest */
  RowOrder order;
  Ownership rows;
  RowFacts *facts;
  int near_null_count;
  double *near_null;      /* [rows][near_null_count]: see near_null.h */
  DistributedMatrix mass; /* on a symmetric pattern, and with dt K as its second matrix */
  double *skew;           /* (dt K - dt K') / 2 on that pattern; NULL if the system is symmetric */
  ExchangePlan ghosts;
  int32_t room; /* the rows of a vector, with the ghosts of its matrices and of the finer level's prolongation */
  double mu;    /* dt nu / h^2, from the median of the diagonals' ratios */

  /* The last level has none of these, and lies wholly on the first rank in space. */
  struct SpaceLevel *coarser;
  DistributedMatrix prolongation;
  Sparse restriction; /* its transpose */
  ExchangePlan coarse_ghosts;
} SpaceLevel;

/* Sorts the rows of a list by their keys[row]. */
stbddc_status sort_rows_by_key(Runtime *rt, const double *keys, int32_t count, int32_t *rows);

/* Gauss-Seidel and ILU diverge where convection outweighs diffusion and mass, as it does on coarse levels even with
 * SUPG. Allocates the values of a dt K with just enough diffusion added between such neighbours, for steps of
 * span * dt. Leaves NULL if the system is symmetric. */
stbddc_status space_upwind(const SpaceLevel *space, double span, double **values);

/* The failure of a smoother that cannot solve a row's own equation. */
stbddc_status space_fail_at_diagonal(const SpaceLevel *space, int32_t row);

static inline Sparse space_stiffness(const SpaceLevel *space)
{
  Sparse stiffness = space->mass.local;
  stiffness.values = space->mass.second;
  return stiffness;
}

static inline Runtime *space_runtime(const SpaceLevel *space)
{
  return space->rows.grid->rt;
}
