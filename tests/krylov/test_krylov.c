/* The systems are block diagonal, with one tridiagonal block on each rank. Rank 1 holds nothing. */
#include "base/memory.h"
#include "check.h"
#include "comm/context.h"
#include "linalg/krylov.h"

#include <math.h>
#include <stdlib.h>

static stbddc_context *context;
static int reductions;

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): each MPI has its own names */
int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
  reductions++;
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

/* Rows are (lower, diagonal + slope * (i % period), upper). The last entry of a vector is a copy of the first. */
typedef struct {
  int64_t n;
  double lower, diagonal, upper, slope;
  int period;
  bool cyclic;
  double jacobi; /* the preconditioner is this over the diagonal; 0 for none */
  bool symmetric, flexible;
  int products, poisoned_product, failing_product, preconditionings;
  KrylovSettings settings;
  KrylovResult result;
  stbddc_status status;
  double residual, checksum; /* of the solution that came back */
  int vectors;
} Case;

static bool is_last_rank(void)
{
  return check_rank() == check_ranks() - 1;
}

static double diagonal_at(const Case *c, int64_t i)
{
  return c->diagonal + c->slope * (double)(i % c->period);
}

static void multiply(const Case *c, const double *x, double *y)
{
  for (int64_t i = 0; i < c->n; i++) {
    y[i] = diagonal_at(c, i) * x[i];
    if (i > 0 || c->cyclic) y[i] += c->lower * x[(i + c->n - 1) % c->n];
    if (i + 1 < c->n) y[i] += c->upper * x[i + 1];
  }
  if (c->n) y[c->n] = y[0];
}

static stbddc_status apply(void *self, const double *x, double *y)
{
  Case *c = self;
  multiply(c, x, y);
  if (++c->products == c->poisoned_product && is_last_rank()) y[0] = NAN;
  REQUIRE(&context->rt, c->products != c->failing_product || !is_last_rank(), STBDDC_ERROR_CALLBACK, "it failed");
  return STBDDC_OK;
}

static stbddc_status precondition(void *self, const double *x, double *y)
{
  Case *c = self;
  c->preconditionings++;
  for (int64_t i = 0; i < c->n; i++)
    y[i] = c->jacobi * x[i] / diagonal_at(c, i) * (c->flexible ? 1 + 0.2 * sin((double)i * c->preconditionings) : 1);
  if (c->n) y[c->n] = y[0];
  return STBDDC_OK;
}

static Case tridiagonal(int64_t n, double lower, double diagonal, double upper)
{
  return (Case){.n = check_rank() == 1 ? 0 : n,
                .lower = lower,
                .diagonal = diagonal,
                .upper = upper,
                .period = 1,
                .settings = {.tolerance = 1e-9, .max_iterations = 400, .restart = 100}};
}

/* The right-hand side is `size` times a rough vector, or times the first unit vector if the matrix is cyclic. */
static Case solve(Case c, double size)
{
  const int64_t length = c.n ? c.n + 1 : 0;
  double *b = calloc(3 * ((size_t)length + 1), sizeof *b), *x = b + length + 1, *product = x + length + 1;
  for (int64_t i = 0; i < length; i++) {
    b[i] = size * (c.cyclic ? i % c.n == 0 : cos(pow((double)(i % c.n), 2)));
    x[i] = NAN;
  }
  const KrylovProblem problem = {
      &context->grid, length, c.n, &c, apply, c.jacobi != 0 ? precondition : NULL, c.symmetric, .flexible = c.flexible};
  KrylovWork work = {0};
  runtime_clear(&context->rt);
  c.status = grid_agree(&context->grid, krylov_solve(&problem, &c.settings, &work, b, x, &c.result));
  c.vectors = work.count;
  krylov_work_free(&work);
  CHECK(context->rt.bytes == 0);
  if (c.n) CHECK_CLOSE(x[c.n], x[0], 1e-10 * fabs(x[0]));
  multiply(&c, x, product);
  for (int64_t i = 0; i < c.n; i++) {
    c.residual += pow(b[i] - product[i], 2);
    c.checksum += x[i];
  }
  comm_sum(MPI_COMM_WORLD, 1, &c.residual);
  c.residual = sqrt(c.residual);
  free(b);
  return c;
}

