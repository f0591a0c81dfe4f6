/* A mesh for a host that has only matrices. It keeps their graph, and finds elements in it on demand. */
#include "mesh/cliques.h"
#include "mesh/idle.h"
#include "mesh/matrix.h"
#include "mesh/rows/elements.h"

enum {
  DENSE_FACTOR = 10, /* a row with this many times the mean length, such as a Lagrange multiplier's, is no mesh DOF */
  FEWEST_NEIGHBOURS = 4 /* below this, one row's neighbours lie among another's by chance */
};
/* Elements count as fragments if their size changes this often from one to the next. */
static const double FRAGMENTED_FROM = 0.2;

static int32_t degree(const Sparse *graph, int32_t i)
{
  return graph->start[i + 1] - graph->start[i];
}

static stbddc_status transpose_pattern(Runtime *rt, Sparse a, Sparse *transpose)
{
  a.values = NULL;
  return sparse_transpose(rt, &a, transpose);
}

/* The edges of two patterns, without the diagonal. With `rank`, each is only in the row of its end that ranks lower. */
static stbddc_status join(Runtime *rt, const Sparse *a, const Sparse *b, const int32_t *rank, Sparse *graph)
{
  SCOPED_BY(sparse_free) Sparse a_mirrored = {0}, b_mirrored = {0}, unsorted = {0};
  SCOPED int32_t *listed_by = NULL;
  TRY(transpose_pattern(rt, *a, &a_mirrored));
  TRY(transpose_pattern(rt, *b, &b_mirrored));
  ALLOCATE(rt, listed_by, a->rows);
  TRY(sparse_create(rt, a->rows, a->rows, 2 * ((int64_t)sparse_count(a) + sparse_count(b)), false, &unsorted));
  enum { SOURCES = 4 };
  const Sparse *sources[SOURCES] = {a, b, &a_mirrored, &b_mirrored};
  for (int32_t i = 0, count = 0; i < a->rows; unsorted.start[++i] = count)
    for (int m = 0; m < SOURCES; m++)
      for (int32_t k = sources[m]->start[i]; k < sources[m]->start[i + 1]; k++) {
        const int32_t j = sources[m]->index[k];
        if (j == i || listed_by[j] == i + 1 || (rank && rank[j] > rank[i])) continue;
        listed_by[j] = i + 1;
        unsorted.index[count++] = j;
      }
  return sparse_transpose(rt, &unsorted, graph);
}

/* The pattern without its diagonal, if it is symmetric; else *graph stays empty. Since the rows are sorted, the mirrors
 * of the entries in one column come up in the order in which they stand in their row. */
static stbddc_status copy_if_symmetric(Runtime *rt, const Sparse *a, Sparse *graph)
{
  SCOPED_BY(sparse_free) Sparse copy = {0};
  SCOPED int32_t *next = NULL;
  ALLOCATE(rt, next, a->rows);
  memcpy(next, a->start, a->rows * sizeof *next);
  TRY(sparse_create(rt, a->rows, a->rows, sparse_count(a) + 1L, false, &copy));
  bool is_symmetric = true;
  for (int32_t i = 0, count = 0; is_symmetric && i < a->rows; copy.start[++i] = count)
    for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) {
      const int32_t j = copy.index[count] = a->index[k], mirror = next[j]++;
      count += j != i;
      is_symmetric &= mirror < a->start[j + 1] && a->index[mirror] == i;
    }
  if (is_symmetric) SWAP(*graph, copy);
  return STBDDC_OK;
}

/* Usually one of the two patterns holds the other, and is symmetric. */
static stbddc_status find_graph(Runtime *rt, const Sparse *a, const Sparse *b, Sparse *graph)
{
  if (sparse_count(a) > sparse_count(b)) SWAP(a, b);
  if (sparse_lies_in(a, b)) TRY(copy_if_symmetric(rt, b, graph));
  return graph->start ? STBDDC_OK : join(rt, a, b, NULL, graph);
}

static bool is_dense(const Sparse *graph, int32_t i)
{
  return degree(graph, i) > DENSE_FACTOR * (1L + sparse_count(graph) / graph->rows);
}

/* Tries both ends of the row first, which fails soonest. */
static bool has_neighbours_of(const Sparse *graph, int32_t j, int32_t i)
{
  for (int32_t low = graph->start[i], high = graph->start[i + 1] - 1; low <= high; low++, high--)
    if (sparse_find(graph, j, graph->index[low]) < 0 || sparse_find(graph, j, graph->index[high]) < 0) return false;
  return true;
}

/* A vertex that has all neighbours of another, and more, lies in its elements. If the two have no entry, it was a zero
 * that the host did not store, as for quadratic right triangles. Owned rows that are shared lack some neighbours. */
static stbddc_status find_lost_zeros(const stbddc_mesh *mesh, const Sparse *graph, Sparse *lost)
{
  Runtime *rt = handle_runtime(mesh);
  SCOPED int32_t *listed_by = NULL;
  ALLOCATE(rt, listed_by, graph->rows);
  TRY(sparse_create(rt, graph->rows, graph->rows, sparse_count(graph), false, lost));
  for (int32_t i = 0, count = 0; i < graph->rows; lost->start[++i] = count) {
    if (degree(graph, i) < FEWEST_NEIGHBOURS || (mesh->rows && mesh_is_shared_row(mesh, i))) continue;
    int32_t via = graph->index[graph->start[i]];
    for (int32_t k = graph->start[i]; k < graph->start[i + 1]; k++) {
      listed_by[graph->index[k]] = i + 1;
      if (degree(graph, graph->index[k]) < degree(graph, via)) via = graph->index[k];
    }
    if (is_dense(graph, via)) continue;
    for (int32_t k = graph->start[via]; k < graph->start[via + 1] && count < lost->start[i] + degree(graph, i); k++) {
      const int32_t j = graph->index[k];
      if (listed_by[j] != i + 1 && degree(graph, j) > degree(graph, i) && has_neighbours_of(graph, j, i))
        lost->index[count++] = j;
    }
  }
  return STBDDC_OK;
}

