#include "base/buckets.h"
#include "base/memory.h"

stbddc_status buckets_create(Runtime *rt, int32_t count, int32_t item_count, const int32_t *bucket_of, Buckets *buckets)
{
  *buckets = (Buckets){.count = count};
  ALLOCATE(rt, buckets->start, (int64_t)count + 2);
  /* Counted two places up, so that filling leaves each start where it belongs. */
  int32_t *start = buckets->start;
  for (int32_t i = 0; i < item_count; i++)
    if (bucket_of[i] >= 0) start[bucket_of[i] + 2]++;
  for (int32_t b = 0; b < count; b++) start[b + 2] += start[b + 1];
  ALLOCATE(rt, buckets->items, start[count + 1]);
  for (int32_t i = 0; i < item_count; i++)
    if (bucket_of[i] >= 0) buckets->items[start[bucket_of[i] + 1]++] = i;
  return STBDDC_OK;
}

void buckets_free(Buckets *buckets)
{
  RELEASE(buckets->start, buckets->items);
}
