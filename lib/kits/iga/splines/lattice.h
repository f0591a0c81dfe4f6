/* Tensor products of points in the parameter cube, cut into blocks that fit the cache. */
#pragma once
#include "kits/iga/splines/basis.h"

typedef enum {
  RULE_GAUSS,    /* in time there is one more point, at the end and with weight 0 */
  RULE_GREVILLE, /* one point for each function; the whole of space is one block */
  RULE_EVEN,     /* equally spaced on each span, with the knots among them */
  RULE_SINGLE    /* one point, which its user moves */
} RuleKind;

typedef struct {
  RuleKind kind;
  int per_span, above_degree; /* Gauss points: the first, or if that is 0 the degree plus the second */
  int64_t block_points;
} Rule;

/* The points of a block: few enough for the cache, or enough to make a callback's own overhead small. */
enum { CACHED_POINTS = 2048, CALLBACK_POINTS = 32768 };

/* Exact for the matrices of a box. */
static const Rule MATRIX_RULE = {.kind = RULE_GAUSS, .above_degree = 1, .block_points = CACHED_POINTS};

typedef struct {
  int32_t count;
  int32_t step; /* the points of a block */
  double *at, *weights;
} Points;

typedef struct {
  int dimension;
  Points axis[AXES];
  int64_t block_count, capacity; /* in space: the blocks, and the points of the largest */
} Lattice;

/* A box of points in space at one point in time. Arrays over it have the first axis running fastest. */
typedef struct {
  int32_t from[3], size[3], time;
  int64_t count;
} Block;

/* Free the result after a failure too. */
stbddc_status lattice_create(Runtime *rt, const Splines *splines, Rule rule, Lattice *lattice);
void lattice_free(Lattice *lattice);

Block lattice_block(const Lattice *lattice, int64_t index, int32_t time);

static inline double lattice_time(const Lattice *lattice, const Block *block)
{
  return lattice->axis[TIME].at[block->time];
}

/* The place on each space axis of point i of a block. */
static inline void block_places(const Block *block, int64_t i, int32_t places[3])
{
  for (int k = 0; k < 3; i /= block->size[k++]) places[k] = block->from[k] + (int32_t)(i % block->size[k]);
}
