#include "mesh/condense.h"

/* condensed += weight C' given, with C the rows of `places` from `first` on. */
static void add_condensed(const Sparse *places, int32_t first, int32_t size, double weight, const double *given,
                          double *condensed)
{
  for (int32_t j = 0; j < size; j++)
    for (int32_t k = places->start[first + j]; k < places->start[first + j + 1]; k++)
      condensed[places->index[k]] += weight * places->values[k] * given[j];
}

void constraints_condense(const stbddc_mesh *mesh, bool matrices, int32_t count, const int32_t *elements,
                          const double *given, double *condensed)
{
  const Sparse *places = &mesh->constraints->places;
  for (const int32_t *e = elements; e < elements + count; e++) {
    const int32_t first = mesh->constraints->offsets[*e], size = mesh_given_size(mesh, *e);
    const int64_t row = mesh_element_size(mesh, *e), length = matrices ? row * row : row;
    memset(condensed, 0, length * sizeof *condensed);
    if (!matrices) add_condensed(places, first, size, 1, given, condensed);
    for (int64_t i = 0; matrices && i < size; i++)
      for (int32_t k = places->start[first + i]; k < places->start[first + i + 1]; k++)
        add_condensed(places, first, size, places->values[k], given + i * size, condensed + places->index[k] * row);
    given += mesh_given_values(mesh, *e, matrices);
    condensed += length;
  }
}

static double row_times(const Sparse *a, int32_t row, const double *x)
{
  double sum = 0;
  for (int32_t k = a->start[row]; k < a->start[row + 1]; k++) sum += a->values[k] * x[a->index[k]];
  return sum;
}

void mesh_gather_element(const stbddc_mesh *mesh, int32_t element, const double *by_dof, double *given)
{
  const int32_t *dofs = mesh->element_dofs + mesh->offsets[element], size = mesh_given_size(mesh, element);
  if (!mesh->constraints) {
    for (int32_t i = 0; i < size; i++) given[i] = by_dof[dofs[i]];
    return;
  }
  const Sparse *places = &mesh->constraints->places;
  const int32_t *start = places->start + mesh->constraints->offsets[element];
  for (int32_t i = 0; i < size; i++) {
    given[i] = 0;
    for (int32_t k = start[i]; k < start[i + 1]; k++) given[i] += places->values[k] * by_dof[dofs[places->index[k]]];
  }
}

static int32_t constraint_of_entry(const stbddc_mesh *mesh, int32_t entry)
{
  return mesh->dof_of_entry[entry] < 0 ? index_map_find(&mesh->constraints->labels, mesh->entry_labels[entry]) : -1;
}

void constraints_fill_nodal(const stbddc_mesh *mesh, const double *by_dof, double *nodal)
{
  for (int32_t i = 0; i < mesh->entry_count; i++) {
    const int32_t row = constraint_of_entry(mesh, i);
    if (row >= 0) nodal[i] = row_times(&mesh->constraints->masters, row, by_dof);
  }
}

stbddc_status constraints_add_load(const stbddc_mesh *mesh, bool is_additive, const double *nodal,
                                   const int32_t *dof_of, int32_t end, double *load)
{
  const MeshConstraints *constraints = mesh->constraints;
  const Sparse *masters = &constraints->masters;
  SCOPED bool *is_counted = NULL;
  ALLOCATE(handle_runtime(mesh), is_counted, masters->rows);
  for (int32_t i = 0; i < mesh->entry_count; i++) {
    const int32_t row = constraint_of_entry(mesh, i);
    if (row < 0 || is_counted[row]) continue;
    is_counted[row] = !is_additive;
    const double value = is_additive ? nodal[i] : nodal[i] / constraints->listers[row];
    for (int32_t k = masters->start[row]; k < masters->start[row + 1]; k++) {
      const int32_t d = dof_of[masters->index[k]];
      if (d >= 0 && d < end) load[d] += masters->values[k] * value;
    }
  }
  return STBDDC_OK;
}
