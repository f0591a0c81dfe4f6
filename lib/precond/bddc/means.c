#include "precond/bddc/means.h"

#include "base/memory.h"
#include "precond/bddc/corners.h"

typedef enum { OBJECT_CORNER, OBJECT_EDGE, OBJECT_FACE } ObjectKind;

static ObjectKind kind_of(const Decomposition *dec, const Object *object)
{
  if (object->sharers == 2) return dec->dimension == 2 ? OBJECT_EDGE : OBJECT_FACE;
  return object->size == 1 ? OBJECT_CORNER : OBJECT_EDGE;
}

/* An object's means are its corners, and then the rest. `first` gets [object_count + 1] offsets. */
static void number_means(const Decomposition *dec, const bool *has_mean, const double *is_corner, int32_t *first,
                         Means *means)
{
  for (int32_t o = 0; o < dec->object_count; o++) {
    const int32_t begin = dec->objects[o].first, end = begin + dec->objects[o].size;
    int32_t rest = 0;
    for (int32_t i = begin; i < end; i++) {
      means->mean_of[i] = is_corner[i] > 0 ? means->count : -1;
      if (is_corner[i] > 0) means->means[means->count++] = (Mean){o, 1};
      else rest += has_mean[o];
    }
    for (int32_t i = begin; rest && i < end; i++)
      if (means->mean_of[i] < 0) means->mean_of[i] = means->count;
    if (rest) means->means[means->count++] = (Mean){o, rest};
    first[o + 1] = means->count;
  }
}

static stbddc_status list_means(const Decomposition *dec, const int32_t *first, Means *means)
{
  ALLOCATE(dec->grid->rt, means->start, dec->subdomain_count + 1);
  ALLOCATE(dec->grid->rt, means->listed, dec->slot_count);
  for (int32_t s = 0, count = 0; s < dec->subdomain_count; means->start[++s] = count)
    for (int32_t j = 0; j < dec->subdomains[s].object_count; j++)
      for (int32_t o = dec->subdomains[s].objects[j], m = first[o]; m < first[o + 1]; m++) means->listed[count++] = m;
  return STBDDC_OK;
}

stbddc_status means_create(const WindowSystem *system, const Options *options, Means *means)
{
  const Decomposition *dec = system->decomposition;
  Runtime *rt = dec->grid->rt;
  SCOPED bool *has_mean = NULL;
  SCOPED double *is_corner = NULL;
  SCOPED int32_t *first = NULL;
  ALLOCATE(rt, has_mean, dec->object_count);
  ALLOCATE(rt, is_corner, dec->interface);
  ALLOCATE(rt, first, dec->object_count + 1);
  /* The option's words are in the order of the kinds. */
  const ObjectKind widest = (ObjectKind)option_integer(options, OPTION_BDDC_CONSTRAINTS);
  for (int32_t o = 0; o < dec->object_count; o++) has_mean[o] = kind_of(dec, &dec->objects[o]) <= widest;
  const CornerRule rule = (CornerRule)option_integer(options, OPTION_BDDC_EXTRA_CORNERS);
  TRY(corners_select(system, rule, widest == OBJECT_FACE, has_mean, is_corner));

  ALLOCATE(rt, means->means, dec->interface);
  ALLOCATE(rt, means->mean_of, dec->interface);
  number_means(dec, has_mean, is_corner, first, means);
  return list_means(dec, first, means);
}

void means_free(Means *means)
{
  RELEASE(means->means);
  RELEASE(means->mean_of);
  RELEASE(means->start);
  RELEASE(means->listed);
}
