/* Sends items to any ranks in space, and replies back, for set-up. All of it is collective over the grid. A rank holds
 * nothing about the ranks that it has no items from or for. */
#pragma once
#include "base/buckets.h"
#include "comm/grid.h"

/* The ranks at one end of a route, in ascending order. Peer p has the items from start[p] to start[p + 1] - 1. */
typedef struct {
  int32_t count;
  int32_t *ranks, *start;
} RoutePeers;

typedef struct {
  const Grid *grid;
  RoutePeers receivers, senders;
  int32_t *departures; /* the items that leave, in the order of their receivers */
  int32_t arrivals;    /* in the order of their senders */
  MPI_Request *requests;
} Route;

/* Item i goes to the rank destination[i], or nowhere if that is negative. */
stbddc_status route_create(const Grid *grid, int32_t count, const int32_t *destination, Route *route);
void route_free(Route *route);

/* Items of `size` bytes travel from items[count] to arrived[arrivals], and replies the other way. */
stbddc_status route_forward(const Route *route, size_t size, const void *items, void *arrived);
stbddc_status route_back(const Route *route, size_t size, const void *replies, void *items);

/* The rank where everything about a label meets. Of many labels, each rank gets about its share. */
int32_t route_meeting_rank(const Grid *grid, int64_t label);

/* Replaces values[count][width] by the sums over all items, on all ranks in space, with the same keys[count][2]. */
stbddc_status route_sum_by_key(const Grid *grid, int32_t count, const int64_t *keys, int width, double *values);
