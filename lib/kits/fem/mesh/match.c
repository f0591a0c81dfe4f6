#include "kits/fem/mesh/match.h"
#include <stdlib.h>

stbddc_status fem_sets_create(stbddc_context *context, int64_t capacity, int width, FemSets *sets)
{
  *sets = (FemSets){.width = width};
  ALLOCATE(context, sets->nodes, capacity * width);
  ALLOCATE(context, sets->first, capacity);
  return STBDDC_OK;
}

void fem_sets_free(FemSets *sets)
{
  free(sets->nodes);
  free(sets->first);
}

void fem_sets_add(FemSets *sets, int count, const int32_t *nodes, const int *chosen)
{
  int32_t *set = &sets->nodes[sets->count++ * sets->width];
  for (int i = 0; i < sets->width; i++) {
    const int32_t node = i < count ? nodes[chosen ? chosen[i] : i] : INT32_MAX;
    int place = i;
    for (; place > 0 && set[place - 1] > node; place--) set[place] = set[place - 1];
    set[place] = node;
  }
}

static int compare_nodes(const FemSets *sets, int64_t a, int64_t b)
{
  const int32_t *left = &sets->nodes[a * sets->width], *right = &sets->nodes[b * sets->width];
  for (int i = 0; i < sets->width; i++)
    if (left[i] != right[i]) return left[i] < right[i] ? -1 : 1;
  return 0;
}

static int by_nodes_then_place(const void *left, const void *right, void *sets)
{
  const int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
  const int order = compare_nodes(sets, a, b);
  return order ? order : (a > b) - (a < b);
}

/* Sets with the same lowest node share a bucket. Buckets stay small as the mesh grows, so the work is linear. */
stbddc_status fem_sets_match(stbddc_context *context, int64_t node_count, FemSets *sets)
{
  SCOPED int64_t *start = NULL, *sorted = NULL;
  ALLOCATE(context, start, node_count + 2);
  ALLOCATE(context, sorted, sets->count);
  for (int64_t s = 0; s < sets->count; s++) start[sets->nodes[s * sets->width] + 2]++;
  for (int64_t node = 0; node < node_count; node++) start[node + 2] += start[node + 1];
  for (int64_t s = 0; s < sets->count; s++) sorted[start[sets->nodes[s * sets->width] + 1]++] = s;

  for (int64_t node = 0; node < node_count; node++) {
    int64_t *bucket = &sorted[start[node]];
    const int64_t size = start[node + 1] - start[node];
    qsort_r(bucket, (size_t)size, sizeof *bucket, by_nodes_then_place, sets);
    for (int64_t i = 0; i < size; i++)
      sets->first[bucket[i]] =
          i && !compare_nodes(sets, bucket[i - 1], bucket[i]) ? sets->first[bucket[i - 1]] : bucket[i];
  }
  return STBDDC_OK;
}
