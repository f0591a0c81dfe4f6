/* The unit of work on window vectors: one subdomain goes through the steps of a block of slabs, side by side. It holds
 * only a few steps at a time, in packed vectors that stay in the cache. */
#ifndef STBDDC_OPERATOR_MARCH_H
#define STBDDC_OPERATOR_MARCH_H

#include "linalg/lanes.h"
#include "operator/system.h"

enum { PACKED_VECTORS = 3 };

typedef struct {
  const Runtime *rt;
  int32_t s;
  const Subdomain *sub;
  int group, thread;
  int first, lanes; /* at most MAX_WIDTH lanes of the group */
  int width;        /* of the packed vectors; what their other lanes hold does not matter */
  bool in_floats;   /* see packed.h */
  double *packed[PACKED_VECTORS];
} March;

typedef void (*MarchTask)(void *data, const March *march);

/* A march with no lanes yet, for work of one's own in a parallel_for. */
March march_prepare(const WindowSystem *system, int32_t s, int group, int thread);

/* Runs the task for every subdomain and every block of lanes of these groups, on the rank's threads. */
void for_each_march(const WindowSystem *system, int group_count, const LaneRange *groups, MarchTask task, void *data);

/* A run of a march's values in a row of a window vector. Whole rows stream from memory much faster than steps do. */
typedef struct {
  int64_t first, length, next;
} RowPiece;

/* Steps from a zeroed piece through all of them. */
static inline bool march_next_piece(const Slabs *slabs, const March *march, RowPiece *piece)
{
  const bool whole = march->lanes == slabs->lanes;
  piece->first = piece->next + march->first;
  piece->length = whole ? slabs_row_width(slabs) : march->lanes;
  piece->next += whole ? slabs_row_width(slabs) : slabs->lanes;
  return piece->first < slabs_row_width(slabs);
}

static inline int64_t packed_length(const WindowSystem *system)
{
  return (int64_t)MAX(system->decomposition->largest, 1) * MAX_WIDTH;
}

#endif
