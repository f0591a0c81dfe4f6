/* Deals a sample's elements to the ranks, and makes the mesh. */
#include "sample.h"

#include <stdlib.h>
#include <string.h>

int64_t sample_label(const SampleHost *host, int dof)
{
  const Sample *sample = &host->problem->sample;
  if (!sample->whole || (sample->way != BY_CSR && sample->way != BY_COO))
    return sample->scrambled ? (int64_t)(((uint64_t)dof + sample->seed) * 0x9e3779b97f4a7c15u) : dof;
  int row = 0;
  while (host->dofs[row] != dof) row++;
  return row + sample->index_base;
}

static void deal_elements(SampleHost *host, int rank, int ranks)
{
  const SampleProblem *p = host->problem;
  uint64_t state = ~p->sample.seed;
  host->element_count = 0;
  for (int e = 0, owner = 0; e < p->element_count; e++) {
    /* A side follows its cell. */
    if (p->elements[e].size == p->elements[0].size)
      owner = p->sample.scattered ? (int)(sample_random(&state) * ranks) : e * ranks / p->element_count;
    if (p->sample.scattered && ranks >= 3 && owner == 1) owner = 0;
    if (p->sample.whole || owner == rank) host->elements[host->element_count++] = e;
  }
}

static void list_entries(SampleHost *host, int rank, int time_ranks)
{
  const SampleProblem *p = host->problem;
  const bool from_rows = p->sample.way == BY_CSR || p->sample.way == BY_COO;
  uint64_t state = p->sample.seed + (p->sample.whole ? 0 : rank);
  bool is_here[SAMPLE_DOFS] = {0};
  for (int k = 0; k < host->element_count; k++)
    for (int i = 0; i < p->elements[host->elements[k]].size; i++)
      is_here[p->elements[host->elements[k]].dofs[i]] = true;
  for (int i = p->dof_count - 1; i >= 0; i--)
    for (int k = 0; is_here[i] && k < p->dofs[i].master_count; k++) is_here[p->dofs[i].masters[k]] = true;
  host->length = host->fixed_count = 0;
  for (int i = 0; i < p->dof_count; i++) {
    const bool one_more = p->sample.scrambled && sample_random(&state) < 0.2 &&
                          (is_here[i] ? !(from_rows && p->sample.whole) : !from_rows && !p->dofs[i].used);
    host->copies[i] = is_here[i] + one_more;
    for (int k = 0; k < host->copies[i]; k++) host->dofs[host->length++] = i;
    if (is_here[i] && p->dofs[i].fixed) host->fixed[host->fixed_count++] = i;
  }
  for (int i = 1; p->sample.scrambled && i < host->length; i++) {
    const int j = (int)(sample_random(&state) * (i + 1)), moved = host->dofs[i];
    host->dofs[i] = host->dofs[j];
    host->dofs[j] = moved;
  }
  if (p->sample.whole) return;
  MPI_Allreduce(MPI_IN_PLACE, host->copies, p->dof_count, MPI_INT, MPI_SUM, host->comm);
  for (int i = 0; i < p->dof_count; i++) host->copies[i] /= time_ranks;
}

typedef struct {
  int64_t count, *offsets, *rows, *columns;
  double *values;
} Entries;

/* Row by row, with repeats and no order within a row. Zeros are left out unless the sample is padded. */
static void list_matrix(const SampleHost *host, bool mass, Entries *a)
{
  const SampleProblem *p = host->problem;
  const int base = p->sample.index_base;
  int entry_of[SAMPLE_DOFS] = {0};
  for (int i = 0; i < host->length; i++) entry_of[host->dofs[i]] = i;
  a->offsets[0] = base;
  for (int row = 0; row < host->length; a->offsets[++row] = a->count + base) {
    for (int k = 0; k < host->element_count; k++) {
      const SampleElement *e = &p->elements[host->elements[k]];
      for (int i = 0; i < e->size; i++)
        for (int j = 0; entry_of[e->dofs[i]] == row && j < e->size; j++) {
          a->columns[a->count] = entry_of[e->dofs[j]] + base;
          a->values[a->count] =
              (mass ? e->mass[i][j] : e->stiffness[i][j]) * (p->dofs[e->dofs[i]].row_factor / p->dofs[e->dofs[j]].unit);
          if (a->values[a->count] != 0 || p->sample.padded) a->rows[a->count++] = row + base;
        }
    }
    if (!p->sample.padded) continue;
    a->columns[a->count] = base;
    a->values[a->count] = 0;
    a->rows[a->count++] = row + base;
  }
}

static stbddc_status create_matrix(SampleHost *host, bool mass)
{
  const Sample *sample = &host->problem->sample;
  const int64_t most = (int64_t)host->element_count * SAMPLE_SIZE * SAMPLE_SIZE + host->length + 1;
  int64_t *integers = calloc(3 * most, sizeof *integers);
  Entries a = {0, integers, integers + most, integers + 2 * most, calloc(most, sizeof(double))};
  stbddc_matrix **matrix = mass ? &host->mass : &host->stiffness;
  list_matrix(host, mass, &a);
  const stbddc_status status = sample->way == BY_COO
                                   ? stbddc_matrix_create_coo(host->context, host->length, a.count, a.rows, a.columns,
                                                              a.values, sample->index_base, matrix)
                                   : stbddc_matrix_create_csr(host->context, host->length, a.offsets, a.columns,
                                                              a.values, sample->index_base, matrix);
  free(integers);
  free(a.values);
  return status;
}

