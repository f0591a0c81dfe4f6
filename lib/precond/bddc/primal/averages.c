#include "precond/bddc/primal/averages.h"
#include "precond/bddc/local/glob_blocks.h"
#include "precond/bddc/primal/corners.h"
#include "precond/bddc/primal/lean.h"

typedef enum { OBJECT_CORNER, OBJECT_EDGE, OBJECT_FACE, OBJECT_AUTO } ObjectKind;
static const char *const WIDEST_KIND_WORDS[] = {
    [OBJECT_CORNER] = "c", [OBJECT_EDGE] = "ce", [OBJECT_FACE] = "cef", [OBJECT_AUTO] = "auto"};
static const char *const CORNER_WORDS[] = {
    [CORNERS_NEEDED] = "needed", [CORNERS_ALWAYS] = "always", [CORNERS_NONE] = "none"};

static ObjectKind kind_of(const Decomposition *dec, const Object *object)
{
  if (object->sharers == 2) return dec->dimension == 2 ? OBJECT_EDGE : OBJECT_FACE;
  return object->size == 1 ? OBJECT_CORNER : OBJECT_EDGE;
}

/* An object's averages are its corners, then the rest, and then any adaptive ones. */
static void number_averages(const Decomposition *dec, PrimalAverages *averages)
{
  const double *weights = averages->weights;
  averages->count = 0;
  for (int32_t o = 0; o < dec->object_count; o++) {
    const int32_t begin = dec->objects[o].first, end = begin + dec->objects[o].size, g = dec->objects[o].glob;
    int32_t rest = 0;
    for (int32_t i = begin; i < end; i++) {
      averages->average_of[i] = averages->is_corner[i] > 0 ? averages->count : -1;
      if (averages->is_corner[i] > 0) averages->averages[averages->count++] = (PrimalAverage){o, 1, NULL};
      else rest += averages->has_average[o];
    }
    for (int32_t i = begin; rest && i < end; i++)
      if (averages->average_of[i] < 0) averages->average_of[i] = averages->count;
    if (rest) averages->averages[averages->count++] = (PrimalAverage){o, rest, NULL};
    for (int32_t k = 0; dec->globs[g].first_object == o && k < averages->adaptive_counts[g]; k++) {
      averages->averages[averages->count++] = (PrimalAverage){o, dec->globs[g].size, weights};
      weights += dec->globs[g].size;
    }
    averages->first[o + 1] = averages->count;
  }
}

void averages_renumber(const Decomposition *dec, PrimalAverages *averages)
{
  number_averages(dec, averages);
  for (int32_t s = 0, count = 0; s < dec->subdomain_count; averages->start[++s] = count)
    for (int32_t j = 0; j < dec->subdomains[s].object_count; j++)
      for (int32_t o = dec->subdomains[s].objects[j], m = averages->first[o]; m < averages->first[o + 1]; m++)
        averages->listed[count++] = m;
}

/* A glob never has more averages than DOFs. */
static stbddc_status allocate(const Decomposition *dec, PrimalAverages *averages)
{
  Runtime *rt = dec->grid->rt;
  ALLOCATE(rt, averages->has_average, dec->object_count);
  ALLOCATE(rt, averages->is_corner, dec->interface);
  ALLOCATE(rt, averages->adaptive_counts, dec->glob_count);
  ALLOCATE(rt, averages->at_every_step, dec->glob_count);
  ALLOCATE(rt, averages->averages, dec->interface);
  ALLOCATE(rt, averages->first, dec->object_count + 1);
  ALLOCATE(rt, averages->average_of, dec->interface);
  ALLOCATE(rt, averages->start, dec->subdomain_count + 1);
  ALLOCATE(rt, averages->listed, dec->slot_count);
  return STBDDC_OK;
}

static stbddc_status add_exact_subdomains(const Decomposition *dec, const bool *is_exact, PrimalAverages *averages)
{
  SCOPED double *by_subdomain = NULL, *by_glob = NULL;
  ALLOCATE(dec->grid->rt, by_subdomain, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, by_glob, dec->glob_count);
  for (int32_t s = 0; s < dec->subdomain_count; s++) by_subdomain[s] = is_exact[s];
  TRY(globs_take_greatest(dec, by_subdomain, by_glob));
  for (int32_t g = 0; g < dec->glob_count; g++) {
    averages->at_every_step[g] = by_glob[g] > 0;
    for (int32_t i = 0; by_glob[g] > 0 && i < dec->globs[g].size; i++) averages->is_corner[dec->globs[g].first + i] = 1;
  }
  return STBDDC_OK;
}

stbddc_status averages_create(const LocalSystem *system, const Options *options, const bool *is_exact,
                              const bool *is_hard, PrimalAverages *averages)
{
  const Decomposition *dec = system->decomposition;
  TRY(allocate(dec, averages));
  const ObjectKind widest = (ObjectKind)option_select(options, OPTION_BDDC_CONSTRAINTS, WIDEST_KIND_WORDS);
  for (int32_t o = 0; o < dec->object_count; o++) averages->has_average[o] = kind_of(dec, &dec->objects[o]) <= widest;
  if (is_hard) TRY(lean_drop_objects(system, is_hard, averages->has_average));
  const CornerRule rule = (CornerRule)option_select(options, OPTION_BDDC_EXTRA_CORNERS, CORNER_WORDS);
  TRY(corners_select(system, rule, widest >= OBJECT_FACE, averages->has_average, averages->is_corner));
  TRY(add_exact_subdomains(dec, is_exact, averages));
  averages_renumber(dec, averages);
  return STBDDC_OK;
}

void averages_free(PrimalAverages *averages)
{
  RELEASE(averages->has_average, averages->is_corner, averages->adaptive_counts, averages->weights,
          averages->at_every_step);
  RELEASE(averages->averages, averages->first, averages->average_of, averages->start, averages->listed);
}
