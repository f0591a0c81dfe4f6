/* Sends items to any ranks in space, and replies back, for set-up. All of it is collective over the grid. */
#pragma once
#include "base/buckets.h"
#include "comm/grid.h"

typedef struct {
  const Grid *grid;
  Buckets outgoing;   /* the items for each rank */
  int32_t arrivals;   /* in the order of their senders */
  int *arrival_start; /* [space_size + 1] */
  int *outgoing_counts, *arrival_counts;
} Route;

stbddc_status route_create(const Grid *grid, int32_t count, const int32_t *destination, Route *route);
void route_free(Route *route);

/* Items of `size` bytes travel from items[count] to arrived[arrivals], and replies the other way. */
stbddc_status route_forward(const Route *route, size_t size, const void *items, void *arrived);
stbddc_status route_back(const Route *route, size_t size, const void *replies, void *items);

/* The rank where everything about a label meets. Of many labels, each rank gets about its share. */
int32_t route_meeting_rank(const Grid *grid, int64_t label);

/* Replaces values[count][width] by the sums over all items, on all ranks in space, with the same keys[count][2]. */
stbddc_status route_sum_by_key(const Grid *grid, int32_t count, const int64_t *keys, int width, double *values);
