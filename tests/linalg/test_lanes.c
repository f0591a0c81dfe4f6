/* Every version of the products against plain loops. Whole arrays are compared, so a write between the rows shows. */
#include "check.h"
#include "matrices.h"

#include "base/memory.h"
#include "linalg/lanes.h"

#include <math.h>

static Runtime runtime = {.threads = 1};
static Runtime *const rt = &runtime;

enum { ROWS = 55, COLUMNS = 31, MAX_LANES = 35 };

typedef struct {
  int64_t lanes, x_stride, y_stride;
  Update update;
  const double *x;
  double *y;
} Case;

static bool check_equal(int64_t count, const double *values, const double *expected, const char *what, int64_t size)
{
  int64_t k = 0;
  while (k < count && fabs(values[k] - expected[k]) < 1e-13) k++;
  return CHECK_THAT(k == count, "%s, %s %d: entry %d differs", lanes_isa_name(rt->isa), what, (int)size, (int)k);
}

/* `run` must apply the dense a[ROWS][COLUMNS] to the rows of y that are `written`, or to all. */
static void check_case(const double *a, const bool *written, void (*run)(const double *, Case), Case c)
{
  SCOPED double *x = random_values(rt, COLUMNS * c.x_stride, 1);
  SCOPED double *y = random_values(rt, ROWS * c.y_stride, 2), *expected = random_values(rt, ROWS * c.y_stride, 2);
  for (int64_t k = 0; k < ROWS * c.lanes; k++) {
    const int64_t i = k / c.lanes, lane = k % c.lanes, place = i * c.y_stride + lane;
    if (written && !written[i]) continue;
    double sum = 0;
    for (int j = 0; j < COLUMNS; j++) sum += a[i * COLUMNS + j] * x[j * c.x_stride + lane];
    const double results[] = {[SET] = sum, [ADD] = y[place] + sum, [SUBTRACT] = y[place] - sum, [SET_NEGATED] = -sum};
    expected[place] = results[c.update];
    if (c.update == SET || c.update == SET_NEGATED) y[place] = NAN;
  }
  c.x = x;
  c.y = y;
  run(a, c);
  check_equal(ROWS * c.y_stride, y, expected, "lanes", c.lanes);
}

static void check_all_cases(const double *a, const bool *written, void (*run)(const double *, Case))
{
  for (rt->isa = ISA_PORTABLE; rt->isa <= lanes_best_isa(); rt->isa++) {
    for (int lanes = 0; lanes <= MAX_LANES; lanes++) {
      for (Update update = SET; update <= SET_NEGATED; update++) {
        check_case(a, written, run, (Case){lanes, lanes, lanes, update, NULL, NULL});
        check_case(a, written, run, (Case){lanes, lanes + 3, lanes + 1, update, NULL, NULL});
      }
    }
  }
}

static void run_sparse(const double *dense, Case c)
{
  SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, ROWS, COLUMNS, dense);
  lanes_multiply(rt, &a, c.lanes, c.x, c.x_stride, c.update, c.y, c.y_stride);
}

static void sparse_products_match_with_rows_from_empty_to_full(void)
{
  SCOPED double *a = random_values(rt, (int64_t)ROWS * COLUMNS, 3);
  for (int k = 0; k < ROWS * COLUMNS; k++) a[k] = k * 7 % COLUMNS < k / COLUMNS % (COLUMNS + 1) ? a[k] : 0;
  check_all_cases(a, NULL, run_sparse);
}

static void run_differences(const double *dense, Case c)
{
  SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, ROWS, COLUMNS, dense);
  int32_t anchors[ROWS * COLUMNS];
  for (int k = 0; k < ROWS * COLUMNS; k++) anchors[k] = k % 3;
  lanes_multiply_differences(rt, &a, false, anchors, c.lanes, c.x, c.x_stride, c.update, c.y, c.y_stride);
}

static void products_of_differences_match(void)
{
  SCOPED double *a = random_values(rt, (int64_t)ROWS * COLUMNS, 3);
  check_all_cases(a, NULL, run_differences);
}

