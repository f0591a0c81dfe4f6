#include "linalg/graph.h"
#include "base/buckets.h"
#include <metis.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/select.h>

/* A graph without loops in METIS's own integers, and room for its results. */
typedef struct {
  idx_t size, part_count; /* no parts: a separator is wanted */
  idx_t *start, *neighbours;
  idx_t *weights, *sizes; /* may be NULL */
  idx_t *result;
} Job;

static void job_free(Job *job)
{
  RELEASE(job->start, job->neighbours, job->weights, job->sizes, job->result);
}

/* METIS sums the weights in its own integers, so they are divided by this. */
static int64_t weight_unit(const WeightedGraph *graph)
{
  int64_t total = 0;
  for (int32_t k = 0; k < sparse_count(&graph->edges); k++) total += graph_weight(graph, k);
  return 1 + total / (INT32_MAX / 4);
}

static stbddc_status job_create(Runtime *rt, const WeightedGraph *graph, Job *job)
{
  const Sparse *edges = &graph->edges;
  const int64_t unit = weight_unit(graph);
  job->size = edges->rows;
  ALLOCATE(rt, job->start, (int64_t)edges->rows + 1);
  ALLOCATE(rt, job->neighbours, sparse_count(edges));
  ALLOCATE(rt, job->result, edges->rows);
  if (graph->weights) ALLOCATE(rt, job->weights, sparse_count(edges));
  if (graph->sizes) ALLOCATE(rt, job->sizes, edges->rows);
  for (int32_t i = 0, count = 0; i < edges->rows; job->start[++i] = count) {
    if (graph->sizes) job->sizes[i] = graph->sizes[i];
    for (int32_t k = edges->start[i]; k < edges->start[i + 1]; k++) {
      if (edges->index[k] == i) continue;
      if (graph->weights) job->weights[count] = (idx_t)divide_up(graph->weights[k], unit);
      job->neighbours[count++] = edges->index[k];
    }
  }
  return STBDDC_OK;
}

/* Bisection leaves fewer small parts empty or in pieces; the k-way method is faster on large ones. */
enum { SMALL_PART = 200, FEW_PARTS = 8 };

static int call_metis(Job *job)
{
  idx_t options[METIS_NOPTIONS], constraints = 1, cut = 0;
  METIS_SetDefaultOptions(options);
  options[METIS_OPTION_SEED] = 1;
  if (job->part_count == 0)
    return METIS_ComputeVertexSeparator(&job->size, job->start, job->neighbours, NULL, options, &cut, job->result);
  const bool bisect = job->part_count <= FEW_PARTS || job->size / job->part_count < SMALL_PART;
  return (bisect ? METIS_PartGraphRecursive
                 : METIS_PartGraphKway)(&job->size, &constraints, job->start, job->neighbours, job->sizes, NULL,
                                        job->weights, &job->part_count, NULL, NULL, options, &cut, job->result);
}

/* METIS takes SIGTERM for an error of its own, and jumps out of whatever it was in, even with a lock held. So the
 * calling thread blocks it, and for the sake of the others a watcher puts the host's handler back. */
typedef struct {
  struct sigaction action;
  sigset_t mask;
  pthread_t watcher;
  bool is_watched, is_over;
} SigtermGuard;

static void *watch_handler(void *data)
{
  SigtermGuard *guard = data;
  while (!__atomic_load_n(&guard->is_over, __ATOMIC_RELAXED)) {
    select(0, NULL, NULL, NULL, &(struct timeval){.tv_usec = 100});
    sigaction(SIGTERM, &guard->action, NULL);
  }
  return NULL;
}

static void guard_begin(const Job *job, SigtermGuard *guard)
{
  enum { WORTH_A_THREAD = 1000 }; /* fewer vertices are cut in about a millisecond */
  sigset_t sigterm;
  sigemptyset(&sigterm);
  sigaddset(&sigterm, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &sigterm, &guard->mask);
  sigaction(SIGTERM, NULL, &guard->action);
  /* For a separator, METIS sets no handlers. */
  guard->is_watched =
      job->part_count && job->size >= WORTH_A_THREAD && !pthread_create(&guard->watcher, NULL, watch_handler, guard);
}

static void guard_end(SigtermGuard *guard)
{
  sigaction(SIGTERM, &guard->action, NULL);
  __atomic_store_n(&guard->is_over, true, __ATOMIC_RELAXED);
  if (guard->is_watched) pthread_join(guard->watcher, NULL);
  pthread_sigmask(SIG_SETMASK, &guard->mask, NULL);
}

/* METIS also reseeds rand(), and puts signal handlers back without their flags. */
static int call_metis_and_restore(Job *job)
{
  SCOPED_BY(guard_end) SigtermGuard guard = {0};
  guard_begin(job, &guard);
  struct sigaction on_abort;
  sigaction(SIGABRT, NULL, &on_abort);
  int32_t own_state[32];
  char *host_state = initstate(1, (char *)own_state, sizeof own_state);
  const int status = call_metis(job);
  setstate(host_state);
  sigaction(SIGABRT, &on_abort, NULL);
  return status;
}

