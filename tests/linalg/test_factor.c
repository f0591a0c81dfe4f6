/* Sparse and dense direct solves. A right-hand side is made by a plain product from a known solution. */
#include "check.h"
#include "matrices.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/dense.h"
#include "linalg/factor.h"
#include "linalg/lanes.h"

#include <math.h>
#include <string.h>

static Runtime runtime = {.threads = 1};
static Runtime *const rt = &runtime;

/* Unknown j is measured in units[j], or in 1. */
static double solve_error(const Sparse *a, const Factor *factor, int64_t width, const double *units)
{
  SCOPED double *expected = random_values(rt, a->rows * width, 1);
  SCOPED double *x = memory_allocate(rt, a->rows * width, sizeof *x);
  for (int32_t i = 0; i < a->rows; i++) {
    for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) {
      const int32_t j = a->index[k];
      for (int lane = 0; lane < width; lane++)
        x[i * width + lane] += a->values[k] * expected[j * width + lane] * (units ? units[j] : 1);
    }
  }
  factor_solve(factor, (int)width, x);
  double error = 0;
  for (int64_t k = 0; k < a->rows * width; k++) {
    const double difference = fabs(x[k] / (units ? units[k / width] : 1) - expected[k]);
    error = isnan(difference) ? INFINITY : MAX(error, difference);
  }
  return error;
}

/* With every kernel version and width. Returns factor_work. */
static int64_t check_solves(const Sparse *a, bool symmetric, const double *units, double tolerance)
{
  int64_t work = 0;
  for (Isa isa = ISA_PORTABLE; isa <= lanes_best_isa(); isa++) {
    Factor *factor = NULL;
    runtime_clear(rt);
    rt->isa = isa;
    if (!CHECK_THAT(!factor_create(rt, a, symmetric, "A", &factor), "%d rows: %s", a->rows, rt->message)) return 0;
    for (int width = 1; width <= MAX_WIDTH; width *= 2) {
      const double error = solve_error(a, factor, width, units);
      CHECK_THAT(error <= tolerance, "%d rows, %s, width %d: error %g", a->rows, lanes_isa_name(isa), width, error);
    }
    work = factor_work(factor);
    factor_destroy(factor);
  }
  return work;
}

static void check_message(stbddc_status status, stbddc_status expected)
{
  if (CHECK_STATUS(status, expected)) CHECK_THAT(strncmp(rt->message, "the matrix ", 11) == 0, "%s", rt->message);
  runtime_clear(rt);
}

static void check_refused(const Sparse *a, bool symmetric, stbddc_status expected)
{
  Factor *factor = NULL;
  check_message(factor_create(rt, a, symmetric, "the matrix", &factor), expected);
  CHECK_THAT(!factor, "a factor of %d rows came back", a->rows);
  factor_destroy(factor);
}

/* The tests of model matrices run with each way of factoring. */
static bool by_back_ends;

static Sparse ordered_model(Model model)
{
  Sparse a = model_matrix(rt, model);
  reorder(rt, 1000, &a);
  if (by_back_ends) unbalance_pattern(rt, &a);
  return a;
}

/* Dimension and nodes. */
static const int grids[][2] = {{1, 2}, {1, 9}, {1, 500}, {2, 2}, {2, 5}, {2, 31}, {2, 60}, {3, 3}, {3, 7}, {3, 13}};

static void every_kernel_solves_finite_element_matrices(void)
{
  for (int g = 0; g < COUNT_OF(grids); g++) {
    for (int convection = 0; convection <= 3; convection += 3) {
      SCOPED_BY(sparse_free) Sparse a = ordered_model((Model){grids[g][0], grids[g][1], 1, convection, 0});
      check_solves(&a, convection == 0, NULL, 1e-11);
    }
  }
}

