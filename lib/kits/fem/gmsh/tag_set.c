#include "kits/fem/gmsh/tag_set.h"
#include <stdlib.h>

enum { FIRST_BITS = 8 };

/* The slot that holds the tag, or else the free one that would. */
static int64_t *find_slot(const GmshTagSet *set, int64_t tag)
{
  const uint64_t mask = (UINT64_C(1) << set->bits) - 1;
  uint64_t i = (uint64_t)tag * 0x9e3779b97f4a7c15 >> (64 - set->bits);
  while (set->slots[i] && set->slots[i] != tag) i = (i + 1) & mask;
  return &set->slots[i];
}

static stbddc_status grow(stbddc_context *context, GmshTagSet *set)
{
  GmshTagSet larger = {NULL, set->count, set->slots ? set->bits + 1 : FIRST_BITS, set->has_zero};
  ALLOCATE(context, larger.slots, INT64_C(1) << larger.bits);
  for (int64_t i = 0; set->slots && i < INT64_C(1) << set->bits; i++)
    if (set->slots[i]) *find_slot(&larger, set->slots[i]) = set->slots[i];
  free(set->slots);
  *set = larger;
  return STBDDC_OK;
}

stbddc_status gmsh_tags_add(stbddc_context *context, int64_t tag, GmshTagSet *set)
{
  if (!set->slots || 2 * set->count >= INT64_C(1) << set->bits) TRY(grow(context, set));
  int64_t *slot = find_slot(set, tag);
  set->has_zero |= !tag;
  set->count += *slot != tag;
  *slot = tag;
  return STBDDC_OK;
}

bool gmsh_tags_have(const GmshTagSet *set, int64_t tag)
{
  return tag ? set->slots && *find_slot(set, tag) : set->has_zero;
}

void gmsh_tags_clear(GmshTagSet *set)
{
  free(set->slots);
  *set = (GmshTagSet){0};
}
