#include "problem/couplings.h"
#include "linalg/dense.h"

enum {
  SAMPLES = 64,         /* elements */
  FEWEST_STRETCHED = 8, /* of those; any mesh has a few slivers */
  LARGEST_SAMPLE = 64,  /* DOFs in an element; larger ones have soft modes whatever their shape */
  BATCH = 512           /* elements */
};
/* An element is stretched if its second eigenvalue is below this part of its mean one. Quadratic tetrahedra of a fair
 * shape come down to 0.05. */
static const double SOFT_MODE = 0.02;
/* Entries that differ by more, against the mean diagonal, show a flow. Its streamline diffusion is no reason for long
 * subdomains. */
static const double ASYMMETRY = 1e-6;

/* Overwrites the matrix. The constant, which has the first eigenvalue, is lifted out of the way. */
static bool is_stretched(int32_t size, double *matrix)
{
  const int64_t n = size;
  double mean = 0;
  for (int64_t i = 0; i < n; i++) mean += matrix[i * n + i] / size;
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j < i; j++)
      if (fabs(matrix[i * n + j] - matrix[j * n + i]) > ASYMMETRY * mean) return false;
  for (int64_t i = 0; i < n * n; i++) matrix[i] += mean / size - (i % (n + 1) ? 0 : SOFT_MODE * mean);
  return mean > 0 && !dense_is_definite(size, matrix);
}

static stbddc_status sample_elements(const stbddc_operator *op, Moment moment, bool *are_stretched)
{
  const stbddc_mesh *mesh = op->mesh;
  int32_t elements[SAMPLES], count = 0, stretched = 0;
  int64_t numbers[SAMPLES], length = 0;
  for (uint64_t k = 0; k < SAMPLES; k++) {
    const int64_t size = mesh_element_size(mesh, elements[count] = (int32_t)(hash_integer(k) % mesh->element_count));
    if (size <= LARGEST_SAMPLE) count++, length += size * size;
  }
  SCOPED double *values = NULL;
  ALLOCATE(handle_runtime(op), values, length);
  if (count) TRY(query_elements(op, &op->stiffness, moment, true, count, elements, numbers, values));
  for (int32_t k = 0, at = 0; k < count; k++) {
    const int32_t size = mesh_element_size(mesh, elements[k]);
    stretched += is_stretched(size, values + at);
    at += size * size;
  }
  *are_stretched = stretched >= FEWEST_STRETCHED;
  return STBDDC_OK;
}

/* Whether it is K or its transpose does not matter to the cut. */
static stbddc_status assemble(const stbddc_operator *op, Moment moment, Sparse *stiffness)
{
  const stbddc_mesh *mesh = op->mesh;
  Runtime *rt = handle_runtime(op);
  TRY(sparse_from_cliques(rt, mesh->dof_count, mesh->element_count, mesh->offsets, mesh->element_dofs, stiffness,
                          NULL));
  ALLOCATE(rt, stiffness->values, sparse_count(stiffness));
  for (int32_t first = 0, count; first < mesh->element_count; first += count) {
    int32_t elements[BATCH];
    int64_t numbers[BATCH], length = 0;
    count = MIN(BATCH, mesh->element_count - first);
    for (int32_t k = 0; k < count; k++) {
      const int64_t size = mesh_element_size(mesh, elements[k] = first + k);
      length += size * size;
    }
    SCOPED double *values = NULL;
    ALLOCATE(rt, values, length);
    TRY(query_elements(op, &op->stiffness, moment, true, count, elements, numbers, values));
    const double *value = values;
    for (int32_t e = first; e < first + count; e++)
      for (int32_t i = mesh->offsets[e]; i < mesh->offsets[e + 1]; i++)
        for (int32_t j = mesh->offsets[e]; j < mesh->offsets[e + 1]; j++)
          stiffness->values[sparse_find(stiffness, mesh->element_dofs[i], mesh->element_dofs[j])] += *value++;
  }
  return STBDDC_OK;
}

stbddc_status couplings_create_partition(const stbddc_operator *op, Moment moment, int64_t subdomain_count,
                                         stbddc_partition **partition)
{
  stbddc_mesh *mesh = op->mesh;
  const Term *term = &op->stiffness;
  SCOPED_BY(sparse_free) Sparse assembled = {0};
  const Sparse *stiffness = NULL;
  TRY(mesh_find_elements(mesh));
  if (partition_can_follow_couplings(mesh, subdomain_count)) {
    bool are_stretched = false;
    if (term_is_assembled(term)) stiffness = &term->stored->matrix;
    else if (term->by_elements && !term_reads_solution(term)) TRY(sample_elements(op, moment, &are_stretched));
    if (are_stretched) TRY(assemble(op, moment, &assembled));
    if (are_stretched) stiffness = &assembled;
  }
  return partition_create_along(mesh, subdomain_count, stiffness, partition);
}
