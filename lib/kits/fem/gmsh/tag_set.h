/* A set of node tags that grows. All zero is empty. */
#pragma once
#include "kits/fem/kit.h"

typedef struct {
  int64_t *slots; /* open addressing; free it */
  int64_t count;
  int bits;
  bool has_zero; /* since 0 marks a free slot */
} GmshTagSet;

stbddc_status gmsh_tags_add(stbddc_context *context, int64_t tag, GmshTagSet *set);
bool gmsh_tags_have(const GmshTagSet *set, int64_t tag);
void gmsh_tags_clear(GmshTagSet *set);
