#include "problem/patterns.h"
#include "base/index_map.h"
#include "base/parallel.h"
#include "linalg/factor.h"

int32_t pattern_spread(const LocalPattern *pattern, int32_t source, int32_t *distance, int32_t *queue)
{
  const Sparse *graph = &pattern->graph;
  int32_t queued = 1, farthest = source;
  queue[0] = source;
  distance[source] = 0;
  for (int32_t next = 0; next < queued; next++)
    for (int32_t i = queue[next], k = graph->start[i]; k < graph->start[i + 1]; k++) {
      if (distance[graph->index[k]] <= distance[i] + 1) continue;
      distance[graph->index[k]] = distance[i] + 1;
      queue[queued++] = graph->index[k];
    }
  for (int32_t i = 0; i < graph->rows; i++)
    if (distance[i] > distance[farthest]) farthest = i;
  return farthest;
}

static stbddc_status measure_diameter(Runtime *rt, LocalPattern *pattern)
{
  const int32_t n = pattern->graph.rows;
  SCOPED int32_t *distance = NULL;
  ALLOCATE(rt, distance, 2 * (int64_t)n);
  for (int32_t sweep = 0, from = 0; n && sweep < 2; sweep++) {
    for (int32_t i = 0; i < n; i++) distance[i] = n;
    from = pattern_spread(pattern, from, distance, distance + n);
    pattern->diameter = MAX(1, distance[from]);
  }
  return STBDDC_OK;
}

/* An entry's anchor is the diagonal, or for another component the row's first entry of that component. */
static stbddc_status choose_anchors(const Decomposition *dec, LocalPattern *pattern)
{
  const Sparse *graph = &pattern->graph;
  const int32_t *dofs = pattern->subdomain->dofs;
  SCOPED int32_t *anchor_of = NULL;
  ALLOCATE(dec->grid->rt, anchor_of, dec->component_count);
  ALLOCATE(dec->grid->rt, pattern->anchors, sparse_count(graph));
  for (int32_t i = 0; i < graph->rows; i++) {
    for (int32_t p = graph->start[i + 1] - 1; p >= graph->start[i]; p--)
      anchor_of[dec->components[dofs[graph->index[p]]]] = graph->index[p];
    anchor_of[dec->components[dofs[i]]] = i;
    for (int32_t p = graph->start[i]; p < graph->start[i + 1]; p++)
      pattern->anchors[p] = anchor_of[dec->components[dofs[graph->index[p]]]];
  }
  return STBDDC_OK;
}

static stbddc_status complete_pattern(Runtime *rt, LocalPattern *pattern)
{
  ALLOCATE(rt, pattern->diagonal, pattern->graph.rows);
  for (int32_t i = 0; i < pattern->graph.rows; i++) pattern->diagonal[i] = sparse_find(&pattern->graph, i, i);
  return measure_diameter(rt, pattern);
}

static stbddc_status create_pattern(void *data, int64_t item, int thread UNUSED)
{
  const LocalPatterns *patterns = data;
  Runtime *rt = patterns->decomposition->grid->rt;
  LocalPattern *pattern = &patterns->patterns[item];
  const Subdomain *sub = pattern->subdomain;
  int64_t entries = 0;
  for (int32_t e = 0; e < sub->element_count; e++)
    entries += (int64_t)(sub->offsets[e + 1] - sub->offsets[e]) * (sub->offsets[e + 1] - sub->offsets[e]);
  ALLOCATE(rt, pattern->places, entries);
  TRY(sparse_from_cliques(rt, sub->total, sub->element_count, sub->offsets, sub->element_dofs, &pattern->graph,
                          pattern->places));
  return complete_pattern(rt, pattern);
}

static stbddc_status list_patterns(const Decomposition *dec, bool sharing, LocalPatterns *patterns)
{
  *patterns = (LocalPatterns){.decomposition = dec, .sharing = sharing};
  ALLOCATE(dec->grid->rt, patterns->patterns, dec->subdomain_count);
  ALLOCATE(dec->grid->rt, patterns->pattern_of, dec->subdomain_count);
  for (int32_t s = 0; s < dec->subdomain_count; s++) {
    const int32_t twin = sharing ? dec->subdomains[s].twin : s;
    patterns->pattern_of[s] = twin == s ? patterns->count : patterns->pattern_of[twin];
    if (twin == s) patterns->patterns[patterns->count++].subdomain = &dec->subdomains[s];
  }
  return STBDDC_OK;
}

stbddc_status patterns_create(const Decomposition *dec, bool sharing, LocalPatterns *patterns)
{
  TRY(list_patterns(dec, sharing, patterns));
  return parallel_for(dec->grid->rt, patterns->count, create_pattern, patterns);
}

/* `local` has 0 for each mesh DOF, before and after. A subdomain's couplings are those of its own rows, as far as it
 * has their other ends; those in lower subdomains it does not have. */
