/* A march is forward substitution in time on one subdomain, and the unit of work on window vectors. It takes the steps
 * of a block of slabs side by side, and holds only a few of them at a time, in packed vectors that stay in the cache.
 */
#pragma once
#include "linalg/lanes.h"
#include "partition/decomposition.h"
#include "spacetime/slabs.h"

/* A packed vector of linalg/lanes.h, or of linalg/floats.h if the march is `in_floats`. */
typedef union {
  double *doubles;
  float *floats;
} Packed;

enum { MAX_PACKED_VECTORS = 8 };

/* The packed vectors of all threads. They hold nothing between marches. */
typedef struct {
  const Decomposition *decomposition;
  int vectors;    /* for each thread */
  int64_t length; /* of each */
  double *values;
} MarchSpace;

stbddc_status march_space_create(const Decomposition *decomposition, int vectors, MarchSpace *space);
void march_space_free(MarchSpace *space);

typedef struct {
  const Runtime *rt;
  int32_t s;
  const Subdomain *sub;
  int group, thread;
  int first, lanes; /* at most MAX_WIDTH lanes of the group */
  int width;        /* of the packed vectors; what their other lanes hold does not matter */
  bool in_floats;
  Packed packed[MAX_PACKED_VECTORS];
} March;

typedef void (*MarchTask)(void *data, const March *march);

/* A march with no lanes yet, for work of one's own in a parallel_for. */
March march_prepare(const MarchSpace *space, int32_t s, int group, int thread);

/* Runs the task for every subdomain and every block of lanes of these groups, on the rank's threads. */
void for_each_march(const MarchSpace *space, int group_count, const LaneRange *groups, MarchTask task, void *data);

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
