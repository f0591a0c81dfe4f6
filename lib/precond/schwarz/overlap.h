/* One level of Schwarz: overlapping subdomains in space, each of which marches through every slab from zero. */
#pragma once
#include "linalg/lanes.h"
#include "linalg/local_solver.h"
#include "precond/amg/window_level.h"

typedef struct {
  int overlap;
  bool restricted;
  LocalSolverKind solver;
} OverlapSettings;

/* A rank's rows in space, cut into disjoint parts. */
typedef struct {
  int32_t count;
  const int32_t *of_row;
  int64_t first_name; /* the number of part 0 in messages */
} RowPartition;

typedef struct {
  LocalSolver solver; /* of D */
  Sparse below;       /* B, in the solver's order */
  int32_t *rows;      /* where the solver's unknowns lie in the level's vectors */
  int32_t kept;       /* the rows whose result counts: the part's own ones, or all */
  int32_t *from, *to; /* where they lie in the solver and in the level */
} OverlappingSubdomain;

typedef struct {
  const WindowLevel *level;
  bool restricted;
  ExchangePlan plan; /* for the rows of the overlap that other ranks own */
  Exchange ghosts;
  int32_t count;
  OverlappingSubdomain *subdomains;
  int64_t packed_length;
  double *packed; /* [thread][2][packed_length] */
} OverlappingSubdomains;

/* Collective. Vectors then need room for overlap_room rows in space. */
stbddc_status overlap_create(const WindowLevel *level, const RowPartition *parts, const OverlapSettings *settings,
                             OverlappingSubdomains *overlapping);
void overlap_free(OverlappingSubdomains *overlapping);

static inline int32_t overlap_room(const OverlappingSubdomains *overlapping)
{
  return overlapping->level->space->rows.count + (int32_t)overlapping->plan.targets.rows;
}

/* Among neighbours. z <- S r, by SET or ADD. The ghosts of both change. */
void overlap_apply(const OverlappingSubdomains *overlapping, double *r, Update update, double *z);
