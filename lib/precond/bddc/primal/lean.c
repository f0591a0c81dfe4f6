#include "precond/bddc/primal/lean.h"
#include "precond/bddc/local/glob_blocks.h"
#include "precond/bddc/primal/motions.h"
#include "precond/bddc/primal/sharers.h"

enum { GLOBS_OF_A_BOX = 26 };
/* Two good conductors that meet only at an edge need its average, since their faces are with poor ones. */
static const double GREATEST_CONTRAST = 5;

stbddc_status lean_is_suited(const LocalSystem *system, bool *is_suited)
{
  const Decomposition *dec = system->decomposition;
  bool is_ragged = false;
  for (int32_t s = 0; s < dec->subdomain_count; s++) is_ragged |= dec->subdomains[s].glob_count > GLOBS_OF_A_BOX;
  TRY(grid_checkpoint(dec->grid));
  *is_suited = comm_any(dec->grid->world, is_ragged && (dec->dimension == 0 || dec->dimension == 3)) && !dec->depth &&
               system->frozen->symmetric &&
               system->patterns->decomposition->component_count == system->frozen->scheme.stages &&
               motions_of(system).are_constants;
  return STBDDC_OK;
}

static double mean_diagonal(const LocalSystem *system, int32_t s)
{
  const LocalMatrices *local = &system->matrices[local_system_find(system, s, 0, 0)];
  const Subdomain *sub = local->pattern->subdomain;
  const int32_t count = sub->interior ? sub->interior : sub->free;
  double sum = 0;
  for (int32_t i = 0; i < count; i++) sum += fabs(local->diagonal[local->pattern->diagonal[i]]);
  return sum / MAX(count, 1);
}

static stbddc_status mark_jumps(const LocalSystem *system, double *is_needed)
{
  const Decomposition *dec = system->decomposition;
  SCOPED double *sizes = NULL, *most = NULL, *minus_least = NULL;
  ALLOCATE(dec->grid->rt, sizes, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, most, dec->glob_count);
  ALLOCATE(dec->grid->rt, minus_least, dec->glob_count);
  for (int32_t s = 0; s < dec->subdomain_count; s++) sizes[s] = mean_diagonal(system, s);
  TRY(grid_checkpoint(dec->grid));
  comm_check(MPI_Bcast(sizes, dec->subdomain_count, MPI_DOUBLE, 0, dec->grid->time));
  TRY(globs_take_greatest(dec, sizes, most));
  for (int32_t s = 0; s < dec->subdomain_count; s++) sizes[s] = -sizes[s];
  TRY(globs_take_greatest(dec, sizes, minus_least));
  for (int32_t g = 0; g < dec->glob_count; g++) is_needed[g] = most[g] > -GREATEST_CONTRAST * minus_least[g];
  return STBDDC_OK;
}

/* How many of the other subdomains at object o have a face with subdomain s. */
static int32_t count_faces(const Decomposition *dec, const Sharers *sharers, int32_t s, int32_t o)
{
  const Subdomain *sub = &dec->subdomains[s];
  int32_t count = 0;
  for (int32_t j = 0; j < sub->glob_count; j++) {
    const int32_t face = dec->globs[sub->globs[j]].first_object;
    if (dec->objects[face].sharers != 2) continue;
    const int64_t *pair = sharers->subdomains + sharers->start[face], other = pair[pair[0] == dec->first_subdomain + s];
    for (int32_t k = sharers->start[o]; k < sharers->start[o + 1]; k++) count += sharers->subdomains[k] == other;
  }
  return count;
}

/* If each subdomain at an object has faces with half of the others, then faces join them all. */
static stbddc_status mark_loose(const Decomposition *dec, double *is_needed)
{
  SCOPED_BY(sharers_free) Sharers sharers = {0};
  TRY(sharers_create(dec, &sharers));
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    for (int32_t j = 0; j < dec->subdomains[s].glob_count; j++) {
      const int32_t g = dec->subdomains[s].globs[j], o = dec->globs[g].first_object;
      if (2 * count_faces(dec, &sharers, s, o) < dec->objects[o].sharers - 1) is_needed[g] = 1;
    }
  return globs_agree(dec, is_needed);
}

stbddc_status lean_drop_objects(const LocalSystem *system, const bool *is_hard, bool *has_average)
{
  const Decomposition *dec = system->decomposition;
  SCOPED double *is_needed = NULL;
  ALLOCATE(dec->grid->rt, is_needed, dec->glob_count);
  TRY(mark_jumps(system, is_needed));
  TRY(mark_loose(dec, is_needed));
  for (int32_t o = 0; o < dec->object_count; o++)
    has_average[o] =
        dec->objects[o].sharers == 2 || is_hard[dec->objects[o].glob] || is_needed[dec->objects[o].glob] > 0;
  return STBDDC_OK;
}
