/* One level of Schwarz: overlapping subdomains in space, each of which marches through every slab from zero. */
#ifndef STBDDC_PRECOND_SCHWARZ_COVER_H
#define STBDDC_PRECOND_SCHWARZ_COVER_H

#include "linalg/lanes.h"
#include "precond/hierarchy/patch.h"

typedef struct {
  int overlap;
  bool restricted, exact, symmetric;
} CoverSettings;

/* A rank's rows in space, cut into disjoint parts. */
typedef struct {
  int32_t count;
  const int32_t *of_row;
  int64_t first_name; /* the number of part 0 in messages */
} Parts;

typedef struct {
  Patch patch;
  int32_t kept;       /* the rows whose result counts: the part's own ones, or all */
  int32_t *from, *to; /* where they lie in the patch and in the level */
} Piece;

typedef struct {
  const WindowLevel *level;
  bool restricted;
  Halo halo; /* of the overlap */
  int32_t count;
  Piece *pieces;
  int64_t packed_length;
  double *packed; /* [thread][2][packed_length] */
} Cover;

/* Collective. Vectors then need room for cover_room rows in space. */
stbddc_status cover_create(const WindowLevel *level, const Parts *parts, const CoverSettings *settings, Cover *cover);
void cover_free(Cover *cover);

static inline int32_t cover_room(const Cover *cover)
{
  return cover->halo.owned + cover->halo.ghosts;
}

/* Among neighbours. z <- S r, by SET or ADD. The ghosts of both change. */
void cover_apply(const Cover *cover, double *r, Update update, double *z);

#endif
