/* With diagonal weights, BDDC is as good as a subdomain's Poincare inequality: how large can a function of unit energy
 * be on the interface, in the norm of the diagonal of D, once its averages and its rigid motion are taken away? For a
 * uniform material the answer is about the subdomain's diameter in elements. An inclusion, a stretched cell, a penalty
 * and a hidden null space all make it larger, by about their contrast. The power method estimates it. */
#include "precond/bddc/adaptive/indicator.h"
#include "base/parallel.h"
#include "linalg/inverse_iteration.h"
#include "precond/bddc/local/glob_blocks.h"
#include "precond/bddc/primal/motions.h"

/* A subdomain is hard if the constant is this many times its diameter. Uniform tetrahedra reach 1.5. A coarse level
 * reaches 6, since its DOFs are averages over objects of any size. */
static const double HARD_RATIO = 2.5, HARD_COARSE_RATIO = 20;
/* A motion that keeps less than this of its squares, once the averages and the earlier motions are gone, is rounding.
 */
static const double LEAST_NEW_PART = 1e-12;
/* Where this part of the subdomains is hard, the others are likely to be nearly so, and would set the pace. */
static const double HARD_EVERYWHERE = 0.25;
enum { POWER_STEPS = 3 };

typedef struct {
  const Decomposition *decomposition;
  const Subdomain *sub;
  const NeumannStep *step;
  int motion_count;
  double *motions; /* [motion_count][shared]: orthonormal, and without averages */
  double *scales;  /* [shared]: the roots of the diagonal */
  double *packed;
} Probe;

static void probe_free(Probe *probe)
{
  RELEASE(probe->motions, probe->scales, probe->packed);
}

static double dot(int32_t n, const double *x, const double *y)
{
  double sum = 0;
  for (int32_t i = 0; i < n; i++) sum += x[i] * y[i];
  return sum;
}

/* Takes the objects' averages and the motions out of x[shared]. */
static void project(const Probe *probe, double *x)
{
  const Subdomain *sub = probe->sub;
  for (int32_t j = 0, first = 0; j < sub->object_count; j++) {
    const int32_t size = probe->decomposition->objects[sub->objects[j]].size;
    double sum = 0;
    for (int32_t i = first; i < first + size; i++) sum += x[i];
    for (int32_t i = first; i < first + size; i++) x[i] -= sum / size;
    first += size;
  }
  for (int64_t m = 0; m < probe->motion_count; m++) {
    const double *motion = probe->motions + m * sub->shared, part = dot(sub->shared, motion, x);
    for (int32_t i = 0; i < sub->shared; i++) x[i] -= part * motion[i];
  }
}

static stbddc_status add_motions(const Motions *motions, Probe *probe)
{
  Runtime *rt = probe->decomposition->grid->rt;
  const Subdomain *sub = probe->sub;
  const int64_t count = motions->count;
  SCOPED double *values = NULL;
  ALLOCATE(rt, values, sub->free * count);
  ALLOCATE(rt, probe->motions, sub->shared * count);
  motions_tabulate(motions, sub, values);
  for (int m = 0; m < count; m++) {
    double *motion = probe->motions + (int64_t)probe->motion_count * sub->shared;
    for (int32_t i = 0; i < sub->shared; i++) motion[i] = values[(sub->interior + i) * count + m];
    project(probe, motion);
    const double squares = dot(sub->shared, motion, motion);
    if (!(squares > LEAST_NEW_PART * sub->shared)) continue;
    for (int32_t i = 0; i < sub->shared; i++) motion[i] /= sqrt(squares);
    probe->motion_count++;
  }
  return STBDDC_OK;
}

static void apply_probe(const void *data, double *x)
{
  const Probe *probe = data;
  for (int32_t i = 0; i < probe->sub->shared; i++) x[i] *= probe->scales[i];
  project(probe, x);
  neumann_solve_step(probe->step, probe->sub, 1, probe->packed, x);
  project(probe, x);
  for (int32_t i = 0; i < probe->sub->shared; i++) x[i] *= probe->scales[i];
}

typedef struct {
  const Neumann *neumann;
  double *ratios; /* for each of the system's matrices; a rank probes those of its first step */
} Job;

static stbddc_status probe_subdomain(void *data, int64_t s, int thread UNUSED)
{
  const Job *job = data;
  const LocalSystem *system = job->neumann->system;
  const Decomposition *dec = system->decomposition;
  const int32_t number = local_system_find(system, s, 0, 0);
  const LocalMatrices *local = &system->matrices[number];
  const Subdomain *sub = &dec->subdomains[s];
  if (local->user != s || !sub->shared) return STBDDC_OK;
  SCOPED_BY(probe_free) Probe probe = {dec, sub, .step = &job->neumann->steps[number]};
  SCOPED double *x = NULL;
  ALLOCATE(dec->grid->rt, x, sub->shared);
  ALLOCATE(dec->grid->rt, probe.scales, sub->shared);
  ALLOCATE(dec->grid->rt, probe.packed, sub->free);
  const Motions motions = motions_of(system);
  if (!motions.are_constants) TRY(add_motions(&motions, &probe));
  for (int32_t i = 0; i < sub->shared; i++)
    probe.scales[i] = sqrt(fabs(local->diagonal[local->pattern->diagonal[sub->interior + i]]));
  job->ratios[number] = inverse_iteration(sub->shared, POWER_STEPS, apply_probe, &probe, x) / local->pattern->diameter;
  return STBDDC_OK;
}

stbddc_status indicator_find_hard_globs(const Neumann *neumann, bool *is_hard)
{
  const LocalSystem *system = neumann->system;
  const Decomposition *dec = system->decomposition;
  SCOPED double *ratios = NULL, *by_subdomain = NULL, *by_glob = NULL;
  ALLOCATE(dec->grid->rt, ratios, system->count);
  ALLOCATE(dec->grid->rt, by_subdomain, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, by_glob, dec->glob_count);
  TRY(parallel_for(dec->grid->rt, dec->subdomain_count, probe_subdomain, &(Job){neumann, ratios}));
  for (int32_t s = 0; system->slabs.lanes && s < dec->subdomain_count; s++) {
    const int32_t number = local_system_find(system, s, 0, 0);
    /* Regularisation can hide any of the causes. */
    by_subdomain[s] =
        system->matrices[number].is_stiffened || !(ratios[number] < (dec->depth ? HARD_COARSE_RATIO : HARD_RATIO));
  }
  TRY(globs_take_greatest(dec, by_subdomain, by_glob));
  int64_t hard = 0;
  for (int32_t s = 0; s < dec->subdomain_count; s++) hard += by_subdomain[s] > 0;
  hard = comm_max_integer(dec->grid->time, comm_sum_integer(dec->grid->space, hard));
  const bool is_everywhere = (double)hard >= HARD_EVERYWHERE * (double)dec->all_subdomains;
  for (int32_t g = 0; g < dec->glob_count; g++) is_hard[g] = is_everywhere || by_glob[g] > 0;
  return STBDDC_OK;
}