static stbddc_status create_pattern_by_rows(const Decomposition *dec, const Sparse *graph, int32_t *local,
                                            LocalPattern *pattern)
{
  Runtime *rt = dec->grid->rt;
  const Subdomain *sub = pattern->subdomain;
  SCOPED_BY(sparse_free) Sparse unsorted = {0};
  int64_t most = sub->total;
  ALLOCATE(rt, pattern->is_own_row, sub->total);
  for (int32_t e = 0; e < sub->element_count; e++) pattern->is_own_row[sub->element_dofs[sub->offsets[e]]] = true;
  for (int32_t i = 0; i < sub->total; i++) {
    const int32_t row = dec->source[sub->dofs[i]];
    local[row] = i + 1;
    most += graph->start[row + 1] - graph->start[row];
  }
  TRY(sparse_create(rt, sub->total, sub->total, most, false, &unsorted));
  for (int32_t i = 0, end = 0; i < sub->total; unsorted.start[++i] = end) {
    unsorted.index[end++] = i;
    for (int32_t row = dec->source[sub->dofs[i]], p = graph->start[row]; p < graph->start[row + 1]; p++) {
      const int32_t j = local[graph->index[p]] - 1;
      if (j >= 0 && (pattern->is_own_row[i] || pattern->is_own_row[j])) unsorted.index[end++] = j;
    }
  }
  for (int32_t i = 0; i < sub->total; i++) local[dec->source[sub->dofs[i]]] = 0;
  /* The pattern is symmetric, so this only sorts its rows. */
  TRY(sparse_transpose(rt, &unsorted, &pattern->graph));
  return complete_pattern(rt, pattern);
}

typedef struct {
  LocalPatterns *patterns;
  const Sparse *graph;
  int32_t *local; /* [threads][mesh DOFs] */
} ByRows;

static stbddc_status create_by_rows(void *data, int64_t s, int thread)
{
  const ByRows *job = data;
  return create_pattern_by_rows(job->patterns->decomposition, job->graph,
                                job->local + (int64_t)thread * job->graph->rows, &job->patterns->patterns[s]);
}

stbddc_status patterns_create_by_rows(const Decomposition *dec, const Sparse *graph, LocalPatterns *patterns)
{
  Runtime *rt = dec->grid->rt;
  SCOPED int32_t *local = NULL;
  ALLOCATE(rt, local, (int64_t)rt->threads * graph->rows);
  TRY(list_patterns(dec, false, patterns));
  patterns->is_by_rows = true;
  return parallel_for(rt, patterns->count, create_by_rows, &(ByRows){patterns, graph, local});
}

stbddc_status patterns_add_anchors(LocalPatterns *patterns)
{
  for (int32_t i = 0; patterns->decomposition->component_count > 1 && i < patterns->count; i++)
    TRY(choose_anchors(patterns->decomposition, &patterns->patterns[i]));
  return STBDDC_OK;
}

static void forget_orders(LocalPatterns *patterns)
{
  for (int32_t i = 0; i < patterns->count; i++) RELEASE(patterns->patterns[i].order);
}

void patterns_free(LocalPatterns *patterns)
{
  forget_orders(patterns);
  for (int32_t i = 0; i < patterns->count; i++) {
    sparse_free(&patterns->patterns[i].graph);
    RELEASE(patterns->patterns[i].places, patterns->patterns[i].is_own_row, patterns->patterns[i].diagonal,
            patterns->patterns[i].anchors);
  }
  RELEASE(patterns->patterns, patterns->pattern_of);
  *patterns = (LocalPatterns){0};
}

/* Subdomains that differ only in which DOFs are interior, shared or fixed have the same elements once the DOFs are
 * numbered by first use, and then share one ordering. */
typedef struct {
  LocalPatterns *patterns;
  double solves;
  int64_t *start;      /* [count + 1]: of each pattern's part of the next */
  int32_t *renumbered; /* the elements' DOFs, by first use */
  int32_t *original;   /* for each pattern, the first with the same elements */
  int32_t *users;      /* for each original, its subdomains */
} OrderJob;

static void order_job_free(OrderJob *job)
{
  RELEASE(job->start, job->renumbered, job->original, job->users);
}

static bool have_same_elements(const void *data, int32_t a, int32_t b)
{
  const OrderJob *job = data;
  const Subdomain *first = job->patterns->patterns[a].subdomain, *second = job->patterns->patterns[b].subdomain;
  return job->patterns->sharing && first->element_count == second->element_count &&
         !memcmp(first->offsets, second->offsets, (first->element_count + 1) * sizeof(int32_t)) &&
         !memcmp(job->renumbered + job->start[a], job->renumbered + job->start[b],
                 (job->start[a + 1] - job->start[a]) * sizeof(int32_t));
}

