/* Sparse matrices against dense ones written out by hand. */
#include "check.h"
#include "matrices.h"

#include "base/memory.h"

static Runtime runtime = {.threads = 1};
static Runtime *const rt = &runtime;

static void check_entries(const Sparse *a, int32_t rows, int32_t columns, const double *dense)
{
  if (!CHECK(a->rows == rows && a->columns == columns)) return;
  for (int32_t i = 0; i < rows; i++) {
    for (int32_t k = a->start[i] + 1; k < a->start[i + 1]; k++) CHECK(a->index[k - 1] < a->index[k]);
    for (int32_t j = 0; j < columns; j++) {
      const int32_t place = sparse_find(a, i, j);
      CHECK_CLOSE(place < 0 ? 0 : a->values[place], dense[i * columns + j], 0);
    }
  }
}

static const double wide[] = {1, 0, 2, 3, /**/ 0, 0, 0, 0, /**/ 4, 5, 0, 6};

static void a_transpose_swaps_rows_and_columns(void)
{
  SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, 3, 4, wide), t = {0};
  if (CHECK_OK(sparse_transpose(rt, &a, &t))) check_entries(&t, 4, 3, (double[]){1, 0, 4, 0, 0, 5, 2, 0, 0, 3, 0, 6});
}

static void a_block_follows_the_order_of_its_lists(void)
{
  SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, 3, 4, wide), block = {0}, corner = {0};
  if (CHECK_OK(sparse_extract(rt, &a, 2, (int32_t[]){2, 0}, 3, (int32_t[]){3, 0, 2}, false, &block)))
    check_entries(&block, 2, 3, (double[]){6, 4, 0, 3, 1, 2});
  if (CHECK_OK(sparse_extract(rt, &a, 2, NULL, 3, NULL, false, &corner)))
    check_entries(&corner, 2, 3, (double[]){1, 0, 2, 0, 0, 0});
}

static void zeros_are_dropped_only_on_request(void)
{
  SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, 3, 4, wide);
  a.values[1] = 0;
  for (int drop = 0; drop <= 1; drop++) {
    SCOPED_BY(sparse_free) Sparse copy = {0};
    if (CHECK_OK(sparse_extract(rt, &a, 3, NULL, 4, NULL, drop, &copy))) CHECK(sparse_count(&copy) == 6 - drop);
  }
}

static void cliques_assemble_even_if_a_dof_repeats(void)
{
  SCOPED_BY(sparse_free) Sparse a = {0};
  int32_t places[4 + 9];
  if (!CHECK_OK(sparse_from_cliques(rt, 4, 3, (int32_t[]){0, 2, 2, 5}, (int32_t[]){3, 0, 1, 3, 1}, &a, places))) return;
  if (!CHECK(sparse_count(&a) == 7)) return;
  a.values = memory_allocate(rt, 7, sizeof *a.values);
  for (int k = 0; k < COUNT_OF(places); k++) a.values[places[k]] += k + 1;
  check_entries(&a, 4, 4, (double[]){4, 0, 0, 3, /**/ 0, 36, 0, 18, /**/ 0, 0, 0, 0, /**/ 2, 18, 0, 10});
}

static void symmetry_is_judged_up_to_rounding_in_any_units(void)
{
  const struct {
    double a[4];
    bool symmetric;
  } cases[] = {{{2, 1, 1 + 4e-16, 2}, true}, {{2e20, 1e20, 1e20 + 4e4, 2e20}, true}, {{2, 1e-17, 0, 2}, true},
               {{2, 1, 1 + 1e-8, 2}, false}, {{2e-20, 1e-20, -1e-20, 2e-20}, false}, {{2, 1, 0, 2}, false},
               {{2, 0, 1, 2}, false}};
  for (int c = 0; c < COUNT_OF(cases); c++) {
    SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, 2, 2, cases[c].a);
    CHECK_THAT(sparse_is_symmetric(&a) == cases[c].symmetric, "case %d", c);
  }
}

static void more_entries_than_32_bits_index_are_refused(void)
{
  SCOPED_BY(sparse_free) Sparse a = {0};
  CHECK_STATUS(sparse_create(rt, 1, 1, (int64_t)INT32_MAX + 1, true, &a), STBDDC_ERROR_LIMIT);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(a_transpose_swaps_rows_and_columns);
  RUN(a_block_follows_the_order_of_its_lists);
  RUN(zeros_are_dropped_only_on_request);
  RUN(cliques_assemble_even_if_a_dof_repeats);
  RUN(symmetry_is_judged_up_to_rounding_in_any_units);
  RUN(more_entries_than_32_bits_index_are_refused);
  return check_end();
}
