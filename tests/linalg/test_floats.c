/* Every version of the kernels in single precision, against plain loops in double. */
#include "check.h"
#include "matrices.h"

#include "base/memory.h"
#include "linalg/factor.h"
#include "linalg/floats.h"

#include <math.h>

static Runtime runtime = {.threads = 1};
static Runtime *const rt = &runtime;

enum { ROWS = 55, COLUMNS = 31, STRIDE = 19 };

static float *random_floats(int64_t count, uint64_t seed)
{
  SCOPED double *values = random_values(rt, count, seed);
  float *floats = memory_allocate(rt, count, sizeof *floats);
  for (int64_t i = 0; i < count; i++) floats[i] = (float)values[i];
  return floats;
}

static double updated(Update update, double old, double value)
{
  return (update == SET || update == SET_NEGATED ? 0 : old) + (update == SET || update == ADD ? value : -value);
}

static void for_each_version(void (*check)(int width, Update update))
{
  for (rt->isa = ISA_PORTABLE; rt->isa <= lanes_best_isa(); rt->isa++)
    for (int width = 8; width <= MAX_WIDTH; width *= 2)
      for (Update update = SET; update <= SET_NEGATED; update++) check(width, update);
}

static void check_product_of(int32_t rows, int width, Update update)
{
  SCOPED double *dense = random_values(rt, (int64_t)ROWS * COLUMNS, 3);
  for (int k = 0; k < ROWS * COLUMNS; k++) dense[k] *= k * 7 % COLUMNS < (k / COLUMNS * 5 + 3) % 40 - 6;
  SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, rows, COLUMNS, dense);
  SCOPED_BY(float_matrix_free) FloatMatrix matrix = {0};
  SCOPED float *x = random_floats((int64_t)COLUMNS * width, 1);
  SCOPED float *y = random_floats((int64_t)ROWS * width, 2), *old = random_floats((int64_t)ROWS * width, 2);
  CHECK_OK(float_matrix_create(rt, &a, &matrix));
  floats_multiply(rt, &matrix, width, x, update, y);
  for (int k = 0; k < ROWS * width; k++) {
    double sum = 0;
    for (int j = 0; j < COLUMNS; j++) sum += dense[k / width * COLUMNS + j] * x[j * width + k % width];
    if (!CHECK_CLOSE(y[k], k / width < rows ? updated(update, old[k], sum) : old[k], 3e-6)) return;
  }
}

static void check_products(int width, Update update)
{
  for (int32_t rows = 0; rows <= ROWS; rows++) check_product_of(rows, width, update);
}

static void products_match_for_any_number_of_rows_from_empty_to_full(void)
{
  for_each_version(check_products);
}

static void check_conversion(const RowMap *map, int lanes, int width, Update update)
{
  SCOPED double *wide = random_values(rt, (int64_t)ROWS * STRIDE, 1),
                *widened = random_values(rt, (int64_t)ROWS * STRIDE, 1);
  SCOPED float *narrow = random_floats((int64_t)ROWS * width, 2), *narrowed = random_floats((int64_t)ROWS * width, 2);
  floats_narrow(rt, map, lanes, wide, update, narrowed, width);
  floats_widen(rt, map, lanes, narrow, width, update, widened);
  for (int i = 0; i < map->count; i++)
    for (int lane = 0; lane < lanes; lane++) {
      const int at = (map->rows ? map->rows[i] : i) * STRIDE + lane,
                place = (map->places ? map->places[i] : i) * width + lane;
      const double scale = map->scales ? map->scales[i] : 1, before = wide[at];
      wide[at] = updated(update, before, scale * narrow[place]);
      narrow[place] = (float)updated(update, narrow[place], scale * before);
    }
  double worst = 0;
  for (int k = 0; k < ROWS * STRIDE; k++) worst = fmax(worst, fabs(widened[k] - wide[k]));
  CHECK_THAT(worst < 1e-15, "widening %d lanes errs by %g", lanes, worst);
  for (int k = 0; k < ROWS * width; k++) worst = fmax(worst, fabsf(narrowed[k] - narrow[k]));
  CHECK_THAT(worst < 3e-7, "narrowing %d lanes errs by %g", lanes, worst);
}

