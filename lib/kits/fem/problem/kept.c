#include "kits/fem/problem/kept.h"
#include <string.h>

typedef struct FemKeptStiffness {
  int64_t stride;
  bool *known;
  double matrices[];
} FemKeptStiffness;

static stbddc_status keep_facet_weights(stbddc_fem_problem *problem)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  const FemIndices *facets = &problem->flux_facets;
  if (problem->facet_weights || !facets->count) return STBDDC_OK;
  for (int64_t f = 0; f < facets->count; f++) {
    const int points = fem_facet_rule(mesh, facets->at[f])->points;
    if (points > problem->facet_points) problem->facet_points = points;
  }
  ALLOCATE(problem->handle.context, problem->facet_weights, facets->count * problem->facet_points);
  for (int64_t f = 0; f < facets->count; f++) {
    FemNodes room;
    fem_map_weights(fem_facet_rule(mesh, facets->at[f]), fem_cell_shape(mesh, facets->at[f] / FACET_STRIDE, &room),
                    &problem->facet_weights[f * problem->facet_points]);
  }
  return STBDDC_OK;
}

static stbddc_status reserve_matrices(stbddc_fem_problem *problem)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  if (problem->kept || fem_dependence(problem, fem_stiffness_terms(problem) | TERM(ROBIN)) != STBDDC_CONSTANT)
    return STBDDC_OK;
  int64_t nodes = 0;
  for (int type = 0; type < TYPE_COUNT; type++)
    if (mesh->elements[type] && mesh->elements[type]->cell.nodes > nodes) nodes = mesh->elements[type]->cell.nodes;
  const size_t size_of_cell = (size_t)(nodes * nodes) * sizeof(double) + sizeof(bool);
  FemKeptStiffness *kept = problem->kept =
      fem_allocate(problem->handle.context, 1, sizeof *kept + (size_t)mesh->cell_count * size_of_cell);
  if (!kept) return STBDDC_ERROR_MEMORY;
  *kept = (FemKeptStiffness){nodes * nodes, (bool *)&kept->matrices[mesh->cell_count * nodes * nodes]};
  return STBDDC_OK;
}

stbddc_status fem_keep_constants(stbddc_fem_problem *problem)
{
  TRY(keep_facet_weights(problem));
  return reserve_matrices(problem);
}

static bool are_known(const FemKeptStiffness *kept, int64_t count, const int64_t *cells)
{
  for (int64_t c = 0; kept && c < count; c++)
    if (!kept->known[cells[c]]) return false;
  return kept;
}

stbddc_status fem_recall_stiffness(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells,
                                   double *values)
{
  FemKeptStiffness *kept = problem->kept;
  const bool recalls = are_known(kept, count, cells);
  if (!recalls) TRY(fem_assemble_stiffness(problem, count, cells, values));
  for (int64_t c = 0; kept && c < count; c++) {
    const size_t n = (size_t)fem_cell_element(problem->mesh, cells[c])->cell.nodes;
    double *matrix = &kept->matrices[cells[c] * kept->stride];
    memcpy(recalls ? values : matrix, recalls ? matrix : values, n * n * sizeof *values);
    kept->known[cells[c]] = true;
    values += n * n;
  }
  return STBDDC_OK;
}

static void apply_kept_matrix(const FemBatch *batch, const FemItem *item)
{
  const FemKeptStiffness *kept = batch->problem->kept;
  fem_add_latent_product(batch, item, &kept->matrices[item->cell * kept->stride]);
}

stbddc_status fem_recall_enthalpy_residual(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells,
                                           double *values)
{
  static const FemForm product = {0, apply_kept_matrix, RESULT_VECTOR, .is_serial = true, .reads_solution = true};
  return are_known(problem->kept, count, cells) ? fem_integrate_cells(problem->batch, &product, count, cells, values)
                                                : fem_assemble_enthalpy_residual(problem, count, cells, values);
}