static void a_row_that_adds_up_to_zero_but_for_rounding_does_not_see_an_offset(void)
{
  SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, 1, 3, (double[]){0.1 + 0.2, -0.1, -0.2});
  const double x[] = {0x1p40, 0x1p40 + 1, 0x1p40 + 2};
  for (rt->isa = ISA_PORTABLE; rt->isa <= lanes_best_isa(); rt->isa++) {
    double y = NAN;
    lanes_multiply_differences(rt, &a, false, NULL, 1, x, 1, SET, &y, 1);
    check_equal(1, &y, &(double){-0.5}, "lanes", 1);
  }
}

static void run_dense(const double *a, Case c)
{
  lanes_multiply_dense(rt, ROWS, COLUMNS - 1, a, COLUMNS, c.lanes, c.x, c.x_stride, c.update, c.y, c.y_stride);
}

static void dense_products_match(void)
{
  SCOPED double *a = random_values(rt, (int64_t)ROWS * COLUMNS, 4);
  for (int i = 0; i < ROWS; i++) a[i * COLUMNS + COLUMNS - 1] = 0;
  check_all_cases(a, NULL, run_dense);
}

static const int32_t *move_from, *move_to;

static void run_move(const double *a, Case c)
{
  (void)a;
  lanes_move(rt, COLUMNS, c.lanes, c.x, c.x_stride, move_from, c.update, c.y, c.y_stride, move_to);
}

static void moves_match_with_and_without_lists(void)
{
  int32_t from[COLUMNS], to[COLUMNS];
  for (int i = 0; i < COLUMNS; i++) {
    from[i] = i * i % COLUMNS;
    to[i] = (7 * i + 2) % ROWS;
  }
  for (int lists = 0; lists < 4; lists++) {
    move_from = lists & 1 ? from : NULL;
    move_to = lists & 2 ? to : NULL;
    double a[ROWS * COLUMNS] = {0};
    bool written[ROWS] = {0};
    for (int i = 0; i < COLUMNS; i++) {
      const int row = move_to ? to[i] : i;
      written[row] = true;
      a[row * COLUMNS + (move_from ? from[i] : i)] = 1;
    }
    check_all_cases(a, written, run_move);
  }
}

enum { LENGTH = 60, FIRST = 3, VECTORS = 9 };

static void check_sums(int count, int64_t length, double scale)
{
  SCOPED double *all = random_values(rt, (int64_t)VECTORS * LENGTH, 5), *weights = random_values(rt, VECTORS, 6);
  SCOPED double *y = random_values(rt, LENGTH, 7), *expected_y = random_values(rt, LENGTH, 7);
  SCOPED double *dots = random_values(rt, VECTORS, 8), *expected_dots = random_values(rt, VECTORS, 8);
  const double *vectors[VECTORS];
  for (int j = 0; j < VECTORS; j++) vectors[j] = all + (int64_t)j * LENGTH;
  for (int64_t i = FIRST; i < FIRST + length; i++) {
    expected_y[i] *= scale;
    for (int j = 0; j < count; j++) {
      expected_dots[j] += vectors[j][i] * y[i];
      expected_y[i] += weights[j] * vectors[j][i];
    }
  }
  lanes_dots(rt, FIRST, length, count, vectors, y + FIRST, dots);
  check_equal(VECTORS, dots, expected_dots, "dots of length", length);
  for (int64_t i = 0; scale == 0 && i < length; i++) y[FIRST + i] = NAN;
  lanes_combine(rt, FIRST, length, count, vectors, weights, scale, y);
  check_equal(LENGTH, y, expected_y, "combination of length", length);
}

static void inner_products_and_combinations_match_at_any_length(void)
{
  for (rt->isa = ISA_PORTABLE; rt->isa <= lanes_best_isa(); rt->isa++) {
    for (int count = 0; count <= VECTORS; count++) {
      for (int length = 0; FIRST + length < LENGTH; length++) {
        check_sums(count, length, 0);
        check_sums(count, length, -0.5);
      }
    }
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(sparse_products_match_with_rows_from_empty_to_full);
  RUN(products_of_differences_match);
  RUN(a_row_that_adds_up_to_zero_but_for_rounding_does_not_see_an_offset);
  RUN(dense_products_match);
  RUN(moves_match_with_and_without_lists);
  RUN(inner_products_and_combinations_match_at_any_length);
  return check_end();
}
