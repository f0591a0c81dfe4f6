/* Guesses whether a mesh has three dimensions, which decides how much its factors fill in. */
#include "mesh/mesh.h"

/* A DOF of a plane mesh lies in at most six elements on average, and one of a solid mesh in at least seven. */
static const double MOST_ELEMENTS_IN_PLANE = 6.5;
/* Going from two to four layers of neighbours multiplies the DOFs by 3.1 to 3.6 in a plane, and by 5 to 7 in a solid.
 */
static const double MOST_GROWTH_IN_PLANE = 4.4;
enum { INNER_LAYERS = 2, OUTER_LAYERS = 4, SAMPLES = 16 };

/* Of some sampled DOFs, the one with the most neighbours is taken to lie away from the boundary. */
static stbddc_status measure_growth(Runtime *rt, const Sparse *graph, double *growth)
{
  SCOPED int32_t *seen_by = NULL, *queue = NULL;
  ALLOCATE(rt, seen_by, graph->rows);
  ALLOCATE(rt, queue, graph->rows);
  for (int32_t sample = 1, most = 0; graph->rows && sample <= SAMPLES; sample++) {
    int32_t count = 1, inner = 1;
    queue[0] = (int32_t)(hash_integer((uint64_t)sample) % (uint64_t)graph->rows);
    seen_by[queue[0]] = sample;
    for (int32_t layer = 1, next = 0; layer <= OUTER_LAYERS; layer++) {
      for (const int32_t end = count; next < end; next++)
        for (int32_t p = graph->start[queue[next]]; p < graph->start[queue[next] + 1]; p++)
          if (seen_by[graph->index[p]] != sample) seen_by[queue[count++] = graph->index[p]] = sample;
      if (layer == INNER_LAYERS) inner = count;
    }
    if (count > most) most = count, *growth = (double)count / inner;
  }
  return STBDDC_OK;
}

stbddc_status mesh_is_solid(const stbddc_mesh *mesh, bool *is_solid)
{
  const Grid *grid = handle_grid(mesh);
  double growth = 0;
  if (!mesh->dimension && mesh->graph.start) TRY(measure_growth(grid->rt, &mesh->graph, &growth));
  TRY(grid_checkpoint(grid));
  if (mesh->dimension) *is_solid = mesh->dimension == 3;
  else if (mesh->graph.start) *is_solid = comm_any(grid->world, growth > MOST_GROWTH_IN_PLANE);
  else
    *is_solid = (double)mesh_sum(mesh, mesh->offsets[mesh->element_count]) >
                MOST_ELEMENTS_IN_PLANE * (double)mesh_sum(mesh, mesh->dof_count);
  return STBDDC_OK;
}
