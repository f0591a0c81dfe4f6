#include "problem/survey.h"

enum {
  BATCH = 64,      /* elements */
  RUN_LENGTH = 512 /* DOFs: about a subdomain, so that a few slivers do not decide */
};
/* Entries of an element that differ by less, against its diagonal, are equal but for rounding. */
static const double ASYMMETRY = 1e-12;

static bool add_element(const stbddc_mesh *mesh, int32_t e, const double *matrix, double *diagonal)
{
  const int64_t size = mesh_element_size(mesh, e);
  bool is_symmetric = true;
  for (int64_t i = 0; i < size; i++) {
    diagonal[mesh->element_dofs[mesh->offsets[e] + i]] += matrix[i * size + i];
    for (int64_t j = 0; j < i; j++)
      is_symmetric &= fabs(matrix[i * size + j] - matrix[j * size + i]) <=
                      ASYMMETRY * (fabs(matrix[i * size + i]) + fabs(matrix[j * size + j]));
  }
  return is_symmetric;
}

/* The ranks share out the elements of a whole mesh. */
static stbddc_status find_diagonal(const stbddc_operator *op, const Term *term, Moment moment, double *diagonal,
                                   bool *is_symmetric)
{
  const stbddc_mesh *mesh = op->mesh;
  const Grid *grid = handle_grid(op);
  const int64_t part = mesh->whole ? grid->space_rank : 0, parts = mesh->whole ? grid->space_size : 1;
  *is_symmetric = !term_is_assembled(term) || sparse_is_symmetric(&term->stored->matrix);
  for (int32_t d = 0; term_is_assembled(term) && !part && d < mesh->dof_count; d++) {
    const int32_t place = sparse_find(&term->stored->matrix, d, d);
    diagonal[d] = place < 0 ? 0 : term->stored->matrix.values[place];
  }
  for (int64_t first = part * BATCH; term->by_elements && first < mesh->element_count; first += parts * BATCH) {
    const int32_t count = (int32_t)MIN(BATCH, mesh->element_count - first);
    int32_t elements[BATCH];
    int64_t numbers[BATCH], start[BATCH + 1] = {0};
    for (int32_t k = 0; k < count; k++) {
      const int64_t size = mesh_element_size(mesh, elements[k] = (int32_t)first + k);
      start[k + 1] = start[k] + size * size;
    }
    SCOPED double *values = NULL;
    ALLOCATE(grid->rt, values, start[count]);
    TRY(query_elements(op, term, moment, true, count, elements, numbers, values));
    for (int32_t k = 0; k < count; k++) *is_symmetric &= add_element(mesh, elements[k], values + start[k], diagonal);
  }
  return STBDDC_OK;
}

stbddc_status survey_matrices(const stbddc_operator *op, Moment moment, Survey *survey)
{
  const Grid *grid = handle_grid(op);
  const int32_t n = op->mesh->dof_count;
  SCOPED double *mass = NULL, *stiffness = NULL;
  ALLOCATE(grid->rt, mass, n);
  ALLOCATE(grid->rt, stiffness, n);
  *survey = (Survey){0};
  TRY(find_diagonal(op, &op->mass, moment, mass, &survey->is_symmetric));
  TRY(find_diagonal(op, &op->stiffness, moment, stiffness, &survey->is_symmetric));
  TRY(grid_checkpoint(grid));
  if (op->mesh->whole) comm_sum(grid->space, n, mass), comm_sum(grid->space, n, stiffness);
  for (int32_t first = 0; first < n; first += MIN(RUN_LENGTH, n - first)) {
    double m = 0, k = 0;
    for (int32_t d = first; d < n && d - first < RUN_LENGTH; d++) m += fabs(mass[d]), k += fabs(stiffness[d]);
    survey->stiffness_ratio = fmax(survey->stiffness_ratio, m > 0 ? moment.dt * k / m : INFINITY);
  }
  comm_max(grid->world, 1, &survey->stiffness_ratio);
  survey->is_symmetric = !comm_any(grid->world, !survey->is_symmetric);
  return STBDDC_OK;
}