static void any_order_gives_the_solution(void)
{
  SCOPED_BY(sparse_free) Sparse a = model_matrix(rt, (Model){3, 8, 1, 0, 0});
  check_solves(&a, true, NULL, 1e-12);
  check_solves(&a, false, NULL, 1e-12);
}

static void matrices_of_no_rows_and_one_row_are_solved(void)
{
  for (int32_t n = 0; n <= 1; n++) {
    SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, n, n, (double[]){4});
    reorder(rt, 1e9, &a);
    CHECK(check_solves(&a, true, NULL, 1e-15) == n);
    CHECK(check_solves(&a, false, NULL, 1e-15) == n);
  }
}

/* Dominant once its rows are shuffled back. Its pattern is not symmetric, and most of its diagonal is missing. */
static double *shuffled_matrix(int32_t n)
{
  double *dense = random_values(rt, (int64_t)n * n, (uint64_t)n);
  for (int32_t k = 0; k < n * n; k++) dense[k] = fabs(dense[k]) < 0.1 ? dense[k] : 0;
  for (int32_t i = 0; i < n; i++) dense[i * n + (7 * i + 3) % n] = 2;
  return dense;
}

static void lu_pivots_off_the_diagonal(void)
{
  const int32_t sizes[] = {2, 5, 30, 101};
  for (int s = 0; s < COUNT_OF(sizes); s++) {
    SCOPED double *dense = shuffled_matrix(sizes[s]);
    SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, sizes[s], sizes[s], dense);
    check_solves(&a, false, NULL, 1e-11);
  }
}

/* The pattern is symmetric here, so it is the size of the pivot that must be noticed. */
static void lu_avoids_a_tiny_pivot_anywhere(void)
{
  enum { N = 20 };
  const double pivots[] = {0, 1e-13, 1e-7};
  for (int32_t i = 0; i < N * COUNT_OF(pivots); i++) {
    /* Row `tiny` is coupled to the last row alone, so no update changes its pivot. */
    const int32_t tiny = i % (N - 1);
    SCOPED double *dense = random_values(rt, (int64_t)N * N, 6);
    for (int32_t j = 0; j < N; j++) dense[j * N + j] = N;
    for (int32_t j = 0; j < N - 1; j++) dense[tiny * N + j] = dense[j * N + tiny] = 0;
    dense[tiny * N + N - 1] = dense[(N - 1) * N + tiny] = N / 3.0;
    dense[tiny * N + tiny] = pivots[i / N];
    SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, N, N, dense);
    check_solves(&a, false, NULL, 1e-12);
  }
}

static double *uneven_units(int32_t n, uint64_t seed)
{
  double *units = random_values(rt, n, seed);
  for (int32_t i = 0; i < n; i++) units[i] = pow(1e6, units[i]);
  return units;
}

static void divide_by_units(Sparse *a, const double *row_units, const double *column_units)
{
  for (int32_t i = 0; i < a->rows; i++) {
    for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) a->values[k] /= row_units[i] * column_units[a->index[k]];
  }
}

static void units_that_differ_by_1e12_cost_neither_accuracy_nor_fill(void)
{
  for (int dimension = 2; dimension <= 3; dimension++) {
    for (int symmetric = 0; symmetric <= 1; symmetric++) {
      SCOPED_BY(sparse_free) Sparse a = ordered_model((Model){dimension, dimension == 2 ? 31 : 9, 1, !symmetric, 0});
      const int64_t plain_work = check_solves(&a, symmetric, NULL, 1e-12);
      SCOPED double *units = uneven_units(a.rows, 2), *row_units = uneven_units(a.rows, symmetric ? 2 : 3);
      divide_by_units(&a, row_units, units);
      const int64_t work = check_solves(&a, symmetric, units, 1e-11);
      CHECK_THAT(work <= plain_work * 11 / 10, "work %lld, unscaled %lld", (long long)work, (long long)plain_work);
    }
  }
}

