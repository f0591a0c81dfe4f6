/* The graph of the DOFs is several times smaller than that of the elements. Its cut is turned into a separator, a layer
 * of DOFs between the parts, and each element then joins the part of its other DOFs. */
#include "base/parallel.h"
#include "linalg/graph.h"
#include "partition/cut.h"

enum { DOFS_IN_CHUNK = 4096, ELEMENTS_IN_CHUNK = 16384, THINNING_SWEEPS = 4 };

bool cut_suits_dofs(const stbddc_mesh *mesh, int32_t part_count)
{
  enum { FEWEST_NODES = 150 };
  return mesh_held_dofs(mesh) / part_count >= (int64_t)FEWEST_NODES * mesh->component_count;
}

typedef struct {
  const stbddc_mesh *mesh;
  Sparse elements_at; /* of each DOF */
  int32_t *marks;     /* [thread][dof_count] */
  int32_t **chunks;   /* the neighbours of each chunk's DOFs */
  int32_t chunk_count;
  Sparse *graph;
} GraphJob;

static void graph_job_free(GraphJob *job)
{
  for (int32_t c = 0; job->chunks && c < job->chunk_count; c++) RELEASE(job->chunks[c]);
  sparse_free(&job->elements_at);
  RELEASE(job->marks, job->chunks);
}

static bool is_hub(const Sparse *elements_at, int32_t dof)
{
  return elements_at->start[dof + 1] - elements_at->start[dof] > MOST_ELEMENTS_AT_DOF;
}

/* Leaves each row's length in the graph's `start`. A hub's mark is INT32_MAX, and another DOF's the last row that has
 * listed it, plus one. A thread may get its chunks in any order. */
static stbddc_status list_neighbours(void *data, int64_t chunk, int thread)
{
  const GraphJob *job = data;
  const stbddc_mesh *mesh = job->mesh;
  const Sparse *at = &job->elements_at;
  const int32_t first = (int32_t)chunk * DOFS_IN_CHUNK, end = first + MIN(DOFS_IN_CHUNK, at->rows - first);
  int32_t *marks = job->marks + (int64_t)thread * at->rows;
  int64_t most = 1, count = 0;
  for (int32_t k = at->start[first]; k < at->start[end]; k++) most += mesh_element_size(mesh, at->index[k]);
  SCOPED int32_t *found = NULL;
  ALLOCATE(handle_runtime(mesh), found, most);
  for (int32_t d = first; d < end; d++) {
    if (is_hub(at, d)) continue;
    const int64_t before = count;
    marks[d] = d + 1;
    for (int32_t k = at->start[d]; k < at->start[d + 1]; k++)
      for (int32_t i = mesh->offsets[at->index[k]], stop = mesh->offsets[at->index[k] + 1]; i < stop; i++) {
        const int32_t other = found[count] = mesh->element_dofs[i];
        const int32_t mark = marks[other];
        count += (mark != d + 1) & (mark != INT32_MAX);
        marks[other] = mark == INT32_MAX ? mark : d + 1;
      }
    job->graph->start[d + 1] = (int32_t)(count - before);
  }
  ALLOCATE(handle_runtime(mesh), job->chunks[chunk], count);
  memcpy(job->chunks[chunk], found, count * sizeof *found);
  return STBDDC_OK;
}

stbddc_status cut_find_dof_graph(const stbddc_mesh *mesh, Sparse *graph)
{
  Runtime *rt = handle_runtime(mesh);
  const int32_t n = mesh_held_dofs(mesh);
  SCOPED_BY(graph_job_free)
  GraphJob job = {.mesh = mesh, .chunk_count = (int32_t)divide_up(n, DOFS_IN_CHUNK), .graph = graph};
  TRY(sparse_transpose(rt, &(Sparse){mesh->element_count, n, mesh->offsets, mesh->element_dofs, NULL},
                       &job.elements_at));
  *graph = (Sparse){.rows = n, .columns = n};
  ALLOCATE(rt, graph->start, n + 1L);
  ALLOCATE(rt, job.chunks, job.chunk_count);
  ALLOCATE(rt, job.marks, (int64_t)rt->threads * n);
  for (int32_t d = 0; d < n; d++)
    for (int64_t thread = 0; is_hub(&job.elements_at, d) && thread < rt->threads; thread++)
      job.marks[thread * n + d] = INT32_MAX;
  TRY(parallel_for(rt, job.chunk_count, list_neighbours, &job));
  for (int32_t d = 0; d < n; d++)
    REQUIRE(rt, !__builtin_add_overflow(graph->start[d], graph->start[d + 1], &graph->start[d + 1]), STBDDC_ERROR_LIMIT,
            "the elements of a rank couple over %d pairs of DOFs; spread the mesh over more ranks", INT32_MAX);
  ALLOCATE(rt, graph->index, graph->start[n]);
  for (int32_t c = 0, first = 0; c < job.chunk_count; c++, first += MIN(DOFS_IN_CHUNK, n - first))
    memcpy(graph->index + graph->start[first], job.chunks[c],
           (graph->start[first + MIN(DOFS_IN_CHUNK, n - first)] - graph->start[first]) * sizeof(int32_t));
  return STBDDC_OK;
}

