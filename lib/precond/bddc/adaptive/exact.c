#include "precond/bddc/adaptive/exact.h"
#include "base/parallel.h"
#include "linalg/dense.h"

/* Regularisation that makes a function this many times too stiff costs about 40 iterations. */
static const double MOST_STIFFENING = 20;
/* A coarse element with more rows takes over a second to compute, and hundreds of megabytes. */
enum { LARGEST_ELEMENT = 2000 };
/* A flow that passes straight through crosses about the root of the number of subdomains. One that crosses this many
 * times as many goes round, and an iteration takes an error along it through about one subdomain. */
static const double MOST_DETOUR = 2;
/* Below this ratio of convection to diffusion in a cell, errors fade on their way round. */
static const double LEAST_PECLET = 0.05;

typedef struct {
  const Deluxe *deluxe;
  double *added;        /* the sums of the regularisation's blocks */
  double *is_too_stiff; /* [glob_count] */
} Stiffening;

/* The deluxe sum is S + R, and R <= MOST_STIFFENING S is wanted. */
static stbddc_status judge_glob(void *data, int64_t g, int thread UNUSED)
{
  const Stiffening *job = data;
  const GlobBlocks *blocks = &job->deluxe->blocks;
  bool has_any = false;
  for (int64_t i = blocks->start[g]; i < blocks->start[g + 1]; i++) {
    has_any |= job->added[i] != 0;
    job->added[i] = MOST_STIFFENING * job->deluxe->sums[i] - (MOST_STIFFENING + 1) * job->added[i];
  }
  job->is_too_stiff[g] =
      has_any && !dense_is_definite(blocks->decomposition->globs[g].size, job->added + blocks->start[g]);
  return STBDDC_OK;
}

static stbddc_status mark_stiffened(const LocalSystem *system, const Deluxe *deluxe, double *marks)
{
  const Decomposition *dec = system->decomposition;
  SCOPED double *own = NULL, *added = NULL, *is_too_stiff = NULL;
  TRY(glob_blocks_allocate_own(&deluxe->blocks, &own));
  ALLOCATE(dec->grid->rt, is_too_stiff, dec->glob_count);
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    if (system->matrices[local_system_find(system, s, 0, 0)].is_stiffened)
      deluxe_add_regularisation(system, &deluxe->blocks, s, own);
  TRY(glob_blocks_sum(&deluxe->blocks, own, &added));
  TRY(parallel_for(dec->grid->rt, dec->glob_count, judge_glob, &(Stiffening){deluxe, added, is_too_stiff}));
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    for (int32_t j = 0; j < dec->subdomains[s].glob_count; j++)
      marks[s] = fmax(marks[s], is_too_stiff[dec->subdomains[s].globs[j]]);
  return STBDDC_OK;
}

/* What a flow carries in one step. */
typedef struct {
  double exchanged;      /* from this subdomain to its neighbours */
  double lost;           /* to the boundary, to reaction, and to the next step */
  double kept;           /* the last part of that */
  double skew, diagonal; /* the magnitudes of the entries of D */
} Transport;

/* A row of D sums to its mass and reaction, plus half of the flux through the boundary there; on the interface that is
 * the regularised form of convection. Its column has that flux with the other sign. */
static stbddc_status measure_transport(Runtime *rt, const LocalMatrices *local, Transport *transport)
{
  const Subdomain *sub = local->pattern->subdomain;
  const Sparse d = pattern_matrix(local->pattern, local->diagonal);
  SCOPED double *flux = NULL;
  ALLOCATE(rt, flux, sub->total);
  for (int32_t i = 0; i < sub->total; i++)
    for (int32_t p = d.start[i]; p < d.start[i + 1]; p++) {
      flux[i] += d.values[p];
      flux[d.index[p]] -= d.values[p];
      transport->lost += d.values[p];
      transport->kept += local->mass[p];
      if (d.index[p] == i) transport->diagonal += fabs(d.values[p]);
      if (d.index[p] < i) transport->skew += fabs(d.values[p] - d.values[sparse_find(&d, d.index[p], i)]);
    }
  /* Inside, a velocity that is not exactly free of divergence leaves fluxes of either sign, which lose nothing. */
  double inside = 0;
  for (int32_t i = 0; i < sub->total; i++) {
    if (i < sub->interior) inside += flux[i] / 2;
    else *(i < sub->free ? &transport->exchanged : &transport->lost) += fabs(flux[i]) / 2;
  }
  transport->lost += fabs(inside);
  return STBDDC_OK;
}

typedef struct {
  const LocalSystem *system;
  Transport *transports; /* for each of the system's matrices */
} Flow;

static stbddc_status measure_subdomain(void *data, int64_t s, int thread UNUSED)
{
  const Flow *flow = data;
  const int32_t number = local_system_find(flow->system, s, 0, 0);
  const LocalMatrices *local = &flow->system->matrices[number];
  return local->user == s ? measure_transport(flow->system->grid->rt, local, &flow->transports[number]) : STBDDC_OK;
}

/* The mean number of subdomains that a particle crosses is what they exchange, over what they lose. Moments in
 * time can follow a flow that takes more than a step to cross one. */
static stbddc_status mark_recirculating(const LocalSystem *system, double *marks)
{
  const Decomposition *dec = system->decomposition;
  SCOPED Transport *transports = NULL;
  ALLOCATE(dec->grid->rt, transports, system->count);
  TRY(parallel_for(dec->grid->rt, dec->subdomain_count, measure_subdomain, &(Flow){system, transports}));
  double exchanged = 0, lost = 0, kept = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const Transport *transport = &transports[local_system_find(system, s, 0, 0)];
    exchanged += transport->exchanged, lost += transport->lost, kept += transport->kept;
  }
  TRY(grid_checkpoint(dec->grid));
  double sums[] = {exchanged, lost, lost - kept + kept / ((double)system->slabs.count * system->slabs.length)};
  comm_sum(dec->grid->space, COUNT_OF(sums), sums);
  const double in_step = sums[0] / fabs(sums[1]), in_window = sums[0] / fabs(sums[2]);
  const bool goes_round = in_step > 1 && in_window > MOST_DETOUR * sqrt((double)dec->all_subdomains);
  for (int32_t s = 0; goes_round && s < dec->subdomain_count; s++) {
    const Transport *transport = &transports[local_system_find(system, s, 0, 0)];
    if (transport->skew > LEAST_PECLET * transport->diagonal) marks[s] = 1;
  }
  return STBDDC_OK;
}

stbddc_status exact_find_subdomains(const LocalSystem *system, const Deluxe *deluxe, bool *is_exact)
{
  const Decomposition *dec = system->decomposition;
  SCOPED double *marks = NULL;
  ALLOCATE(dec->grid->rt, marks, dec->subdomain_count);
  TRY(mark_stiffened(system, deluxe, marks));
  if (!system->frozen->symmetric && !dec->depth) TRY(mark_recirculating(system, marks));
  if (!system->slabs.lanes) memset(marks, 0, dec->subdomain_count * sizeof *marks);
  TRY(grid_checkpoint(dec->grid));
  comm_max(dec->grid->time, dec->subdomain_count, marks);
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    is_exact[s] = marks[s] > 0 && (int64_t)dec->subdomains[s].shared * system->slabs.length <= LARGEST_ELEMENT;
  return STBDDC_OK;
}