static void expect(const Case *c, StopReason reason)
{
  CHECK_OK(c->status);
  CHECK_THAT(c->result.reason == reason, "stopped by %s", stop_reason_name(c->result.reason));
  CHECK_CLOSE(c->residual, c->result.residual, 1e-6 * c->residual + 0.01 * c->settings.tolerance);
  if (reason == STOP_CONVERGED) CHECK(c->residual <= 1.01 * c->settings.tolerance);
}

static void every_variant_reaches_the_tolerance(void)
{
  for (int variant = 0; variant < 16; variant++) {
    Case c = tridiagonal(300, variant & 1 ? -1 : -1.7, 2.3, variant & 1 ? -1 : -0.3);
    c.slope = 0.1, c.period = 17;
    c.symmetric = variant & 1, c.flexible = variant & 2, c.jacobi = variant & 4;
    if (variant & 8) c.settings.restart = 4;
    c = solve(c, 1);
    expect(&c, STOP_CONVERGED);
    if (c.symmetric) CHECK(c.vectors <= 4);
  }
}

static void five_distinct_eigenvalues_take_five_iterations(void)
{
  for (int symmetric = 0; symmetric < 2; symmetric++) {
    Case c = tridiagonal(50, 0, 1, 0);
    c.slope = 1, c.period = 5, c.symmetric = symmetric;
    c = solve(c, 1);
    expect(&c, STOP_CONVERGED);
    CHECK(c.result.iterations == 5 && c.vectors <= 6);
  }
}

static void a_lucky_breakdown_converges_even_with_no_tolerance(void)
{
  Case c = tridiagonal(50, 0, 3, 0);
  c.settings.tolerance = 0;
  c = solve(c, 1);
  CHECK(c.result.reason == STOP_CONVERGED && c.result.iterations == 1 && c.residual < 1e-14);
}

static void a_long_cycle_keeps_its_accuracy_at_any_scale(void)
{
  for (int power = -40; power <= 40; power += 40) {
    const double scale = pow(10, power);
    Case c = tridiagonal(400, -1.2 * scale, 2.1 * scale, -0.8 * scale);
    c.settings.restart = 400, c.settings.tolerance = 1e-11;
    c = solve(c, 1);
    CHECK(c.result.reason == STOP_CONVERGED && c.residual < 2e-11);
  }
}

static void a_zero_load_needs_no_iteration(void)
{
  const Case c = solve(tridiagonal(20, -1, 3, -1), 0);
  expect(&c, STOP_CONVERGED);
  CHECK(c.products == 0 && c.vectors == 0 && c.checksum == 0);
}

static void cg_hands_an_indefinite_problem_to_gmres(void)
{
  for (int in_matrix = 0; in_matrix < 2; in_matrix++) {
    Case c = tridiagonal(30, -1, in_matrix ? 1.3 : 3, -1);
    c.symmetric = true, c.jacobi = in_matrix ? 1 : -1;
    c = solve(c, 1);
    expect(&c, STOP_CONVERGED);
  }
}

static void a_singular_matrix_is_a_breakdown(void)
{
  Case c = tridiagonal(30, 0, 0, 0);
  c.slope = 1, c.period = 3;
  c = solve(c, 1);
  expect(&c, STOP_BREAKDOWN);
}

static void a_cyclic_shift_stagnates_in_short_cycles(void)
{
  Case c = tridiagonal(30, 1, 0, 0);
  c.cyclic = true, c.settings.restart = 10;
  c = solve(c, 1);
  expect(&c, STOP_STAGNATION);
  CHECK(c.result.iterations == 10);
}

