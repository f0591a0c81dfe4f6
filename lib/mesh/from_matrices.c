/* A mesh for a host that has only matrices. */
#include "base/memory.h"
#include "mesh/cliques.h"
#include "mesh/matrix.h"
#include "mesh/mesh.h"

enum { DENSE_FACTOR = 10 };

/* Dense rows come last, so that no vertex has many later neighbours. The rest keep their order, so that the subdomains
 * of a regular grid come out equal. Returns the number of entries. */
static int64_t order_rows(const Sparse *const matrices[2], int32_t *order, int32_t *rank)
{
  const int32_t size = matrices[0]->rows;
  const int64_t entries = (int64_t)sparse_count(matrices[0]) + sparse_count(matrices[1]);
  for (int m = 0; m < 2; m++)
    for (int32_t k = 0; k < sparse_count(matrices[m]); k++) rank[matrices[m]->index[k]]++;
  for (int32_t i = 0, sparse = 0, dense = size; i < size; i++) {
    int64_t length = rank[i];
    for (int m = 0; m < 2; m++) length += matrices[m]->start[i + 1] - matrices[m]->start[i];
    rank[i] = length > entries / size * 2 * DENSE_FACTOR ? --dense : sparse++;
    order[rank[i]] = i;
  }
  return entries;
}

/* Each edge of the joint graph once, in the row of its end with the lower rank. */
static stbddc_status list_later(Runtime *rt, const Sparse *const matrices[2], int64_t entries, const int32_t *rank,
                                Sparse *later)
{
  const int32_t size = matrices[0]->rows;
  SCOPED_BY(sparse_free) Sparse first = {0};
  SCOPED_BY(sparse_free) Sparse second = {0};
  SCOPED_BY(sparse_free) Sparse unsorted = {0};
  SCOPED int32_t *listed_by = NULL;
  for (int m = 0; m < 2; m++) {
    Sparse pattern = *matrices[m];
    pattern.values = NULL;
    TRY(sparse_transpose(rt, &pattern, m ? &second : &first));
  }
  ALLOCATE(rt, listed_by, size);
  TRY(sparse_create(rt, size, size, entries, false, &unsorted));
  const Sparse *sources[] = {matrices[0], matrices[1], &first, &second};
  for (int32_t i = 0, count = 0; i < size; unsorted.start[++i] = count)
    for (int m = 0; m < COUNT_OF(sources); m++)
      for (int32_t k = sources[m]->start[i]; k < sources[m]->start[i + 1]; k++) {
        const int32_t j = sources[m]->index[k];
        if (rank[j] >= rank[i] || listed_by[j] == i + 1) continue;
        listed_by[j] = i + 1;
        unsorted.index[count++] = j;
      }
  return sparse_transpose(rt, &unsorted, later);
}

static stbddc_status find_elements(Runtime *rt, const Sparse *const matrices[2], CliqueList *elements)
{
  SCOPED int32_t *order = NULL;
  SCOPED int32_t *rank = NULL;
  SCOPED_BY(sparse_free) Sparse later = {0};
  ALLOCATE(rt, order, matrices[0]->rows);
  ALLOCATE(rt, rank, matrices[0]->rows);
  const int64_t entries = order_rows(matrices, order, rank);
  TRY(list_later(rt, matrices, entries, rank, &later));
  return cliques_find(rt, &later, order, elements);
}

static stbddc_status check_pair(stbddc_context *context, const stbddc_matrix *mass, const stbddc_matrix *stiffness)
{
  TRY(matrix_check(context, mass, "mass"));
  TRY(matrix_check(context, stiffness, "stiffness"));
  REQUIRE(&context->rt, mass->entries.rows == stiffness->entries.rows, STBDDC_ERROR_ARGUMENT,
          "the mass matrix has %d rows, but the stiffness matrix %d", mass->entries.rows, stiffness->entries.rows);
  REQUIRE(&context->rt, mass->index_base == stiffness->index_base, STBDDC_ERROR_ARGUMENT,
          "the mass and stiffness matrices have different index bases");
  return STBDDC_OK;
}

static stbddc_status create(stbddc_context *context, bool whole, const stbddc_matrix *mass,
                            const stbddc_matrix *stiffness, int64_t length, const int64_t *labels, stbddc_mesh **mesh)
{
  Runtime *rt = &context->rt;
  if (!mass) mass = stiffness;
  if (!stiffness) stiffness = mass;
  REQUIRE(rt, mass, STBDDC_ERROR_ARGUMENT, "the mass and stiffness matrices are both NULL");
  TRY(check_pair(context, mass, stiffness));
  const int base = mass->index_base;
  REQUIRE(rt, whole || length == mass->entries.rows, STBDDC_ERROR_ARGUMENT,
          "there are %lld labels for the %d rows of rank %d", (long long)length, mass->entries.rows,
          context->grid.rank);
  REQUIRE(rt, labels || !length, STBDDC_ERROR_ARGUMENT, "the rows' labels are NULL");

  SCOPED_BY(clique_list_free) CliqueList elements = {0};
  SCOPED int64_t *offsets = NULL;
  SCOPED int64_t *element_labels = NULL;
  TRY(find_elements(rt, (const Sparse *[]){&mass->entries, &stiffness->entries}, &elements));
  ALLOCATE(rt, offsets, elements.count + 1);
  ALLOCATE(rt, element_labels, elements.offsets[elements.count]);
  for (int32_t e = 0; e <= elements.count; e++) offsets[e] = elements.offsets[e] + base;
  for (int32_t k = 0; k < elements.offsets[elements.count]; k++)
    element_labels[k] = whole ? elements.vertices[k] + base : labels[elements.vertices[k]];
  TRY(mesh_create(context, whole, elements.count, offsets, element_labels, base, mesh));
  return whole ? STBDDC_OK : mesh_set_numbering(*mesh, length, labels);
}

stbddc_status stbddc_mesh_create_from_matrices(stbddc_context *context, const stbddc_matrix *mass,
                                               const stbddc_matrix *stiffness, int64_t length, const int64_t *labels,
                                               stbddc_mesh **mesh)
{
  RETURN_CREATED(context, HANDLE_CONTEXT, mesh, stbddc_mesh_destroy,
                 create(context, false, mass, stiffness, length, labels, mesh));
}

stbddc_status stbddc_mesh_create_whole_from_matrices(stbddc_context *context, const stbddc_matrix *mass,
                                                     const stbddc_matrix *stiffness, stbddc_mesh **mesh)
{
  RETURN_CREATED(context, HANDLE_CONTEXT, mesh, stbddc_mesh_destroy,
                 create(context, true, mass, stiffness, 0, NULL, mesh));
}