static void neumann_matrices_are_singular_until_regularised_by_1e_8(void)
{
  for (int g = 0; g < COUNT_OF(grids); g++) {
    for (int variant = 0; variant < 4; variant++) {
      const bool symmetric = variant < 2;
      const Model model = {grids[g][0], grids[g][1], 0, symmetric ? 0 : 0.01, variant % 2 ? 1e6 / 3 : 0};
      SCOPED_BY(sparse_free) Sparse a = ordered_model(model);
      check_refused(&a, symmetric, STBDDC_ERROR_SINGULAR);
      for (int32_t i = 0; i < a.rows; i++) a.values[sparse_find(&a, i, i)] *= 1 + 1e-8;
      check_solves(&a, symmetric, NULL, 1e-6);
    }
  }
}

static void coefficient_jumps_up_to_1e12_are_not_singular(void)
{
  for (int exponent = 6; exponent <= 12; exponent += 3) {
    for (int variant = 0; variant < 4; variant++) {
      const int dimension = 2 + variant / 2;
      const bool symmetric = variant % 2;
      const double jump = pow(10, exponent);
      SCOPED_BY(sparse_free) Sparse a = ordered_model((Model){dimension, dimension == 2 ? 21 : 7, 0, !symmetric, jump});
      /* Holding one stiff node is the only boundary condition. */
      int32_t stiffest = 0;
      for (int32_t k = 0; k < sparse_count(&a); k++) stiffest = a.values[k] > a.values[stiffest] ? k : stiffest;
      a.values[stiffest] *= 2;
      check_solves(&a, symmetric, NULL, 1e-7);
    }
  }
}

/* Its condition number grows with the jump, and the error with it. */
static void a_stiff_part_held_only_through_a_soft_one_is_not_singular(void)
{
  for (int variant = 0; variant < 4; variant++) {
    const double jump = variant < 2 ? 1e6 : 1e9;
    SCOPED_BY(sparse_free) Sparse a = model_matrix(rt, (Model){2, 21, 0, 0, jump});
    a.values[sparse_count(&a) - 1] *= 2;
    reorder(rt, 1000, &a);
    check_solves(&a, variant % 2, NULL, 1e-12 * jump);
  }
}

static void scaling_a_whole_matrix_does_not_change_the_verdict(void)
{
  const double scales[] = {1e-100, 1e-20, 1e20, 1e100};
  for (int variant = 0; variant < 4 * COUNT_OF(scales); variant++) {
    const bool symmetric = variant & 1, floating = variant & 2;
    SCOPED_BY(sparse_free) Sparse a = ordered_model((Model){2, 15, !floating, symmetric ? 0 : 0.1, 0});
    for (int32_t k = 0; k < sparse_count(&a); k++) a.values[k] *= scales[variant / 4];
    if (floating) check_refused(&a, symmetric, STBDDC_ERROR_SINGULAR);
    else check_solves(&a, symmetric, NULL, 1e-12);
  }
}

static void cholesky_refuses_an_indefinite_matrix_that_lu_solves(void)
{
  for (int dimension = 2; dimension <= 3; dimension++) {
    SCOPED_BY(sparse_free) Sparse a = ordered_model((Model){dimension, 12, -0.05, 0, 0});
    check_refused(&a, true, STBDDC_ERROR_SINGULAR);
    check_solves(&a, false, NULL, 1e-9);
  }
}