static stbddc_status create_from_elements(SampleHost *host)
{
  const Sample *sample = &host->problem->sample;
  int64_t offsets[SAMPLE_ELEMENTS + 1] = {sample->index_base}, labels[SAMPLE_ELEMENTS * SAMPLE_SIZE];
  for (int k = 0, count = 0; k < host->element_count; offsets[++k] = count + sample->index_base) {
    const SampleElement *e = &host->problem->elements[host->elements[k]];
    for (int i = 0; i < e->size; i++) labels[count++] = sample_label(host, e->dofs[i]);
  }
  return (sample->whole ? stbddc_mesh_create_whole : stbddc_mesh_create)(host->context, host->element_count, offsets,
                                                                         labels, sample->index_base, &host->mesh);
}

static stbddc_status set_constraints(const SampleHost *host)
{
  const SampleProblem *p = host->problem;
  int64_t labels[SAMPLE_DOFS], offsets[SAMPLE_DOFS + 1] = {p->sample.index_base};
  int64_t masters[SAMPLE_DOFS * SAMPLE_MASTERS], count = 0;
  double weights[SAMPLE_DOFS * SAMPLE_MASTERS];
  bool is_listed[SAMPLE_DOFS] = {0};
  for (int i = 0, terms = 0; i < host->length; i++) {
    const SampleDof *dof = &p->dofs[host->dofs[i]];
    if (!dof->master_count || is_listed[host->dofs[i]]) continue;
    is_listed[host->dofs[i]] = true;
    for (int k = 0; k < dof->master_count; k++, terms++) {
      masters[terms] = sample_label(host, dof->masters[k]);
      weights[terms] = dof->weights[k];
    }
    labels[count++] = sample_label(host, host->dofs[i]);
    offsets[count] = terms + p->sample.index_base;
  }
  return stbddc_mesh_set_constraints(host->mesh, count, labels, offsets, masters, weights);
}

static stbddc_status describe_dofs(const SampleHost *host)
{
  const SampleProblem *p = host->problem;
  int64_t fixed[SAMPLE_DOFS];
  int32_t components[2 * SAMPLE_DOFS];
  double coordinates[2 * SAMPLE_DOFS * 3];
  for (int i = 0; i < host->fixed_count; i++) fixed[i] = sample_label(host, host->fixed[i]);
  for (int64_t i = 0; i < host->length; i++) {
    components[i] = host->dofs[i] % p->components + p->sample.index_base;
    memcpy(coordinates + i * p->dimension, p->dofs[host->dofs[i]].position, p->dimension * sizeof *coordinates);
  }
  if (p->components > 1) SAMPLE_TRY(stbddc_mesh_set_components(host->mesh, p->components, host->length, components));
  if (p->sample.coordinates)
    SAMPLE_TRY(stbddc_mesh_set_coordinates(host->mesh, p->dimension, host->length, coordinates));
  return stbddc_mesh_set_dirichlet(host->mesh, host->fixed_count, fixed);
}

static stbddc_status create_numbered(SampleHost *host)
{
  const Sample *sample = &host->problem->sample;
  int64_t labels[2 * SAMPLE_DOFS];
  for (int i = 0; i < host->length; i++) labels[i] = sample_label(host, host->dofs[i]);
  if (sample->way == BY_CSR || sample->way == BY_COO)
    return sample->whole
               ? stbddc_mesh_create_whole_from_matrices(host->context, host->mass, host->stiffness, &host->mesh)
               : stbddc_mesh_create_from_matrices(host->context, host->mass, host->stiffness, host->length, labels,
                                                  &host->mesh);
  /* The constraints may come before the numbering or after it. */
  const bool early = sample->seed % 2;
  SAMPLE_TRY(create_from_elements(host));
  if (sample->constrained && early) SAMPLE_TRY(set_constraints(host));
  if (sample->scrambled) SAMPLE_TRY(stbddc_mesh_set_numbering(host->mesh, host->length, labels));
  return sample->constrained && !early ? set_constraints(host) : STBDDC_OK;
}

stbddc_status sample_create_mesh(SampleHost *host)
{
  const Sample *sample = &host->problem->sample;
  int rank, ranks, time_ranks;
  SAMPLE_TRY(stbddc_context_get_grid(host->context, &rank, &ranks, NULL, &time_ranks));
  deal_elements(host, rank, ranks - sample->coarse_ranks);
  list_entries(host, rank, time_ranks);
  if (sample_has_matrices(sample)) SAMPLE_TRY(create_matrix(host, true));
  if (sample_has_matrices(sample)) SAMPLE_TRY(create_matrix(host, false));
  SAMPLE_TRY(create_numbered(host));
  return describe_dofs(host);
}
