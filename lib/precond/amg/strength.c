#include "precond/amg/strength.h"
#include "base/parallel.h"
#include "linalg/row_builder.h"

/* A strong coupling has at least this part of its row's most negative entry. On stretched squares and cubes, the
 * couplings across the corners have up to a quarter, and must not count. */
static const double STRONG_FROM = 0.3;

typedef struct {
  const SpaceLevel *level;
  const double *components;
  double *thresholds; /* [rows] */
  int32_t *strong;    /* each row's directly strong neighbours, which begin at its start in the level's pattern */
  int32_t *ends;      /* [rows]: and end here */
  int32_t *marks;     /* [threads][rows] */
  uint8_t *couplings;
} Strength;

static void strength_free(Strength *job)
{
  RELEASE(job->thresholds, job->strong, job->ends, job->marks);
}

static bool is_neighbour(const Strength *job, int32_t i, int32_t j)
{
  return j != i && job->components[j] == job->components[i];
}

static int32_t chunk_end(const Strength *job, int64_t chunk)
{
  return (int32_t)MIN(job->level->rows.count, (chunk + 1) * SPARSE_CHUNK);
}

static stbddc_status find_thresholds(void *data, int64_t chunk, int thread UNUSED)
{
  const Strength *job = data;
  const Sparse *graph = &job->level->mass.local;
  for (int32_t i = (int32_t)chunk * SPARSE_CHUNK; i < chunk_end(job, chunk); i++) {
    double strongest = 0;
    for (int32_t p = graph->start[i]; p < graph->start[i + 1]; p++)
      strongest = MAX(strongest, is_neighbour(job, i, graph->index[p]) ? -symmetric_stiffness(job->level, p) : 0);
    /* Without a negative entry, K tells nothing, and the pattern decides. */
    job->thresholds[i] = strongest > 0 ? STRONG_FROM * strongest : -INFINITY;
  }
  return STBDDC_OK;
}

static stbddc_status compare_with_thresholds(void *data, int64_t chunk, int thread UNUSED)
{
  const Strength *job = data;
  const Sparse graph = job->level->mass.local;
  for (int32_t i = (int32_t)chunk * SPARSE_CHUNK; i < chunk_end(job, chunk); i++) {
    int32_t end = graph.start[i];
    for (int32_t p = graph.start[i]; p < graph.start[i + 1]; p++) {
      const int32_t j = graph.index[p];
      const double size = -symmetric_stiffness(job->level, p);
      const bool for_row = is_neighbour(job, i, j) & (size >= job->thresholds[i]);
      const bool for_both = for_row & (j < graph.rows && size >= job->thresholds[j]);
      job->couplings[p] = (uint8_t)(for_row + for_both);
      job->strong[end] = j;
      end += for_both;
    }
    job->ends[i] = end;
  }
  return STBDDC_OK;
}

/* Two rows with a common strong neighbour are strongly coupled too, whatever their own entry is. Even on well-shaped
 * cells many entries are small or positive, and without them the aggregates would be far too small. */
static stbddc_status add_indirect_couplings(void *data, int64_t chunk, int thread)
{
  const Strength *job = data;
  const Sparse graph = job->level->mass.local;
  const int32_t *strong = job->strong;
  int32_t *marks = job->marks + (int64_t)thread * graph.rows;
  for (int32_t i = (int32_t)chunk * SPARSE_CHUNK; i < chunk_end(job, chunk); i++) {
    for (int32_t k = graph.start[i]; k < job->ends[i]; k++)
      for (int32_t l = graph.start[strong[k]], end = job->ends[strong[k]]; l < end; l++) marks[strong[l]] = i + 1;
    for (int32_t p = graph.start[i]; p < graph.start[i + 1]; p++) {
      const int32_t j = graph.index[p];
      const bool is_reached = j < graph.rows && (j != i) & (marks[j] == i + 1);
      job->couplings[p] = is_reached ? COUPLING_STRONG : job->couplings[p];
    }
  }
  return STBDDC_OK;
}

stbddc_status strength_classify(const SpaceLevel *level, const double *components, uint8_t *couplings)
{
  Runtime *rt = space_runtime(level);
  const int64_t rows = level->rows.count, chunks = divide_up(rows, SPARSE_CHUNK);
  SCOPED_BY(strength_free) Strength job = {level, components, .couplings = couplings};
  ALLOCATE(rt, job.thresholds, rows);
  ALLOCATE(rt, job.strong, sparse_count(&level->mass.local));
  ALLOCATE(rt, job.ends, rows);
  ALLOCATE(rt, job.marks, rt->threads * rows);
  parallel_for(rt, chunks, find_thresholds, &job);
  parallel_for(rt, chunks, compare_with_thresholds, &job);
  return parallel_for(rt, chunks, add_indirect_couplings, &job);
}
