/* Cuts and orders of graphs, also of those that METIS cannot take. */
#include "check.h"
#include "matrices.h"

#include "base/memory.h"
#include "linalg/factor.h"
#include "linalg/graph.h"

static Runtime runtime = {.threads = 1};
static Runtime *const rt = &runtime;

static void a_grid_is_cut_into_equal_compact_parts(void)
{
  enum { SIDE = 60, SIZE = SIDE * SIDE };
  SCOPED_BY(sparse_free) Sparse a = model_matrix(rt, (Model){2, SIDE, 1, 0, 0});
  for (int across = 2; across <= 6; across++) {
    const int parts = across * across;
    int32_t part[SIZE], sizes[36] = {0}, cut = 0;
    if (!CHECK_OK(graph_partition(rt, &a, parts, part))) return;
    for (int32_t i = 0; i < SIZE; i++) {
      if (!CHECK(part[i] >= 0 && part[i] < parts)) return;
      sizes[part[i]]++;
      for (int32_t k = a.start[i]; k < a.start[i + 1]; k++) cut += part[a.index[k]] > part[i];
    }
    for (int p = 0; p < parts; p++) CHECK_CLOSE(sizes[p] * parts, SIZE, 0.1 * SIZE);
    const int cut_by_squares = 2 * (across - 1) * 3 * SIDE;
    CHECK_THAT(cut < 1.3 * cut_by_squares, "%d parts cut %d edges", parts, cut);
  }
}

enum { N = 300 };
typedef enum { NO_EDGES, PATH, PAIRS, STAR, TWO_CLIQUES, CLIQUE, KINDS } Kind;

static Sparse odd_graph(Kind kind)
{
  static double dense[N * N];
  for (int k = 0; k < N * N; k++) {
    const int i = MIN(k / N, k % N), j = MAX(k / N, k % N);
    const bool joined[KINDS] = {false, j == i + 1, i / 2 == j / 2, i == 0, i % 2 == j % 2, true};
    dense[k] = i == j || joined[kind];
  }
  return sparse_from_dense(rt, N, N, dense);
}

static void any_graph_is_cut_into_any_number_of_parts(void)
{
  const int32_t counts[] = {1, 2, 7, N / 2, N - 1, N, 2 * N};
  for (Kind kind = 0; kind < KINDS; kind++) {
    SCOPED_BY(sparse_free) Sparse a = odd_graph(kind);
    for (int c = 0; c < COUNT_OF(counts); c++) {
      int32_t part[N], sizes[2 * N] = {0};
      if (!CHECK_OK(graph_partition(rt, &a, counts[c], part))) return;
      for (int32_t i = 0; i < N; i++) {
        if (!CHECK(part[i] >= 0 && part[i] < counts[c])) return;
        if (!CHECK_THAT(++sizes[part[i]] <= 1.1 * N / counts[c] + 3, "graph %d in %d parts", kind, counts[c])) return;
      }
    }
  }
}

static void no_parts_are_refused(void)
{
  SCOPED_BY(sparse_free) Sparse a = odd_graph(PATH);
  CHECK_STATUS(graph_partition(rt, &a, 0, (int32_t[N]){0}), STBDDC_ERROR_ARGUMENT);
  runtime_clear(rt);
}

static void no_edge_passes_a_separator(void)
{
  for (Kind kind = 0; kind < KINDS; kind++) {
    SCOPED_BY(sparse_free) Sparse a = odd_graph(kind);
    int32_t side[N], separator = 0, passing = 0;
    if (!CHECK_OK(graph_separate(rt, &a, side))) return;
    for (int32_t i = 0; i < N; i++) {
      separator += side[i] == SEPARATOR;
      for (int32_t k = a.start[i]; k < a.start[i + 1]; k++) passing += side[i] == 0 && side[a.index[k]] == 1;
    }
    CHECK_THAT(passing == 0 && (separator <= 1 || kind == CLIQUE), "graph %d: %d pass %d", kind, passing, separator);
  }
}

static void an_order_lists_each_row_once(void)
{
  for (Kind kind = 0; kind < KINDS; kind++) {
    SCOPED_BY(sparse_free) Sparse a = odd_graph(kind);
    int32_t order[N], seen[N] = {0};
    if (!CHECK_OK(ordering_compute(rt, &a, 1e12, order))) return;
    for (int32_t i = 0; i < N; i++) {
      if (!CHECK(order[i] >= 0 && order[i] < N && !seen[order[i]]++)) return;
    }
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(a_grid_is_cut_into_equal_compact_parts);
  RUN(any_graph_is_cut_into_any_number_of_parts);
  RUN(no_parts_are_refused);
  RUN(no_edge_passes_a_separator);
  RUN(an_order_lists_each_row_once);
  return check_end();
}
