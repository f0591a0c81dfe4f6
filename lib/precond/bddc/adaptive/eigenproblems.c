/* Let the subdomains' values on a glob differ by v. Averaging them away costs the energy v' A v, where A is the sum of
 * S (I - inv(sum of S) S) over the subdomains. Making such a jump costs at least v' inv(F) v, where F is the sum of
 * their blocks of inv(D). So the eigenvalues of F A bound the condition number, and the constraint A v removes one of
 * them. */
#include "precond/bddc/adaptive/eigenproblems.h"
#include "base/parallel.h"
#include "linalg/dense.h"

/* A motion without any energy has none in A either, if the glob is all that holds the subdomain. With this part of A's
 * diagonal added it still gets a constraint, which the constrained problem needs to be regular. */
static const double LOOSE_MOTION = 1e-5;

typedef struct {
  const Neumann *neumann;
  const Deluxe *deluxe;
  const PrimalAverages *averages;
  double bound;
  GlobBlocks blocks;
  double *own;           /* first of F, and then of A */
  double *flexibilities; /* F */
  double *energies;      /* A, and in the end the constraints as its first rows */
  double *counts;        /* [2][glob_count]: of those, and whether the averages remove an eigenvalue above the bound */
} Job;

static void job_free(Job *job)
{
  glob_blocks_free(&job->blocks);
  RELEASE(job->own, job->flexibilities, job->energies, job->counts);
}

typedef struct {
  const NeumannStep *step;
  const Subdomain *sub;
  double *packed;
} Sampler;

static void solve_neumann(const void *data, int width, double *x)
{
  const Sampler *sampler = data;
  neumann_solve_step(sampler->step, sampler->sub, width, sampler->packed, x);
}

static stbddc_status fill_flexibilities(void *data, int64_t s, int thread UNUSED)
{
  const Job *job = data;
  const LocalSystem *system = job->neumann->system;
  const Subdomain *sub = &system->decomposition->subdomains[s];
  SCOPED double *x = NULL, *packed = NULL;
  if (job->blocks.own_start[s + 1] == job->blocks.own_start[s]) return STBDDC_OK;
  ALLOCATE(system->grid->rt, x, (int64_t)sub->shared * MAX_WIDTH);
  ALLOCATE(system->grid->rt, packed, (int64_t)sub->free * MAX_WIDTH);
  const Sampler sampler = {&job->neumann->steps[local_system_find(system, s, 0, 0)], sub, packed};
  glob_blocks_sample(&job->blocks, s, solve_neumann, &sampler, x, job->own);
  return STBDDC_OK;
}

/* S inv(sum) (sum - S) keeps more digits at a jump than S - S inv(sum) S does. */
static stbddc_status fill_energies(void *data, int64_t s, int thread UNUSED)
{
  const Job *job = data;
  const Deluxe *deluxe = job->deluxe;
  Runtime *rt = job->neumann->system->grid->rt;
  for (GlobPlace at = {0}, in_deluxe = {0}; glob_blocks_next(&job->blocks, s, &at);) {
    while (glob_blocks_next(&deluxe->blocks, s, &in_deluxe) && in_deluxe.glob != at.glob) continue;
    const int64_t n = at.size;
    const double *own = deluxe->own + in_deluxe.own;
    double *energy = job->own + at.own;
    SCOPED double *others = NULL;
    ALLOCATE(rt, others, n * n);
    for (int64_t i = 0; i < n * n; i++) energy[i] = deluxe->sums[in_deluxe.sum + i] - own[i];
    lanes_multiply_dense(rt, n, n, deluxe->inverses + in_deluxe.sum, n, n, energy, n, SET, others, n);
    lanes_multiply_dense(rt, n, n, own, n, n, others, n, SET, energy, n);
  }
  return STBDDC_OK;
}

/* Restricts f to the jumps on which an average is 0. Returns the ratio of the two energies for the cheapest jump on
 * which it is not. `jump` is work space. */
static double impose_average(const int32_t *average_of, int32_t average, int64_t n, const double *a, double *f,
                             double *jump)
{
  double flexibility = 0, energy = 0;
  for (int64_t i = 0; i < n; i++) {
    jump[i] = 0;
    for (int64_t j = 0; j < n; j++) jump[i] += average_of[j] == average ? (f[i * n + j] + f[j * n + i]) / 2 : 0;
    flexibility += average_of[i] == average ? jump[i] : 0;
  }
  if (!(flexibility > 0)) return 0;
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j < n; j++) {
      const double part = jump[i] / flexibility * jump[j];
      energy += part * a[i * n + j];
      f[i * n + j] -= part;
    }
  return energy;
}