static stbddc_status find_elements(const stbddc_mesh *mesh, CliqueList *elements)
{
  Runtime *rt = handle_runtime(mesh);
  SCOPED_BY(sparse_free) Sparse in_use = {0}, lost = {0}, later = {0};
  if (mesh->idle) TRY(idle_drop_edges(mesh, &in_use));
  const Sparse graph = mesh->idle ? in_use : mesh->graph;
  SCOPED int32_t *order = NULL, *rank = NULL;
  TRY(find_lost_zeros(mesh, &graph, &lost));
  ALLOCATE(rt, order, graph.rows);
  ALLOCATE(rt, rank, graph.rows);
  /* Dense rows come last, so that no vertex has many later neighbours. The rest keep their order, so that the
   * subdomains of a regular grid come out equal. */
  for (int32_t i = 0, sparse = 0, dense = graph.rows; i < graph.rows; i++) {
    rank[i] = is_dense(&graph, i) ? --dense : sparse++;
    order[rank[i]] = i;
  }
  TRY(join(rt, &graph, &lost, rank, &later));
  return cliques_find(rt, &later, order, elements);
}

/* Zeros that were not stored break elements into cliques of several sizes. */
static bool sizes_vary(const CliqueList *elements)
{
  const int32_t *offsets = elements->offsets;
  int64_t changes = 0;
  for (int32_t e = 1; e < elements->count; e++) changes += offsets[e + 1] - offsets[e] != offsets[e] - offsets[e - 1];
  return (double)changes > FRAGMENTED_FROM * elements->count;
}

stbddc_status mesh_find_elements(stbddc_mesh *mesh)
{
  if (mesh->has_elements) return STBDDC_OK;
  SCOPED_BY(clique_list_free) CliqueList elements = {0};
  TRY(find_elements(mesh, &elements));
  if (mesh->rows) TRY(rows_keep_own_elements(mesh, &elements));
  if (mesh->idle) TRY(idle_drop_elements(mesh, &elements));
  mesh->has_elements = true;
  mesh->fragmented = sizes_vary(&elements);
  mesh->element_count = elements.count;
  SWAP(mesh->offsets, elements.offsets);
  SWAP(mesh->element_dofs, elements.vertices);
  return STBDDC_OK;
}

stbddc_status mesh_require_elements(stbddc_mesh *mesh)
{
  REQUIRE(handle_runtime(mesh), !mesh->rows, STBDDC_ERROR_UNSUPPORTED,
          "a mesh from rows takes nothing that is given by elements; give sparse matrices and nodal vectors");
  return mesh_find_elements(mesh);
}

/* Until the true elements are found, each row stands as an element of its own, which gives the mesh its DOFs. */
static stbddc_status create_from_rows(stbddc_context *context, bool whole, const stbddc_matrix *matrix,
                                      const int64_t *labels, stbddc_mesh **mesh)
{
  const int32_t rows = matrix->entries.rows;
  SCOPED int64_t *numbers = NULL;
  ALLOCATE(&context->rt, numbers, rows + 1);
  for (int32_t i = 0; i <= rows; i++) numbers[i] = i + matrix->index_base;
  TRY(mesh_create(context, whole, rows, numbers, whole ? numbers : labels, matrix->index_base, mesh));
  (*mesh)->has_elements = false;
  return whole ? STBDDC_OK : mesh_set_numbering(*mesh, rows, labels);
}

static stbddc_status create(stbddc_context *context, bool whole, const stbddc_matrix *mass,
                            const stbddc_matrix *stiffness, int64_t length, const int64_t *labels, stbddc_mesh **mesh)
{
  Runtime *rt = &context->rt;
  TRY(matrices_check_pair(context, false, &mass, &stiffness));
  REQUIRE(rt, whole || length == mass->entries.rows, STBDDC_ERROR_ARGUMENT,
          "there are %lld labels for the %d rows of rank %d", (long long)length, mass->entries.rows,
          context->grid.rank);
  REQUIRE(rt, labels || !length, STBDDC_ERROR_ARGUMENT, "the rows' labels are NULL");

  SCOPED_BY(sparse_free) Sparse m = {0}, k = {0}, graph = {0};
  if (whole) {
    TRY(find_graph(rt, &mass->entries, &stiffness->entries, &graph));
    TRY(matrix_require_whole(&context->grid, &graph, mass->index_base));
  }
  TRY(create_from_rows(context, whole, mass, labels, mesh));
  if (!whole) {
    TRY(matrix_on_dofs(mass, *mesh, &m));
    TRY(matrix_on_dofs(stiffness, *mesh, &k));
    TRY(find_graph(rt, &m, &k, &graph));
  }
  SWAP((*mesh)->graph, graph);
  return mesh_require_same_elements(*mesh);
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
