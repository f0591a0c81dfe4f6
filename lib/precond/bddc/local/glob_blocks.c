#include "precond/bddc/local/glob_blocks.h"
#include "linalg/lanes.h"

static stbddc_status create_plan(GlobBlocks *blocks)
{
  const Decomposition *dec = blocks->decomposition;
  SCOPED_BY(exchange_plan_free) ExchangePlan of_globs = {0};
  SCOPED int32_t *glob_at = NULL;
  ALLOCATE(dec->grid->rt, glob_at, dec->interface);
  for (int32_t i = 0; i < dec->interface; i++) glob_at[i] = -1;
  for (int32_t g = 0; g < dec->glob_count; g++) glob_at[dec->globs[g].first] = g;
  TRY(shared_rows_select(&dec->interface_plan, glob_at, 0, dec->glob_count, &of_globs));
  ExchangePlan *plan = &blocks->plan;
  *plan = (ExchangePlan){.grid = of_globs.grid, .comm = of_globs.comm};
  for (int32_t i = 0; i < of_globs.sources.count; i++) {
    const Segment run = of_globs.sources.segments[i];
    const int64_t first = blocks->start[run.first];
    TRY(exchange_plan_add(plan, &plan->sources, run.rank, first, blocks->start[run.first + run.count] - first));
  }
  plan->targets = plan->sources;
  return STBDDC_OK;
}

stbddc_status glob_blocks_create(const Decomposition *dec, const bool *is_chosen, GlobBlocks *blocks)
{
  *blocks = (GlobBlocks){.decomposition = dec};
  ALLOCATE(dec->grid->rt, blocks->start, dec->glob_count + 1);
  ALLOCATE(dec->grid->rt, blocks->own_start, dec->subdomain_count + 1);
  for (int32_t g = 0; g < dec->glob_count; g++)
    blocks->start[g + 1] = blocks->start[g] + (is_chosen[g] ? (int64_t)dec->globs[g].size * dec->globs[g].size : 0);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    blocks->own_start[s + 1] = blocks->own_start[s];
    for (GlobPlace at = {0}; glob_blocks_next(blocks, s, &at);) blocks->own_start[s + 1] += at.size * at.size;
  }
  return create_plan(blocks);
}

void glob_blocks_free(GlobBlocks *blocks)
{
  RELEASE(blocks->start, blocks->own_start);
  exchange_plan_free(&blocks->plan);
}

bool glob_blocks_next(const GlobBlocks *blocks, int64_t s, GlobPlace *place)
{
  const Subdomain *sub = &blocks->decomposition->subdomains[s];
  place->own = place->size ? place->own + place->size * place->size : blocks->own_start[s];
  for (place->number += place->size > 0; place->number < sub->glob_count; place->number++) {
    place->first += place->size;
    place->glob = sub->globs[place->number];
    place->size = blocks->decomposition->globs[place->glob].size;
    place->sum = blocks->start[place->glob];
    if (glob_has_block(blocks, place->glob)) return true;
  }
  return false;
}

stbddc_status glob_blocks_allocate_own(const GlobBlocks *blocks, double **own)
{
  ALLOCATE(blocks->decomposition->grid->rt, *own, blocks->own_start[blocks->decomposition->subdomain_count]);
  return STBDDC_OK;
}

stbddc_status glob_blocks_sum(const GlobBlocks *blocks, const double *own, double **sums)
{
  const Decomposition *dec = blocks->decomposition;
  ALLOCATE(dec->grid->rt, *sums, blocks->start[dec->glob_count]);
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    for (GlobPlace at = {0}; glob_blocks_next(blocks, s, &at);)
      for (int64_t i = 0; i < at.size * at.size; i++) (*sums)[at.sum + i] += own[at.own + i];
  return exchange_combine_once(&blocks->plan, COMBINE_SUM, 1, *sums);
}

/* Columns of the identity that go through the map together, whatever their globs. */
typedef struct {
  int count;
  GlobPlace places[MAX_WIDTH];
  int64_t columns[MAX_WIDTH]; /* within the glob */
} Batch;

static void sample_batch(const Batch *batch, int64_t shared, SharedMap map, const void *data, double *x, double *own)
{
  const int width = lanes_width(batch->count);
  memset(x, 0, shared * width * sizeof *x);
  for (int lane = 0; lane < batch->count; lane++)
    x[(batch->places[lane].first + batch->columns[lane]) * width + lane] = 1;
  map(data, width, x);
  for (int lane = 0; lane < batch->count; lane++) {
    const GlobPlace *at = &batch->places[lane];
    for (int64_t i = 0; i < at->size; i++)
      own[at->own + i * at->size + batch->columns[lane]] = x[(at->first + i) * width + lane];
  }
}

void glob_blocks_sample(const GlobBlocks *blocks, int64_t s, SharedMap map, const void *data, double *x, double *own)
{
  const int64_t shared = blocks->decomposition->subdomains[s].shared;
  Batch batch = {0};
  for (GlobPlace at = {0}; glob_blocks_next(blocks, s, &at);)
    for (int64_t column = 0; column < at.size; column++) {
      batch.places[batch.count] = at;
      batch.columns[batch.count++] = column;
      if (batch.count < MAX_WIDTH) continue;
      sample_batch(&batch, shared, map, data, x, own);
      batch.count = 0;
    }
  if (batch.count) sample_batch(&batch, shared, map, data, x, own);
}

stbddc_status globs_agree(const Decomposition *dec, double *by_glob)
{
  SCOPED double *rows = NULL;
  ALLOCATE(dec->grid->rt, rows, dec->interface);
  for (int32_t g = 0; g < dec->glob_count; g++) rows[dec->globs[g].first] = by_glob[g];
  TRY(exchange_combine_once(&dec->interface_plan, COMBINE_MAX, 1, rows));
  for (int32_t g = 0; g < dec->glob_count; g++) by_glob[g] = rows[dec->globs[g].first];
  return STBDDC_OK;
}

stbddc_status globs_take_greatest(const Decomposition *dec, const double *by_subdomain, double *by_glob)
{
  for (int32_t g = 0; g < dec->glob_count; g++) by_glob[g] = -INFINITY;
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    for (int32_t j = 0; j < dec->subdomains[s].glob_count; j++)
      by_glob[dec->subdomains[s].globs[j]] = fmax(by_glob[dec->subdomains[s].globs[j]], by_subdomain[s]);
  TRY(globs_agree(dec, by_glob));
  comm_max(dec->grid->time, dec->glob_count, by_glob);
  return STBDDC_OK;
}
