/* Each subdomain has a block S for each of its globs. It gets the part S inv(sum of S) of a residual, and its solution
 * counts with inv(sum of S) S. Deluxe weights take the Schur complement for S. The others take a diagonal matrix, of
 * ones or from the diagonal of D. */
#include "precond/bddc/weights.h"
#include "base/parallel.h"

/* Above this stiffness ratio the coefficients of K, and not the mass, decide the weights. */
static const double STIFF_RATIO = 10;
/* A subdomain has at least about one in so many of the elements around a DOF. A greater difference from the diagonal
 * nearby is a jump of the coefficients. */
static const double MOST_RAGGEDNESS = 8;

typedef struct {
  const LocalSystem *system;
  const Deluxe *deluxe;
  const Options *options;
  double *own, *sum; /* [slot_count] and [interface]: the diagonal matrices */
  Sparse *split, *average_transposed;
} Job;

/* On a ragged interface the diagonal tells more of how many elements a DOF has on each side than of the coefficients
 * there, which costs a third more iterations. The diagonal at the interior DOFs next to it tells of these alone. Where
 * the mass or a flow counts, the DOF's own diagonal is the right weight. */
static double nearby_diagonal(const Decomposition *dec, const Subdomain *sub, const LocalMatrices *step, int32_t dof)
{
  const Sparse *graph = &step->pattern->graph;
  double sum = 0;
  int count = 0;
  for (int32_t p = graph->start[dof]; step->scales.stiffness_ratio > STIFF_RATIO && p < graph->start[dof + 1]; p++) {
    const int32_t other = graph->index[p];
    if (other >= sub->interior || dec->components[sub->dofs[other]] != dec->components[sub->dofs[dof]]) continue;
    sum += step->diagonal[step->pattern->diagonal[other]];
    count++;
  }
  const double own = fabs(step->diagonal[step->pattern->diagonal[dof]]);
  return count ? fmin(fmax(fabs(sum) / count, own), MOST_RAGGEDNESS * own) : 2 * own;
}

static stbddc_status fill_diagonal(void *data, int64_t s, int thread UNUSED)
{
  const Job *job = data;
  const Decomposition *dec = job->system->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  const LocalMatrices *step = &job->system->matrices[local_system_find(job->system, s, 0, 0)];
  const bool is_equal = option_is(job->options, OPTION_BDDC_WEIGHTS, "multiplicity"),
             is_plain = option_is(job->options, OPTION_BDDC_WEIGHTS, "stiffness") || !job->system->frozen->symmetric;
  for (int32_t dof = sub->interior; dof < sub->free; dof++) {
    const double diagonal =
        is_plain ? step->diagonal[step->pattern->diagonal[dof]] : nearby_diagonal(dec, sub, step, dof);
    job->own[sub->first_slot + dof - sub->interior] = is_equal ? 1 : fabs(diagonal) + DBL_MIN;
  }
  return STBDDC_OK;
}

static void fill_deluxe(const Job *job, const GlobPlace *at, int32_t slot)
{
  const Decomposition *dec = job->system->decomposition;
  const int64_t size = at->size, place = job->split->start[slot];
  const double *own = job->deluxe->own + at->own, *inverse = job->deluxe->inverses + at->sum;
  double *transposed = job->average_transposed->values + place;
  lanes_multiply_dense(dec->grid->rt, size, size, own, size, size, inverse, size, SET, job->split->values + place,
                       size);
  lanes_multiply_dense(dec->grid->rt, size, size, inverse, size, size, own, size, SET, transposed, size);
  for (int64_t i = 0; i < size; i++)
    for (int64_t k = 0; k < size; k++) {
      job->split->index[place + i * size + k] = dec->globs[at->glob].first + (int32_t)k;
      if (k < i) SWAP(transposed[i * size + k], transposed[k * size + i]);
    }
}

static stbddc_status fill_weights(void *data, int64_t s, int thread UNUSED)
{
  const Job *job = data;
  const Decomposition *dec = job->system->decomposition;
  const Subdomain *sub = &dec->subdomains[s];
  for (int32_t i = 0; i < sub->shared; i++) {
    const int32_t slot = sub->first_slot + i, place = job->split->start[slot];
    const int32_t row = job->split->index[place] = sub->dofs[sub->interior + i] - dec->interior;
    job->split->values[place] = job->average_transposed->values[place] = job->own[slot] / job->sum[row];
  }
  for (GlobPlace at = {0}; glob_blocks_next(&job->deluxe->blocks, s, &at);)
    fill_deluxe(job, &at, sub->first_slot + (int32_t)at.first);
  return STBDDC_OK;
}

static stbddc_status create_split(const GlobBlocks *blocks, Sparse *split)
{
  const Decomposition *dec = blocks->decomposition;
  const int64_t most = dec->slot_count + blocks->own_start[dec->subdomain_count];
  TRY(sparse_create(dec->grid->rt, dec->slot_count, dec->interface, most, true, split));
  int32_t *start = split->start;
  for (const Subdomain *sub = dec->subdomains; sub < dec->subdomains + dec->subdomain_count; sub++)
    for (int32_t j = 0; j < sub->glob_count; j++)
      for (int32_t i = 0, size = dec->globs[sub->globs[j]].size; i < size; i++, start++)
        start[1] = start[0] + (glob_has_block(blocks, sub->globs[j]) ? size : 1);
  return STBDDC_OK;
}

stbddc_status weights_create(const LocalSystem *system, const Deluxe *deluxe, const Options *options, Weights *weights)
{
  const Decomposition *dec = system->decomposition;
  Runtime *rt = dec->grid->rt;
  SCOPED double *own = NULL, *sum = NULL, *values = NULL;
  ALLOCATE(rt, own, dec->slot_count);
  ALLOCATE(rt, sum, dec->interface);
  TRY(create_split(&deluxe->blocks, &weights->split));
  ALLOCATE(rt, values, sparse_count(&weights->split));
  Sparse average_transposed = weights->split;
  average_transposed.values = values;
  Job job = {system, deluxe, options, own, sum, &weights->split, &average_transposed};

  TRY(parallel_for(rt, dec->subdomain_count, fill_diagonal, &job));
  lanes_multiply(rt, &dec->slot_sum, 1, own, 1, SET, sum, 1);
  TRY(exchange_combine_once(&dec->interface_plan, COMBINE_SUM, 1, sum));
  TRY(parallel_for(rt, dec->subdomain_count, fill_weights, &job));
  return sparse_transpose(rt, &average_transposed, &weights->average);
}

void weights_free(Weights *weights)
{
  sparse_free(&weights->split);
  sparse_free(&weights->average);
}
