/* Numbers distinct 64-bit keys in the order of their first appearance, and the hashes that it uses. */
#pragma once
#include "base/runtime.h"

typedef struct {
  int32_t count;
  int64_t *keys; /* [count] */
  int32_t *table;
  uint64_t mask;
} IndexMap;

/* Room for `capacity` distinct keys. */
stbddc_status index_map_create(Runtime *rt, int64_t capacity, IndexMap *map);
void index_map_free(IndexMap *map);

/* The key's number, new if the key is. */
int32_t index_map_insert(IndexMap *map, int64_t key);

/* The key's number, or -1. */
int32_t index_map_find(const IndexMap *map, int64_t key);

/* Numbers the distinct values in ascending order instead: values[i] = (*distinct)[numbers[i]]. Allocates *distinct. */
stbddc_status number_ascending(Runtime *rt, int32_t count, const int64_t *values, int32_t *numbers, int64_t **distinct,
                               int32_t *distinct_count);

/* Finds equal items, so that they can share something: first[i] is the first item that equals item i. Items with the
 * same hash are compared by `are_equal`, which may be NULL only if the hash is the whole item. */
typedef bool (*Equality)(const void *data, int32_t a, int32_t b);
stbddc_status find_first_equal(Runtime *rt, int32_t count, const uint64_t *hashes, Equality are_equal, const void *data,
                               int32_t *first);

/* For qsort and bsearch on int64_t. */
int compare_integers(const void *left, const void *right);

static inline uint64_t hash_integer(uint64_t x)
{
  x = (x + 0x9e3779b97f4a7c15u) * 0xd6e8feb86659fd93u;
  x = (x ^ (x >> 32)) * 0xd6e8feb86659fd93u;
  return x ^ (x >> 32);
}

/* A number from 1 to 2 that looks random. */
static inline double hash_to_real(uint64_t x)
{
  return 1 + 0x1p-53 * (double)(hash_integer(x) >> 11);
}

/* Extends `hash` by a block of memory. */
uint64_t hash_bytes(uint64_t hash, const void *data, size_t size);
