/* A counting sort: the items of each bucket, in their original order. */
#pragma once
#include "base/runtime.h"

typedef struct {
  int32_t count;
  int32_t *start; /* [count + 1] */
  int32_t *items; /* bucket b has items[start[b]] to items[start[b + 1] - 1] */
} Buckets;

/* Item i goes to bucket_of[i], or nowhere if that is negative. */
stbddc_status buckets_create(Runtime *rt, int32_t count, int32_t item_count, const int32_t *bucket_of,
                             Buckets *buckets);
void buckets_free(Buckets *buckets);

static inline int32_t buckets_size(const Buckets *buckets, int32_t b)
{
  return buckets->start[b + 1] - buckets->start[b];
}