/* A DOF's label is its part. In the separator it is the complement of the part that it came from, and so negative. */
static void mark_separator(const Sparse *graph, const int32_t *part, int32_t *label)
{
  for (int32_t i = 0; i < graph->rows; i++) {
    int32_t lowest = graph->start[i] == graph->start[i + 1] ? -1 : part[i];
    for (int32_t p = graph->start[i]; p < graph->start[i + 1]; p++) lowest = MIN(lowest, part[graph->index[p]]);
    label[i] = lowest < part[i] ? ~part[i] : part[i];
  }
}

/* A DOF leaves the separator for a part if that draws at most one neighbour from the other parts into it. */
static void thin_at(const Sparse *graph, int32_t i, int32_t *label, int32_t *sizes, int32_t *counts)
{
  int32_t all = 0, best = -1;
  for (int32_t p = graph->start[i]; p < graph->start[i + 1]; p++) {
    const int32_t part = label[graph->index[p]];
    if (part < 0) continue;
    all++;
    counts[part]++;
    if (best < 0 || counts[part] > counts[best] || (counts[part] == counts[best] && sizes[part] < sizes[best]))
      best = part;
  }
  const bool leaves = best >= 0 && all - counts[best] <= 1;
  for (int32_t p = graph->start[i]; p < graph->start[i + 1]; p++) {
    int32_t *other = &label[graph->index[p]];
    if (*other < 0) continue;
    counts[*other] = 0;
    if (!leaves || *other == best) continue;
    sizes[*other]--;
    *other = ~*other;
  }
  if (leaves) sizes[label[i] = best]++;
}

static stbddc_status thin_separator(Runtime *rt, const Sparse *graph, int32_t part_count, int32_t *label)
{
  SCOPED int32_t *sizes = NULL, *counts = NULL;
  ALLOCATE(rt, sizes, part_count);
  ALLOCATE(rt, counts, part_count);
  for (int32_t i = 0; i < graph->rows; i++)
    if (label[i] >= 0) sizes[label[i]]++;
  for (int sweep = 0; sweep < THINNING_SWEEPS; sweep++)
    for (int32_t i = 0; i < graph->rows; i++)
      if (label[i] < 0) thin_at(graph, i, label, sizes, counts);
  return STBDDC_OK;
}

/* An element that lies in the separator goes to the part that most of its DOFs border on. */
static int32_t vote(const stbddc_mesh *mesh, const Sparse *graph, const int32_t *label, int32_t e, int32_t *votes,
                    int32_t *voter)
{
  int32_t best = ~label[mesh->element_dofs[mesh->offsets[e]]];
  for (int pass = 0; pass < 2; pass++)
    for (int32_t k = mesh->offsets[e]; k < mesh->offsets[e + 1]; k++)
      for (int32_t i = mesh->element_dofs[k], p = graph->start[i]; p < graph->start[i + 1]; p++) {
        const int32_t part = label[graph->index[p]];
        if (part < 0) continue;
        votes[part] = pass ? 0 : votes[part] + (voter[part] != k + 1);
        voter[part] = k + 1;
        if (!pass && (votes[part] > votes[best] || (votes[part] == votes[best] && part < best))) best = part;
      }
  return best;
}

typedef struct {
  const stbddc_mesh *mesh;
  const Sparse *graph;
  const int32_t *label;
  int32_t part_count;
  int32_t *part;
} Assignment;

static stbddc_status assign_elements(void *data, int64_t chunk, int thread UNUSED)
{
  const Assignment *job = data;
  const stbddc_mesh *mesh = job->mesh;
  SCOPED int32_t *votes = NULL;
  ALLOCATE(handle_runtime(mesh), votes, 2L * job->part_count);
  const int32_t end = (int32_t)MIN((chunk + 1) * ELEMENTS_IN_CHUNK, mesh->element_count);
  for (int32_t e = (int32_t)chunk * ELEMENTS_IN_CHUNK; e < end; e++) {
    int32_t highest = -1;
    for (int32_t k = mesh->offsets[e]; k < mesh->offsets[e + 1]; k++)
      highest = MAX(highest, job->label[mesh->element_dofs[k]]);
    job->part[e] = highest >= 0 ? highest : vote(mesh, job->graph, job->label, e, votes, votes + job->part_count);
  }
  return STBDDC_OK;
}

/* Thinning knows nothing of weights, so a weighted graph goes without. */
stbddc_status cut_by_dofs(const stbddc_mesh *mesh, const WeightedGraph *graph, int32_t part_count, int32_t *part)
{
  Runtime *rt = handle_runtime(mesh);
  SCOPED int32_t *part_of_dof = NULL, *label = NULL;
  ALLOCATE(rt, part_of_dof, mesh->dof_count);
  ALLOCATE(rt, label, mesh->dof_count);
  TRY(graph_partition_weighted(rt, graph, part_count, part_of_dof));
  mark_separator(&graph->edges, part_of_dof, label);
  if (!graph->weights) TRY(thin_separator(rt, &graph->edges, part_count, label));
  return parallel_for(rt, divide_up(mesh->element_count, ELEMENTS_IN_CHUNK), assign_elements,
                      &(Assignment){mesh, &graph->edges, label, part_count, part});
}