static void check_conversions(int width, Update update)
{
  SCOPED double *scales = random_values(rt, COLUMNS, 4);
  int32_t rows[COLUMNS], places[COLUMNS];
  for (int i = 0; i < COLUMNS; i++) {
    rows[i] = (7 * i + 2) % ROWS;
    places[i] = 3 * i % ROWS;
  }
  for (int lists = 0; lists < 8; lists++) {
    const RowMap map = {COLUMNS, STRIDE, lists & 1 ? rows : NULL, lists & 2 ? places : NULL, lists & 4 ? scales : NULL};
    for (int lanes = 1; lanes <= width; lanes++) check_conversion(&map, lanes, width, update);
  }
}

static void conversions_touch_only_their_rows_and_lanes(void)
{
  for_each_version(check_conversions);
}

/* Solves for a right-hand side that a plain product has made from a known solution. */
static double solve_error(const Sparse *a, const Factor *factor, int64_t width)
{
  SCOPED double *expected = random_values(rt, a->rows * width, 1);
  SCOPED float *x = memory_allocate(rt, a->rows * width, sizeof *x);
  for (int64_t k = 0; k < a->rows * width; k++) {
    double sum = 0;
    for (int32_t p = a->start[k / width]; p < a->start[k / width + 1]; p++)
      sum += a->values[p] * expected[a->index[p] * width + k % width];
    x[k] = (float)sum;
  }
  factor_solve_floats(factor, (int)width, x);
  double error = 0;
  for (int64_t k = 0; k < a->rows * width; k++) error = isnan(x[k]) ? INFINITY : fmax(error, fabs(x[k] - expected[k]));
  return error;
}

static void check_solves(const Sparse *a, bool symmetric)
{
  for (rt->isa = ISA_PORTABLE; rt->isa <= lanes_best_isa(); rt->isa++) {
    Factor *factor = NULL;
    if (!CHECK_OK(factor_create(rt, a, symmetric, "A", &factor))) return;
    CHECK_OK(factor_add_floats(factor));
    for (int width = 8; width <= MAX_WIDTH; width *= 2) CHECK_CLOSE(solve_error(a, factor, width), 0, 1e-5);
    factor_destroy(factor);
  }
}

static void solves_are_right_with_and_without_symmetry_and_pivoting(void)
{
  for (int i = 0; i < 4; i++) {
    SCOPED_BY(sparse_free) Sparse a = model_matrix(rt, (Model){2 + i / 2, 9, .mass = 1, .convection = i % 2});
    reorder(rt, 100, &a);
    check_solves(&a, i % 2 == 0);
  }
  SCOPED_BY(sparse_free) Sparse swapped = sparse_from_dense(rt, 3, 3, (double[]){0, 2, 1, 0, 0, 3, 4, 1, 0});
  check_solves(&swapped, false);
}

static void pruning_shortens_a_factor_whose_inverse_decays(void)
{
  rt->isa = lanes_best_isa();
  for (int symmetric = 0; symmetric < 2; symmetric++) {
    SCOPED_BY(sparse_free) Sparse a = model_matrix(rt, (Model){2, 90, .mass = 6, .convection = !symmetric});
    Factor *factor = NULL;
    reorder(rt, 100, &a);
    if (!CHECK_OK(factor_create(rt, &a, symmetric, "A", &factor))) return;
    const int64_t work = factor_work(factor);
    CHECK_OK(factor_prune(factor, 1e-3));
    CHECK_OK(factor_add_floats(factor));
    CHECK_THAT(3 * factor_work(factor) < 2 * work, "%d of %d are left", (int)factor_work(factor), (int)work);
    CHECK_CLOSE(solve_error(&a, factor, 8), 0, 5e-3);
    factor_destroy(factor);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(products_match_for_any_number_of_rows_from_empty_to_full);
  RUN(conversions_touch_only_their_rows_and_lanes);
  RUN(solves_are_right_with_and_without_symmetry_and_pivoting);
  RUN(pruning_shortens_a_factor_whose_inverse_decays);
  return check_end();
}
