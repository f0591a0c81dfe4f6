#include "base/index_map.h"

#include "base/memory.h"

#include <string.h>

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
  RELEASE(map->keys);
  RELEASE(map->table);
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