static stbddc_status find_originals(Runtime *rt, OrderJob *job)
{
  const LocalPatterns *patterns = job->patterns;
  SCOPED uint64_t *hashes = NULL;
  SCOPED int32_t *number = NULL;
  ALLOCATE(rt, hashes, patterns->count);
  ALLOCATE(rt, number, patterns->decomposition->largest);
  ALLOCATE(rt, job->start, patterns->count + 1);
  ALLOCATE(rt, job->original, patterns->count);
  for (int32_t p = 0; p < patterns->count; p++) {
    const Subdomain *sub = patterns->patterns[p].subdomain;
    job->start[p + 1] = job->start[p] + sub->offsets[sub->element_count];
  }
  ALLOCATE(rt, job->renumbered, job->start[patterns->count]);
  for (int32_t p = 0; p < patterns->count; p++) {
    const int32_t *dofs = patterns->patterns[p].subdomain->element_dofs,
                  places = (int32_t)(job->start[p + 1] - job->start[p]);
    memset(number, 0, patterns->patterns[p].graph.rows * sizeof *number);
    for (int32_t i = 0, used = 0; i < places; i++) {
      if (!number[dofs[i]]) number[dofs[i]] = ++used;
      job->renumbered[job->start[p] + i] = number[dofs[i]];
    }
    hashes[p] = hash_bytes(0, job->renumbered + job->start[p], places * sizeof(int32_t));
  }
  return find_first_equal(rt, patterns->count, hashes, have_same_elements, job, job->original);
}

static stbddc_status order_original(void *data, int64_t item, int thread UNUSED)
{
  const OrderJob *job = data;
  Runtime *rt = job->patterns->decomposition->grid->rt;
  LocalPattern *pattern = &job->patterns->patterns[item];
  ALLOCATE(rt, pattern->order, pattern->graph.rows);
  if (job->original[item] != item || job->patterns->decomposition->grid->time_rank > 0) return STBDDC_OK;
  return ordering_compute(rt, &pattern->graph, job->solves * job->users[item], pattern->order);
}

static stbddc_status copy_order(Runtime *rt, const LocalPattern *original, LocalPattern *pattern)
{
  const Subdomain *from = original->subdomain, *to = pattern->subdomain;
  SCOPED int32_t *match = NULL;
  ALLOCATE(rt, match, to->total);
  for (int32_t i = 0; i < to->offsets[to->element_count]; i++) match[from->element_dofs[i]] = to->element_dofs[i];
  for (int32_t i = 0; i < to->total; i++) pattern->order[i] = match[original->order[i]];
  return STBDDC_OK;
}

static stbddc_status compute_orders(LocalPatterns *patterns, double solves)
{
  const Grid *grid = patterns->decomposition->grid;
  Runtime *rt = grid->rt;
  SCOPED_BY(order_job_free) OrderJob job = {.patterns = patterns, .solves = solves};
  ALLOCATE(rt, job.users, patterns->count);
  TRY(find_originals(rt, &job));
  const int32_t *original = job.original;
  for (int32_t s = 0; s < patterns->decomposition->subdomain_count; s++) job.users[original[patterns->pattern_of[s]]]++;
  TRY(parallel_for(rt, patterns->count, order_original, &job));
  /* Time ranks exchange values in these orders, so the first computes them for all. */
  TRY(grid_checkpoint(grid));
  for (int32_t i = 0; i < patterns->count; i++)
    if (original[i] == i)
      comm_broadcast_indices(grid->time, patterns->patterns[i].graph.rows, patterns->patterns[i].order);
  for (int32_t i = 0; i < patterns->count; i++)
    if (original[i] != i) TRY(copy_order(rt, &patterns->patterns[original[i]], &patterns->patterns[i]));
  return STBDDC_OK;
}

stbddc_status patterns_order(LocalPatterns *patterns, double solves)
{
  if (patterns->is_ordered) return STBDDC_OK;
  const stbddc_status status = grid_agree(patterns->decomposition->grid, compute_orders(patterns, solves));
  if (status) forget_orders(patterns);
  patterns->is_ordered = !status;
  return status;
}

void pattern_order_of_first(const LocalPattern *pattern, int32_t count, int32_t *order)
{
  for (int32_t i = 0; i < pattern->graph.rows; i++)
    if (pattern->order[i] < count) *order++ = pattern->order[i];
}

void pattern_transpose(const LocalPattern *pattern, double *values)
{
  const Sparse *a = &pattern->graph;
  for (int32_t i = 0; i < a->rows; i++)
    for (int32_t p = a->start[i]; p < a->start[i + 1] && a->index[p] < i; p++) {
      const int32_t mirror = sparse_find(a, a->index[p], i);
      SWAP(values[p], values[mirror]);
    }
}