/* METIS prints or aborts when it runs out of memory, so ask first for what it is likely to need. */
static bool memory_suffices(const Job *job)
{
  return memory_can_get((10 * (int64_t)job->start[job->size] + 50 * (int64_t)job->size) * (int64_t)sizeof(idx_t));
}

static stbddc_status run(Runtime *rt, const WeightedGraph *weighted, int32_t part_count, int32_t *result)
{
  const Sparse *graph = &weighted->edges;
  SCOPED_BY(job_free) Job job = {.part_count = part_count};
  TRY(job_create(rt, weighted, &job));
  if (job.start[job.size] == 0) {
    for (int64_t i = 0; i < graph->rows; i++) result[i] = (int32_t)(i * MAX(part_count, 2) / graph->rows);
    return STBDDC_OK;
  }
  int status = METIS_OK;
#pragma omp critical(stbddc_metis)
  status = memory_suffices(&job) ? call_metis_and_restore(&job) : METIS_ERROR_MEMORY;
  REQUIRE(rt, status != METIS_ERROR_MEMORY, STBDDC_ERROR_MEMORY, "out of memory while cutting a graph of %d vertices",
          graph->rows);
  REQUIRE(rt, status == METIS_OK, STBDDC_ERROR_INTERNAL, "METIS failed on a graph of %d vertices with status %d",
          graph->rows, status);
  for (int32_t i = 0; i < graph->rows; i++) result[i] = (int32_t)job.result[i];
  return STBDDC_OK;
}

/* METIS gets about so many vertices for each part, and is given a graph as it is up to the second number. */
enum { VERTICES_IN_PART = 24, SMALL_GRAPH = 4000 };

// NOLINTNEXTLINE(misc-no-recursion): each level has at most half the vertices
static stbddc_status partition_by_levels(Runtime *rt, const WeightedGraph *graph, int64_t total, int32_t part_count,
                                         int32_t *part)
{
  const int32_t count = graph->edges.rows;
  const int64_t wanted = MAX(SMALL_GRAPH, (int64_t)VERTICES_IN_PART * part_count);
  if (count < 3 * wanted) return run(rt, graph, part_count, part);
  SCOPED_BY(weighted_graph_free) WeightedGraph coarse = {0};
  SCOPED int32_t *coarse_part = NULL;
  TRY(graph_coarsen(rt, graph, (int32_t)(total / wanted), part, &coarse));
  if (coarse.edges.rows > count / 2 || coarse.edges.rows < wanted / 4) return run(rt, graph, part_count, part);
  ALLOCATE(rt, coarse_part, coarse.edges.rows);
  TRY(partition_by_levels(rt, &coarse, total, part_count, coarse_part));
  for (int32_t i = 0; i < count; i++) part[i] = coarse_part[part[i]];
  return graph_refine(rt, graph, part_count, part);
}

stbddc_status graph_partition_weighted(Runtime *rt, const WeightedGraph *graph, int32_t part_count, int32_t *part)
{
  const int32_t count = graph->edges.rows;
  REQUIRE(rt, part_count > 0, STBDDC_ERROR_ARGUMENT, "cannot cut a graph into %d parts", part_count);
  /* METIS crashes on one part, and prints if it has more parts than vertices. */
  if (part_count > 1 && part_count < count) return partition_by_levels(rt, graph, count, part_count, part);
  for (int32_t i = 0; i < count; i++) part[i] = part_count == 1 ? 0 : i;
  return STBDDC_OK;
}

stbddc_status graph_partition(Runtime *rt, const Sparse *graph, int32_t part_count, int32_t *part)
{
  return graph_partition_weighted(rt, &(WeightedGraph){.edges = *graph}, part_count, part);
}

stbddc_status graph_split_parts(Runtime *rt, const Sparse *graph, int32_t *part, int32_t *part_count)
{
  SCOPED_BY(buckets_free) Buckets members = {0};
  SCOPED int32_t *piece = NULL; /* plus one */
  SCOPED int32_t *queue = NULL;
  int32_t parts = 0;
  for (int32_t i = 0; i < graph->rows; i++) parts = MAX(parts, part[i] + 1);
  TRY(buckets_create(rt, parts, graph->rows, part, &members));
  ALLOCATE(rt, piece, graph->rows);
  ALLOCATE(rt, queue, graph->rows);
  *part_count = 0;
  for (int32_t k = 0; k < members.start[parts]; k++) {
    if (piece[members.items[k]]) continue;
    piece[queue[0] = members.items[k]] = ++*part_count;
    for (int32_t next = 0, queued = 1; next < queued; next++)
      for (int32_t i = queue[next], p = graph->start[i]; p < graph->start[i + 1]; p++)
        if (!piece[graph->index[p]] && part[graph->index[p]] == part[i])
          piece[queue[queued++] = graph->index[p]] = *part_count;
  }
  for (int32_t i = 0; i < graph->rows; i++) part[i] = piece[i] - 1;
  return STBDDC_OK;
}

stbddc_status graph_separate(Runtime *rt, const Sparse *graph, int32_t *side)
{
  return run(rt, &(WeightedGraph){.edges = *graph}, 0, side);
}
