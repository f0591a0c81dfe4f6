#include "precond/bddc/local/deluxe.h"
#include "base/parallel.h"
#include "linalg/dense.h"

/* The whole shift of a floating subdomain would make a good conductor outweigh its neighbour on their common constant.
 * This part of it keeps the sum of the blocks regular. */
static const double KEPT_SHIFT = 1e-5;

typedef struct {
  const SchurComplement *schur;
  const Deluxe *deluxe;
} Job;

typedef struct {
  const DirichletStep *step;
  March march;
} Sampler;

static void apply_schur(const void *data, int width, double *x)
{
  const Sampler *sampler = data;
  schur_apply_step(sampler->march.rt, sampler->step, width, sampler->march.packed[1].doubles, x);
}

void deluxe_add_regularisation(const LocalSystem *system, const GlobBlocks *blocks, int64_t s, double *own)
{
  const LocalMatrices *local = &system->matrices[local_system_find(system, s, 0, 0)];
  const Sparse *graph = &local->pattern->graph;
  const double excess =
      needs_floating_shift(&local->scales) ? (1 - KEPT_SHIFT) * FLOATING_SHIFT / (1 + FLOATING_SHIFT) : 0;
  for (GlobPlace at = {0}; local->neumann && glob_blocks_next(blocks, s, &at);) {
    const int64_t first = local->pattern->subdomain->interior + at.first;
    for (int64_t i = 0; i < at.size; i++)
      for (int32_t p = graph->start[first + i]; p < graph->start[first + i + 1]; p++) {
        const int64_t j = graph->index[p] - first;
        if (j >= 0 && j < at.size)
          own[at.own + i * at.size + j] +=
              local->neumann[p] - local->diagonal[p] - (j == i ? excess * local->neumann[p] : 0);
      }
  }
}

/* In a flow, the sum of whole blocks can be nearly singular where each component's is not. */
static void uncouple_components(const GlobBlocks *blocks, int64_t s, double *own)
{
  const Decomposition *dec = blocks->decomposition;
  for (GlobPlace at = {0}; glob_blocks_next(blocks, s, &at);) {
    const int32_t *components = dec->components + dec->interior + dec->globs[at.glob].first;
    for (int64_t i = 0; i < at.size; i++)
      for (int64_t j = 0; j < at.size; j++)
        if (components[i] != components[j]) own[at.own + i * at.size + j] = 0;
  }
}

static stbddc_status fill_own(void *data, int64_t s, int thread)
{
  const Job *job = data;
  const SchurComplement *schur = job->schur;
  const Sampler sampler = {&schur->steps[local_system_find(schur->system, s, 0, 0)],
                           march_prepare(&schur->work->marches, (int32_t)s, 0, thread)};
  glob_blocks_sample(&job->deluxe->blocks, s, apply_schur, &sampler, sampler.march.packed[0].doubles, job->deluxe->own);
  deluxe_add_regularisation(schur->system, &job->deluxe->blocks, s, job->deluxe->own);
  if (!schur->system->frozen->symmetric) uncouple_components(&job->deluxe->blocks, s, job->deluxe->own);
  return STBDDC_OK;
}

static stbddc_status invert_sum(void *data, int64_t g, int thread UNUSED)
{
  const Deluxe *deluxe = data;
  const Decomposition *dec = deluxe->blocks.decomposition;
  const int64_t at = deluxe->blocks.start[g];
  if (!glob_has_block(&deluxe->blocks, g)) return STBDDC_OK;
  memcpy(deluxe->inverses + at, deluxe->sums + at, (deluxe->blocks.start[g + 1] - at) * sizeof(double));
  return dense_invert(dec->grid->rt, dec->globs[g].size, deluxe->inverses + at, "the sum of the deluxe weights");
}

stbddc_status deluxe_create(const SchurComplement *schur, const bool *is_chosen, Deluxe *deluxe)
{
  const Decomposition *dec = schur->system->decomposition;
  Runtime *rt = dec->grid->rt;
  TRY(glob_blocks_create(dec, is_chosen, &deluxe->blocks));
  const int64_t length = deluxe->blocks.start[dec->glob_count];
  if (length) TRY(schur_factor(schur));
  TRY(glob_blocks_allocate_own(&deluxe->blocks, &deluxe->own));
  ALLOCATE(rt, deluxe->inverses, length);
  if (length) TRY(parallel_for(rt, dec->subdomain_count, fill_own, &(Job){schur, deluxe}));
  TRY(glob_blocks_sum(&deluxe->blocks, deluxe->own, &deluxe->sums));
  return length ? parallel_for(rt, dec->glob_count, invert_sum, deluxe) : STBDDC_OK;
}

void deluxe_free(Deluxe *deluxe)
{
  glob_blocks_free(&deluxe->blocks);
  RELEASE(deluxe->own, deluxe->sums, deluxe->inverses);
}