static void singular_and_not_finite_matrices_are_refused_by_name(void)
{
  const struct {
    double a[4];
    stbddc_status status;
  } cases[] = {{{0, 0, 0, 0}, STBDDC_ERROR_SINGULAR},       {{1, 0, 1, 0}, STBDDC_ERROR_SINGULAR},
               {{1, 2, 2, 4}, STBDDC_ERROR_SINGULAR},       {{1, 1, 1, 1 + 1e-15}, STBDDC_ERROR_SINGULAR},
               {{1, NAN, NAN, 1}, STBDDC_ERROR_NOT_FINITE}, {{INFINITY, 0, 0, 1}, STBDDC_ERROR_NOT_FINITE}};
  for (int c = 0; c < COUNT_OF(cases); c++) {
    SCOPED_BY(sparse_free) Sparse a = sparse_from_dense(rt, 2, 2, cases[c].a);
    check_refused(&a, true, cases[c].status);
    check_refused(&a, false, cases[c].status);
    double dense[4];
    memcpy(dense, cases[c].a, sizeof dense);
    check_message(dense_invert(rt, 2, dense, "the matrix"), cases[c].status);
  }
}

static void many_solves_earn_a_sparser_factor_in_3d(void)
{
  int64_t work[2];
  for (int many = 0; many <= 1; many++) {
    SCOPED_BY(sparse_free) Sparse a = model_matrix(rt, (Model){3, 13, 1, 0, 0});
    reorder(rt, many ? 1e6 : 1, &a);
    work[many] = check_solves(&a, true, NULL, 1e-12);
  }
  CHECK(work[1] < work[0]);
}

static void the_dense_inverse_is_accurate_in_uneven_units(void)
{
  const int32_t sizes[] = {0, 1, 2, 30, 101};
  for (int s = 0; s < COUNT_OF(sizes); s++) {
    const int32_t n = sizes[s];
    SCOPED double *a = shuffled_matrix(n), *inverse = shuffled_matrix(n);
    SCOPED double *row_units = uneven_units(n, 4), *units = uneven_units(n, 5);
    for (int32_t k = 0; k < n * n; k++) inverse[k] /= row_units[k / n] * units[k % n];
    if (!CHECK_OK(dense_invert(rt, n, inverse, "A"))) return;
    for (int32_t k = 0; k < n * n; k++) {
      const int32_t i = k / n, j = k % n;
      double product = 0;
      for (int32_t m = 0; m < n; m++) product += inverse[i * n + m] / (units[i] * row_units[m]) * a[m * n + j];
      if (!CHECK_CLOSE(product, i == j, 1e-10)) return;
    }
  }
}

static void the_back_ends_pass_the_same_tests(void)
{
  by_back_ends = true;
  every_kernel_solves_finite_element_matrices();
  units_that_differ_by_1e12_cost_neither_accuracy_nor_fill();
  neumann_matrices_are_singular_until_regularised_by_1e_8();
  coefficient_jumps_up_to_1e12_are_not_singular();
  scaling_a_whole_matrix_does_not_change_the_verdict();
  cholesky_refuses_an_indefinite_matrix_that_lu_solves();
  by_back_ends = false;
}

static void nothing_has_leaked(void)
{
  CHECK(rt->bytes == 0);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  const HostState host = host_state_enter();
  RUN(every_kernel_solves_finite_element_matrices);
  RUN(any_order_gives_the_solution);
  RUN(matrices_of_no_rows_and_one_row_are_solved);
  RUN(lu_pivots_off_the_diagonal);
  RUN(lu_avoids_a_tiny_pivot_anywhere);
  RUN(units_that_differ_by_1e12_cost_neither_accuracy_nor_fill);
  RUN(neumann_matrices_are_singular_until_regularised_by_1e_8);
  RUN(coefficient_jumps_up_to_1e12_are_not_singular);
  RUN(a_stiff_part_held_only_through_a_soft_one_is_not_singular);
  RUN(scaling_a_whole_matrix_does_not_change_the_verdict);
  RUN(cholesky_refuses_an_indefinite_matrix_that_lu_solves);
  RUN(singular_and_not_finite_matrices_are_refused_by_name);
  RUN(many_solves_earn_a_sparser_factor_in_3d);
  RUN(the_dense_inverse_is_accurate_in_uneven_units);
  RUN(the_back_ends_pass_the_same_tests);
  RUN(nothing_has_leaked);
  host_state_restore(&host);
  return check_end();
}
