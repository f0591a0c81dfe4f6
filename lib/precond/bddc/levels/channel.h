/* All traffic between a level and the next. A subdomain in a slab below is an element at a step above.
 *
 * A buffer on either side is [peer][slab][element][its values], for the slabs that the rank holds on that side. */
#ifndef STBDDC_PRECOND_BDDC_LEVELS_CHANNEL_H
#define STBDDC_PRECOND_BDDC_LEVELS_CHANNEL_H

#include "comm/route.h"
#include "time/slabs.h"

typedef struct {
  int peer_count;      /* the ranks in space on the other side */
  int32_t *peer_start; /* [peer_count + 1]: their runs of elements */
  int *ranks;          /* [time_size][peer_count]: their numbers in the world */
  int *slab_end;       /* [time_size]: of the slabs that each time rank holds on this side */
  int first_slab, slab_count;
} ChannelSide;

typedef struct {
  const Grid *grid;
  ChannelSide below, above;
  int32_t *order; /* this rank's subdomains, as the buffers below have them */
  MPI_Request *requests;
} Channel;

/* Collective. `route` takes each subdomain to the rank in space that has its element. */
stbddc_status channel_create(const Route *route, const Slabs *below, const Slabs *above, Channel *channel);
void channel_free(Channel *channel);

/* One side's buffer. In one slab, element e has the values from start[e] to start[e + 1] - 1. */
typedef struct {
  int64_t *start;
  double *values;
} Cargo;

/* Allocates `start`, for the caller to fill. */
stbddc_status cargo_create(const Channel *channel, const ChannelSide *side, Cargo *cargo);

/* Allocates `values` for this many slabs. */
stbddc_status cargo_reserve(const Channel *channel, const ChannelSide *side, int slab_count, Cargo *cargo);
void cargo_free(Cargo *cargo);

/* The values of element e, of a peer's run, in one of the cargo's slabs. */
static inline double *cargo_at(const ChannelSide *side, const Cargo *cargo, int slab_count, int peer, int slab,
                               int32_t e)
{
  const int64_t first = cargo->start[side->peer_start[peer]], end = cargo->start[side->peer_start[peer + 1]];
  return cargo->values + first * slab_count + slab * (end - first) + cargo->start[e] - first;
}

typedef enum { UPWARD, DOWNWARD } Direction;

/* Among peers; they cannot fail. The first moves the slabs that are `chosen`, or with NULL all. The second moves one
 * cargo upward within each time rank. */
void channel_move(const Channel *channel, Direction direction, const bool *chosen, const Cargo *below,
                  const Cargo *above);
void channel_move_once(const Channel *channel, const Cargo *below, const Cargo *above);

/* How many of `count` slabs from `first` on are chosen. */
int count_chosen(const bool *chosen, int first, int count);

#endif
