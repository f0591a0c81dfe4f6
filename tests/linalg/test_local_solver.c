/* The local solvers behind their interface. A right-hand side is made by a plain product from a known solution. */
#include "check.h"
#include "matrices.h"

#include "linalg/inverse_iteration.h"
#include "linalg/lanes.h"
#include "linalg/local_solver.h"

static Runtime runtime = {.threads = 1};
static Runtime *const rt = &runtime;

/* b[rows][columns] = A x, or A' x. */
static double *multiply(const Sparse *a, bool transposed, int64_t columns, const double *x)
{
  double *b = memory_allocate(rt, a->rows * columns, sizeof *b);
  for (int64_t i = 0; i < a->rows; i++)
    for (int32_t p = a->start[i]; p < a->start[i + 1]; p++)
      for (int64_t j = 0; j < columns; j++)
        b[(transposed ? a->index[p] : i) * columns + j] +=
            a->values[p] * x[(transposed ? i : a->index[p]) * columns + j];
  return b;
}

/* ILU(0) is exact for a tridiagonal matrix. */
static void check_kind(LocalSolverKind kind, const Sparse *a)
{
  enum { COLUMNS = 19 };
  SCOPED_BY(local_solver_free) LocalSolver solver = {0};
  CHECK_OK(local_solver_create(rt, a, a->rows, NULL, (LocalSolverSettings){kind, "A", 1, false}, &solver));
  SCOPED double *expected = random_values(rt, (int64_t)a->rows * COLUMNS, 1);
  SCOPED double *x = multiply(a, false, COLUMNS, expected), *b = multiply(a, true, 1, expected);
  SCOPED double *packed = memory_allocate(rt, (int64_t)a->rows * MAX_WIDTH, sizeof *packed);
  local_solver_apply(&solver, COLUMNS, x, packed, x);
  for (int i = 0; i < a->rows * COLUMNS; i++) CHECK_CLOSE(x[i], expected[i], 1e-12);

  for (int i = 0; i < a->rows; i++) packed[i] = b[solver.order[i]];
  local_solver_solve_transposed(&solver, 1, packed);
  for (int i = 0; i < a->rows; i++) CHECK_CLOSE(packed[i], expected[solver.order[i]], 1e-12);
}

static void every_kind_solves_a_matrix_and_its_transpose(void)
{
  SCOPED_BY(sparse_free) Sparse symmetric = model_matrix(rt, (Model){2, 9, .mass = 1});
  SCOPED_BY(sparse_free) Sparse plane = model_matrix(rt, (Model){2, 9, .mass = 1, .convection = 3});
  SCOPED_BY(sparse_free) Sparse line = model_matrix(rt, (Model){1, 40, .mass = 1, .convection = 1});
  SCOPED_BY(sparse_free) Sparse pivoted = sparse_from_dense(rt, 3, 3, (double[]){0, 2, 1, 0, 0, 3, 4, 1, 0});
  check_kind(SOLVER_CHOLESKY, &symmetric);
  check_kind(SOLVER_LU, &plane);
  check_kind(SOLVER_LU, &pivoted);
  check_kind(SOLVER_ILU, &line);
}

static void divide_by_eigenvalues(const void *eigenvalues, double *x)
{
  for (int i = 0; i < 4; i++) x[i] /= ((const double *)eigenvalues)[i];
}

static void inverse_iteration_finds_the_least_eigenvalue_and_its_vector(void)
{
  double x[4];
  CHECK_CLOSE(inverse_iteration(4, 3, divide_by_eigenvalues, (double[]){5, 1, 1e-4, 2}, x), 1e4, 1e-6);
  CHECK_CLOSE(x[2], 2, 1e-10);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(every_kind_solves_a_matrix_and_its_transpose);
  RUN(inverse_iteration_finds_the_least_eigenvalue_and_its_vector);
  return check_end();
}