static void scale_to_unit_sum(int64_t n, double *row)
{
  double sum = 0;
  for (int64_t i = 0; i < n; i++) sum += fabs(row[i]);
  for (int64_t i = 0; i < n; i++) row[i] /= sum;
}

static stbddc_status solve_glob(void *data, int64_t g, int thread UNUSED)
{
  const Job *job = data;
  const Decomposition *dec = job->blocks.decomposition;
  const Glob *glob = &dec->globs[g];
  const int64_t n = glob->size;
  double *a = job->energies + job->blocks.start[g], *f = job->flexibilities + job->blocks.start[g];
  if (!glob_has_block(&job->blocks, g)) return STBDDC_OK;
  if (!decomposition_owns(dec, glob->first) || dec->grid->time_rank > 0) {
    memset(a, 0, n * n * sizeof *a);
    return STBDDC_OK;
  }
  /* For m equal subdomains, F A is m (m - 1) times the ratio of one's two energies. */
  const double sharers = dec->objects[glob->first_object].sharers, bound = job->bound * sharers * (sharers - 1);
  for (int64_t i = 0; i < n; i++) a[i * n + i] *= 1 + LOOSE_MOTION;
  const int32_t *first = job->averages->first + glob->first_object;
  SCOPED double *jump = NULL;
  ALLOCATE(dec->grid->rt, jump, n);
  for (int32_t m = first[0]; m < first[glob->object_count]; m++)
    if (impose_average(job->averages->average_of + glob->first, m, n, a, f, jump) > bound)
      job->counts[dec->glob_count + g] = 1;
  const int32_t left = glob->size - (first[glob->object_count] - first[0]);
  int32_t count = 0;
  if (left) TRY(dense_find_modes_above(dec->grid->rt, glob->size, a, f, bound, &count));
  count = MIN(count, left);
  for (int64_t k = 0; k < count; k++) scale_to_unit_sum(n, a + k * n);
  job->counts[g] = count;
  return STBDDC_OK;
}

/* Only the owner of a glob has solved its eigenproblem, so that all ranks get the very same constraints. */
static stbddc_status distribute(const Job *job, PrimalAverages *averages)
{
  const Decomposition *dec = job->blocks.decomposition;
  TRY(exchange_combine_once(&job->blocks.plan, COMBINE_SUM, 1, job->energies));
  TRY(globs_agree(dec, job->counts));
  TRY(globs_agree(dec, job->counts + dec->glob_count));
  comm_max(dec->grid->time, 2 * dec->glob_count, job->counts);
  int64_t length = 0;
  for (int32_t g = 0; g < dec->glob_count; g++) length += (int64_t)job->counts[g] * dec->globs[g].size;
  REQUIRE(dec->grid->rt, length < INT32_MAX, STBDDC_ERROR_LIMIT,
          "the adaptive constraints of rank %d have over %d weights; raise bddc.threshold", dec->grid->rank, INT32_MAX);
  ALLOCATE(dec->grid->rt, averages->weights, length);
  double *end = averages->weights;
  for (int32_t g = 0; g < dec->glob_count; g++) {
    const int64_t count = averages->adaptive_counts[g] = (int32_t)job->counts[g];
    averages->at_every_step[g] |= count || job->counts[dec->glob_count + g] > 0;
    memcpy(end, job->energies + job->blocks.start[g], count * dec->globs[g].size * sizeof *end);
    end += count * dec->globs[g].size;
  }
  TRY(grid_checkpoint(dec->grid));
  comm_sum(dec->grid->time, (int)length, averages->weights);
  return STBDDC_OK;
}

stbddc_status eigenproblems_add_constraints(const Neumann *neumann, const Deluxe *deluxe, const bool *is_hard,
                                            double bound, PrimalAverages *averages)
{
  const Decomposition *dec = neumann->system->decomposition;
  Runtime *rt = dec->grid->rt;
  SCOPED_BY(job_free) Job job = {neumann, deluxe, averages, .bound = bound};
  TRY(glob_blocks_create(dec, is_hard, &job.blocks));
  TRY(glob_blocks_allocate_own(&job.blocks, &job.own));
  ALLOCATE(rt, job.counts, 2 * (int64_t)dec->glob_count);
  TRY(parallel_for(rt, dec->subdomain_count, fill_flexibilities, &job));
  TRY(glob_blocks_sum(&job.blocks, job.own, &job.flexibilities));
  TRY(parallel_for(rt, dec->subdomain_count, fill_energies, &job));
  TRY(glob_blocks_sum(&job.blocks, job.own, &job.energies));
  TRY(parallel_for(rt, dec->glob_count, solve_glob, &job));
  TRY(distribute(&job, averages));
  averages_renumber(dec, averages);
  return STBDDC_OK;
}