static bool cancel_at_three(void *user, int64_t iteration, double residual)
{
  (void)user, (void)residual;
  return iteration == 3;
}

static void early_stops_leave_the_last_good_iterate(void)
{
  const StopReason reasons[] = {STOP_ITERATION_LIMIT, STOP_NOT_FINITE, STOP_CANCELLED};
  for (int variant = 0; variant < 6; variant++) {
    const StopReason reason = reasons[variant / 2];
    Case c = tridiagonal(100, -1, 2.1, -1);
    c.symmetric = variant % 2, c.jacobi = 1;
    if (reason == STOP_ITERATION_LIMIT) c.settings.max_iterations = 3;
    if (reason == STOP_NOT_FINITE) c.poisoned_product = 4;
    if (reason == STOP_CANCELLED && is_last_rank()) c.settings.monitor = cancel_at_three;
    c = solve(c, 1);
    expect(&c, reason);
    CHECK(c.result.iterations == 3);
  }
}

static void a_failure_on_one_rank_reaches_all(void)
{
  Case c = tridiagonal(100, -1.5, 3, -0.5);
  c.settings.restart = 3, c.failing_product = 5;
  const Case failed = solve(c, 1);
  CHECK(failed.status == STBDDC_ERROR_CALLBACK && failed.result.reason == STOP_ERROR);
  c.failing_product = 0;
  for (int allocation = 1; allocation <= 11; allocation++) {
    context->rt.allocations_until_failure = is_last_rank() ? allocation : 0;
    CHECK_STATUS(solve(c, 1).status, STBDDC_ERROR_MEMORY);
  }
}

static bool count_reductions(void *most, int64_t iteration, double residual)
{
  (void)residual;
  if (iteration > 1) *(int *)most = MAX(*(int *)most, reductions);
  reductions = 0;
  return false;
}

/* So far down, GMRES makes a second round of Gram-Schmidt in most iterations. */
static void every_iteration_down_to_rounding_has_at_most_two_reductions(void)
{
  for (int variant = 0; variant < 4; variant++) {
    Case c = tridiagonal(300, variant & 1 ? -1 : -1.7, 2.3, variant & 1 ? -1 : -0.3);
    int most = 0;
    c.symmetric = variant & 1, c.flexible = variant & 2, c.jacobi = 1;
    c.settings = (KrylovSettings){1e-11, 400, 400, count_reductions, .user = &most};
    c = solve(c, 1);
    expect(&c, STOP_CONVERGED);
    CHECK_THAT(most == (check_ranks() > 1 ? 2 : 0), "variant %d has %d", variant, most);
  }
}

static void the_thread_count_changes_no_bit(void)
{
  Case c = tridiagonal(150001, -1.5, 8, -0.5);
  const Case serial = solve(c, 1);
  context->rt.threads = 3;
  const Case threaded = solve(c, 1);
  context->rt.threads = 1;
  expect(&threaded, STOP_CONVERGED);
  CHECK(threaded.checksum == serial.checksum && threaded.result.residual == serial.result.residual);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  if (stbddc_context_create(MPI_COMM_WORLD, 1, &context)) return 1;
  RUN(every_variant_reaches_the_tolerance);
  RUN(five_distinct_eigenvalues_take_five_iterations);
  RUN(a_lucky_breakdown_converges_even_with_no_tolerance);
  RUN(a_long_cycle_keeps_its_accuracy_at_any_scale);
  RUN(a_zero_load_needs_no_iteration);
  RUN(cg_hands_an_indefinite_problem_to_gmres);
  RUN(a_singular_matrix_is_a_breakdown);
  RUN(a_cyclic_shift_stagnates_in_short_cycles);
  RUN(early_stops_leave_the_last_good_iterate);
  RUN(a_failure_on_one_rank_reaches_all);
  RUN(every_iteration_down_to_rounding_has_at_most_two_reductions);
  RUN(the_thread_count_changes_no_bit);
  stbddc_context_destroy(&context);
  return check_end();
}
