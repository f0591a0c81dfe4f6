/* A cut across strong couplings, as through the thickness of a sheet, needs a primal constraint for each coupling that
 * it severs. A cut along them needs few. */
#include "partition/cut.h"

/* The weight of the strongest coupling of a DOF, against 1 for none. */
static const double HEAVIEST = 1000;
/* A cut that follows the couplings is longer and more ragged, so it must sever at most this part of the other's weight.
 */
static const double LEAST_GAIN = 0.5;

static double pull(const Sparse *stiffness, int32_t i, int32_t j)
{
  const int32_t place = sparse_find(stiffness, i, j);
  return place < 0 ? 0 : fmax(0, -stiffness->values[place]);
}

/* A positive entry is no coupling. In a stretched bilinear cell the diagonals have a quarter of the strong entry,
 * however weak the other direction is, and the cube of the ratio makes them count for little. A flow pulls one way
 * only. It is no reason to avoid a cut, and beside it the diffusion that remains is weak. */
static stbddc_status weigh_edges(Runtime *rt, const Sparse *stiffness, WeightedGraph *graph)
{
  const Sparse *edges = &graph->edges;
  SCOPED double *pulls = NULL, *strongest = NULL;
  ALLOCATE(rt, pulls, sparse_count(edges));
  ALLOCATE(rt, strongest, edges->rows);
  ALLOCATE(rt, graph->weights, sparse_count(edges));
  for (int32_t i = 0; i < edges->rows; i++)
    for (int32_t p = edges->start[i]; p < edges->start[i + 1]; p++) {
      const double forth = pull(stiffness, i, edges->index[p]), back = pull(stiffness, edges->index[p], i);
      pulls[p] = fmin(forth, back);
      strongest[i] = fmax(strongest[i], fmax(forth, back));
    }
  for (int32_t i = 0; i < edges->rows; i++)
    for (int32_t p = edges->start[i]; p < edges->start[i + 1]; p++) {
      const double ratio = pulls[p] / fmax(strongest[i], strongest[edges->index[p]]);
      graph->weights[p] = 1 + (ratio > 0 ? (int32_t)(HEAVIEST * ratio * ratio * ratio) : 0);
    }
  return STBDDC_OK;
}

/* A shared DOF counts with the highest of its parts. */
static stbddc_status weigh_cut(const stbddc_mesh *mesh, const WeightedGraph *graph, const int32_t *part, double *weight)
{
  SCOPED int32_t *highest = NULL;
  ALLOCATE(handle_runtime(mesh), highest, mesh->dof_count);
  for (int32_t e = 0; e < mesh->element_count; e++)
    for (int32_t k = mesh->offsets[e]; k < mesh->offsets[e + 1]; k++)
      highest[mesh->element_dofs[k]] = MAX(highest[mesh->element_dofs[k]], part[e]);
  for (int32_t i = 0; i < graph->edges.rows; i++)
    for (int32_t p = graph->edges.start[i]; p < graph->edges.start[i + 1]; p++)
      *weight += highest[graph->edges.index[p]] < highest[i] ? graph->weights[p] : 0;
  return STBDDC_OK;
}

stbddc_status cut_along_couplings(const stbddc_mesh *mesh, const Sparse *stiffness, int32_t part_count, int32_t *part)
{
  Runtime *rt = handle_runtime(mesh);
  SCOPED_BY(weighted_graph_free) WeightedGraph graph = {0};
  SCOPED int32_t *other = NULL;
  if (part_count <= 1 || !cut_suits_dofs(mesh, part_count)) return STBDDC_OK;
  ALLOCATE(rt, other, mesh->element_count);
  TRY(cut_find_dof_graph(mesh, &graph.edges));
  TRY(weigh_edges(rt, stiffness, &graph));
  TRY(cut_by_dofs(mesh, &graph, part_count, other));
  double before = 0, after = 0;
  TRY(weigh_cut(mesh, &graph, part, &before));
  TRY(weigh_cut(mesh, &graph, other, &after));
  if (after < LEAST_GAIN * before) memcpy(part, other, mesh->element_count * sizeof *part);
  return STBDDC_OK;
}
