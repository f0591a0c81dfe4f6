#include "precond/bddc/primal/averages.h"
#include "precond/bddc/primal/corners.h"

typedef enum { OBJECT_CORNER, OBJECT_EDGE, OBJECT_FACE } ObjectKind;
static const char *const WIDEST_KIND_WORDS[] = {[OBJECT_CORNER] = "c", [OBJECT_EDGE] = "ce", [OBJECT_FACE] = "cef"};
static const char *const CORNER_WORDS[] = {
    [CORNERS_NEEDED] = "needed", [CORNERS_ALWAYS] = "always", [CORNERS_NONE] = "none"};

static ObjectKind kind_of(const Decomposition *dec, const Object *object)
{
  if (object->sharers == 2) return dec->dimension == 2 ? OBJECT_EDGE : OBJECT_FACE;
  return object->size == 1 ? OBJECT_CORNER : OBJECT_EDGE;
}

/* An object's averages are its corners, and then the rest. `first` gets [object_count + 1] offsets. */
static void number_averages(const Decomposition *dec, const bool *has_average, const double *is_corner, int32_t *first,
                            PrimalAverages *averages)
{
  for (int32_t o = 0; o < dec->object_count; o++) {
    const int32_t begin = dec->objects[o].first, end = begin + dec->objects[o].size;
    int32_t rest = 0;
    for (int32_t i = begin; i < end; i++) {
      averages->average_of[i] = is_corner[i] > 0 ? averages->count : -1;
      if (is_corner[i] > 0) averages->averages[averages->count++] = (PrimalAverage){o, 1};
      else rest += has_average[o];
    }
    for (int32_t i = begin; rest && i < end; i++)
      if (averages->average_of[i] < 0) averages->average_of[i] = averages->count;
    if (rest) averages->averages[averages->count++] = (PrimalAverage){o, rest};
    first[o + 1] = averages->count;
  }
}

static stbddc_status list_averages(const Decomposition *dec, const int32_t *first, PrimalAverages *averages)
{
  ALLOCATE(dec->grid->rt, averages->start, dec->subdomain_count + 1);
  ALLOCATE(dec->grid->rt, averages->listed, dec->slot_count);
  for (int32_t s = 0, count = 0; s < dec->subdomain_count; averages->start[++s] = count)
    for (int32_t j = 0; j < dec->subdomains[s].object_count; j++)
      for (int32_t o = dec->subdomains[s].objects[j], m = first[o]; m < first[o + 1]; m++)
        averages->listed[count++] = m;
  return STBDDC_OK;
}

stbddc_status averages_create(const LocalSystem *system, const Options *options, PrimalAverages *averages)
{
  const Decomposition *dec = system->decomposition;
  Runtime *rt = dec->grid->rt;
  SCOPED bool *has_average = NULL;
  SCOPED double *is_corner = NULL;
  SCOPED int32_t *first = NULL;
  ALLOCATE(rt, has_average, dec->object_count);
  ALLOCATE(rt, is_corner, dec->interface);
  ALLOCATE(rt, first, dec->object_count + 1);

  const ObjectKind widest = (ObjectKind)option_select(options, OPTION_BDDC_CONSTRAINTS, WIDEST_KIND_WORDS);
  for (int32_t o = 0; o < dec->object_count; o++) has_average[o] = kind_of(dec, &dec->objects[o]) <= widest;
  const CornerRule rule = (CornerRule)option_select(options, OPTION_BDDC_EXTRA_CORNERS, CORNER_WORDS);
  TRY(corners_select(system, rule, widest == OBJECT_FACE, has_average, is_corner));

  ALLOCATE(rt, averages->averages, dec->interface);
  ALLOCATE(rt, averages->average_of, dec->interface);
  number_averages(dec, has_average, is_corner, first, averages);
  return list_averages(dec, first, averages);
}

void averages_free(PrimalAverages *averages)
{
  RELEASE(averages->averages, averages->average_of, averages->start, averages->listed);
}
