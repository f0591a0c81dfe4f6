#include "base/index_map.h"
#include "base/memory.h"
#include <stdlib.h>

stbddc_status index_map_create(Runtime *rt, int64_t capacity, IndexMap *map)
{
  *map = (IndexMap){0};
  REQUIRE(rt, capacity < INT32_MAX, STBDDC_ERROR_LIMIT, "one rank would hold %lld items, and the limit is %d",
          (long long)capacity, INT32_MAX - 1);
  int64_t size = 4;
  while (size < capacity + capacity / 2 + 1) size *= 2;
  map->mask = (uint64_t)size - 1;
  ALLOCATE(rt, map->keys, capacity);
  ALLOCATE(rt, map->table, size);
  return STBDDC_OK;
}

void index_map_free(IndexMap *map)
{
  RELEASE(map->keys, map->table);
}

/* The table holds a key's number plus one, so that zeroed memory is an empty table. */
static int32_t *find_place(const IndexMap *map, int64_t key)
{
  uint64_t at = hash_integer((uint64_t)key) & map->mask;
  while (map->table[at] && map->keys[map->table[at] - 1] != key) at = (at + 1) & map->mask;
  return &map->table[at];
}

int32_t index_map_insert(IndexMap *map, int64_t key)
{
  int32_t *place = find_place(map, key);
  if (!*place) {
    map->keys[map->count++] = key;
    *place = map->count;
  }
  return *place - 1;
}

int32_t index_map_find(const IndexMap *map, int64_t key)
{
  return *find_place(map, key) - 1;
}

int compare_integers(const void *left, const void *right)
{
  const int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
  return (a > b) - (a < b);
}

/* For values that nearly fill the range from `least`. */
static stbddc_status number_dense(Runtime *rt, int32_t count, const int64_t *values, int64_t least, int64_t range,
                                  int32_t *numbers, int64_t **distinct, int32_t *distinct_count)
{
  SCOPED int32_t *number_of = NULL;
  ALLOCATE(rt, number_of, range);
  for (int32_t i = 0; i < count; i++) number_of[values[i] - least] = 1;
  int32_t used = 0;
  for (int64_t i = 0; i < range; i++) used += number_of[i];
  ALLOCATE(rt, *distinct, used);
  for (int64_t i = 0; i < range; i++)
    if (number_of[i]) {
      number_of[i] = *distinct_count;
      (*distinct)[(*distinct_count)++] = least + i;
    }
  for (int32_t i = 0; i < count; i++) numbers[i] = number_of[values[i] - least];
  return STBDDC_OK;
}

stbddc_status number_ascending(Runtime *rt, int32_t count, const int64_t *values, int32_t *numbers, int64_t **distinct,
                               int32_t *distinct_count)
{
  *distinct_count = 0;
  int64_t least = count ? values[0] : 0, most = least;
  for (int32_t i = 0; i < count; i++) least = MIN(least, values[i]), most = MAX(most, values[i]);
  if ((uint64_t)most - (uint64_t)least < 2 * (uint64_t)count)
    return number_dense(rt, count, values, least, most - least + 1, numbers, distinct, distinct_count);

  SCOPED_BY(index_map_free) IndexMap seen = {0};
  SCOPED int32_t *number_of = NULL;
  TRY(index_map_create(rt, count, &seen));
  for (int32_t i = 0; i < count; i++) numbers[i] = index_map_insert(&seen, values[i]);
  ALLOCATE(rt, *distinct, seen.count);
  ALLOCATE(rt, number_of, seen.count);
  *distinct_count = seen.count;
  memcpy(*distinct, seen.keys, seen.count * sizeof *values);
  qsort(*distinct, seen.count, sizeof *values, compare_integers);
  for (int32_t d = 0; d < seen.count; d++) number_of[index_map_find(&seen, (*distinct)[d])] = d;
  for (int32_t i = 0; i < count; i++) numbers[i] = number_of[numbers[i]];
  return STBDDC_OK;
}

uint64_t hash_bytes(uint64_t hash, const void *data, size_t size)
{
  const char *bytes = data;
  uint64_t word;
  for (; size >= sizeof word; size -= sizeof word, bytes += sizeof word) {
    memcpy(&word, bytes, sizeof word);
    hash = ((hash << 27 | hash >> 37) ^ word) * 0x9e3779b97f4a7c15u;
  }
  word = 0;
  if (size) memcpy(&word, bytes, size);
  return hash_integer(hash ^ word);
}

stbddc_status find_first_equal(Runtime *rt, int32_t count, const uint64_t *hashes, Equality are_equal, const void *data,
                               int32_t *first)
{
  SCOPED_BY(index_map_free) IndexMap map = {0};
  SCOPED int32_t *first_with = NULL;
  TRY(index_map_create(rt, count, &map));
  ALLOCATE(rt, first_with, count);
  for (int32_t i = 0; i < count; i++) {
    const int32_t known = map.count, number = index_map_insert(&map, (int64_t)hashes[i]);
    if (number == known) first_with[number] = i;
    first[i] = number == known || !are_equal || are_equal(data, first_with[number], i) ? first_with[number] : i;
  }
  return STBDDC_OK;
}
