/* Tells ranks in space who has something for them, without every rank meeting every other. */
#pragma once
#include "comm/grid.h"

typedef struct {
  int32_t from, to, value;
} Notice;

/* All zero is empty. */
typedef struct {
  int32_t count, capacity;
  Notice *at;
} Notices;

stbddc_status notices_add(Runtime *rt, Notice notice, Notices *notices);
void notices_free(Notices *notices);

/* Collective, and it begins with a checkpoint. Replaces this rank's notices by those that are for it, in the order of
 * their senders. If a rank fails, the others may miss some, and hear of that at their next checkpoint. */
stbddc_status notices_deliver(const Grid *grid, Notices *notices);
