/* Continuing, updating, restarting, watching and cancelling; and the window system in a host's own Krylov solver. */
#include "check.h"
#include "sample.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double DT = 0.125;
static const char OPTIONS[] = "method=stbddc rtol=1e-11 subdomains=4 slabs=2 window=6";

/* With two ranks in time, if the ranks allow. */
static Sample usual_sample(void)
{
  return (Sample){.seed = 1, .cells = {7, 6}, .convection = true, .time_ranks = check_ranks() % 2 ? 1 : 2};
}

static SampleHost *create_usual(void)
{
  const Sample sample = usual_sample();
  return sample_create(&sample, MPI_COMM_WORLD, OPTIONS);
}

static int64_t step_of(const SampleHost *host)
{
  int64_t step = -1;
  CHECK_OK(stbddc_solver_get_state(host->solver, &step, NULL, 0, NULL));
  return step;
}

static double real_of(const SampleHost *host, const char *key)
{
  double value = NAN;
  CHECK_OK(stbddc_solver_get_real(host->solver, key, &value));
  return value;
}

static void a_run_continues_with_its_set_up_kept(void)
{
  SampleHost *host = create_usual();
  CHECK_CLOSE(sample_difference(host, DT, 6), 0, 1e-8);
  CHECK(real_of(host, "factor_s") > 0);
  CHECK_OK(stbddc_solver_set_option(host->solver, "rtol", "1e-12"));
  CHECK_CLOSE(sample_difference(host, DT, 18), 0, 1e-8);
  CHECK(real_of(host, "factor_s") == 0);
  CHECK_CLOSE(sample_difference(host, DT, 19), 0, 1e-8);
  sample_end(host);
}

static void new_values_count_at_once(void)
{
  for (Way way = BY_CALLBACKS; way <= BY_ARRAYS; way++) {
    Sample sample = usual_sample();
    sample.way = way;
    SampleHost *host = sample_create(&sample, MPI_COMM_WORLD, OPTIONS);
    double u[2 * SAMPLE_DOFS];
    CHECK_OK(stbddc_solver_get_state(host->solver, NULL, NULL, host->length, u));
    CHECK_CLOSE(sample_difference(host, DT, 6), 0, 1e-8);
    for (int e = 0; e < host->problem->element_count; e++)
      for (int i = 0; i < SAMPLE_SIZE * SAMPLE_SIZE; i++)
        host->problem->elements[e].stiffness[i / SAMPLE_SIZE][i % SAMPLE_SIZE] *= 2 + e % 3;
    CHECK_OK(sample_set_terms(host));
    CHECK_OK(stbddc_solver_set_state(host->solver, 0, 0, host->length, u));
    CHECK_CLOSE(sample_difference(host, DT, 6), 0, 1e-8);
    sample_end(host);
  }
}

static void a_restarted_run_equals_an_unbroken_one_to_the_last_bit(void)
{
  SampleHost *unbroken = create_usual(), *broken = create_usual();
  double expected[2 * SAMPLE_DOFS], u[2 * SAMPLE_DOFS], time;
  int64_t step;
  CHECK_OK(stbddc_solver_set_option(unbroken->solver, "guess", "state"));
  CHECK_OK(stbddc_solver_set_option(broken->solver, "guess", "state"));
  CHECK_CLOSE(sample_difference(unbroken, DT, 18), 0, 1e-8);
  CHECK_OK(stbddc_solver_get_state(unbroken->solver, NULL, NULL, unbroken->length, expected));
  CHECK_OK(stbddc_solver_solve(broken->solver, DT, 12));
  CHECK_OK(stbddc_solver_get_state(broken->solver, &step, &time, broken->length, u));
  sample_end(broken);

  broken = create_usual();
  CHECK_OK(stbddc_solver_set_state(broken->solver, step, time, broken->length, u));
  CHECK_OK(stbddc_solver_solve(broken->solver, DT, 6));
  CHECK_OK(stbddc_solver_get_state(broken->solver, &step, &time, broken->length, u));
  CHECK(step == 18 && time == 18 * DT);
  for (int i = 0; i < broken->length; i++) CHECK_CLOSE(u[i], expected[i], 0);
  sample_end(broken);
  sample_end(unbroken);
}

typedef struct {
  int64_t calls, cancelled_window;
  double last;
} Watch;

static int watch(void *user, int64_t first_step, int64_t iteration, double residual)
{
  Watch *w = user;
  w->calls += iteration > 0;
  w->last = residual;
  return first_step == w->cancelled_window && iteration == 2 && check_rank() == check_ranks() - 1;
}

static void the_monitor_sees_every_iteration(void)
{
  SampleHost *host = create_usual();
  Watch w = {0};
  int64_t iterations = 0;
  CHECK_OK(stbddc_solver_set_monitor(host->solver, watch, &w));
  CHECK_OK(stbddc_solver_solve(host->solver, DT, 12));
  CHECK_OK(stbddc_solver_get_integer(host->solver, "iterations", &iterations));
  CHECK(iterations > 4 && w.calls == iterations && w.last <= 1e-11);
  sample_end(host);
}

static void check_stopped(const SampleHost *host, const char *reason, int64_t window_end)
{
  char text[32];
  double u[2 * SAMPLE_DOFS], *expected = sample_reference(host->problem, "euler", DT, window_end);
  CHECK_OK(stbddc_solver_get_text(host->solver, "stop_reason", text, sizeof text));
  CHECK_THAT(!strcmp(text, reason), "the stop reason is %s", text);
  CHECK_OK(stbddc_solver_get_iterate(host->solver, host->length, u));
  for (int i = 0; i < host->length; i++)
    CHECK_CLOSE(u[i], expected[window_end * host->problem->dof_count + host->dofs[i]], 0.1);
  free(expected);
}

static void one_rank_cancels_for_all_and_the_run_can_go_on(void)
{
  SampleHost *host = create_usual();
  Watch w = {.cancelled_window = 7};
  CHECK_OK(stbddc_solver_set_monitor(host->solver, watch, &w));
  CHECK_STATUS(stbddc_solver_solve(host->solver, DT, 18), STBDDC_CANCELLED);
  CHECK(step_of(host) == 6);
  check_stopped(host, "cancelled", 12);
  w.cancelled_window = 0;
  CHECK_CLOSE(sample_difference(host, DT, 18), 0, 1e-8);
  sample_end(host);
}

static void the_iteration_limit_keeps_the_state_and_shows_the_iterate(void)
{
  SampleHost *host = create_usual();
  CHECK_OK(stbddc_solver_set_option(host->solver, "max_iterations", "2"));
  CHECK_STATUS(stbddc_solver_solve(host->solver, DT, 6), STBDDC_NOT_CONVERGED);
  CHECK(step_of(host) == 0 && real_of(host, "residual") > 1e-11);
  check_stopped(host, "iteration_limit", 6);
  sample_end(host);
}

static void add(int64_t length, double factor, const double *x, double *y)
{
  for (int64_t i = 0; i < length; i++) y[i] += factor * x[i];
}

/* The generalised conjugate residual method. `x` has room for the other vectors. Returns the iterations. */
static int solve_window(stbddc_preconditioner *window, int64_t n, int most, double *x)
{
  double *r = x + n, *directions = r + n, square = 0, product = 0;
  CHECK_OK(stbddc_preconditioner_get_load(window, n, r));
  for (int k = 0; k < most; k++) {
    double *z = directions + 2 * n * k, *az = z + n;
    CHECK_OK(stbddc_preconditioner_apply(window, n, r, z));
    CHECK_OK(stbddc_preconditioner_apply_operator(window, n, z, az));
    for (const double *earlier = directions; earlier < z; earlier += 2 * n) {
      CHECK_OK(stbddc_preconditioner_dot(window, n, earlier + n, earlier + n, &square));
      CHECK_OK(stbddc_preconditioner_dot(window, n, earlier + n, az, &product));
      add(2 * n, -product / square, earlier, z);
    }
    CHECK_OK(stbddc_preconditioner_dot(window, n, az, az, &square));
    CHECK_OK(stbddc_preconditioner_dot(window, n, az, r, &product));
    add(n, product / square, z, x);
    add(n, -product / square, az, r);
    CHECK_OK(stbddc_preconditioner_dot(window, n, r, r, &square));
    if (square < 1e-22) return k + 1;
  }
  return most;
}

static void a_hosts_own_krylov_solver_equals_a_dense_solve(void)
{
  enum { STEPS = 7, MOST_ITERATIONS = 25 };
  for (int whole = 0; whole < 2; whole++) {
    Sample sample = usual_sample();
    sample.whole = whole;
    sample.scrambled = true;
    SampleHost *host = sample_create(&sample, MPI_COMM_WORLD, OPTIONS);
    stbddc_preconditioner *window = NULL;
    int64_t length = 0, first = 0, count = 0;
    CHECK_OK(stbddc_preconditioner_create(host->solver, DT, STEPS, &window));
    CHECK_OK(stbddc_preconditioner_get_length(window, &length));
    CHECK_OK(stbddc_solver_get_held_steps(host->solver, &first, &count));
    CHECK(count > 0 && length == count * host->length);
    double *x = calloc((2 * MOST_ITERATIONS + 2) * length + 1, sizeof *x);
    double *expected = sample_reference(host->problem, "euler", DT, STEPS);
    CHECK_ITERATIONS(solve_window(window, length, MOST_ITERATIONS, x), 8);
    for (int64_t i = 0; i < length; i++) {
      const int dof = host->dofs[i % host->length];
      const double value = expected[(first + i / host->length) * host->problem->dof_count + dof];
      CHECK_CLOSE(x[i], host->problem->dofs[dof].fixed ? 0 : value, 1e-8);
    }
    CHECK_OK(stbddc_solver_solve(host->solver, 2 * DT, STEPS));
    CHECK_STATUS(stbddc_preconditioner_apply(window, length, x, x), STBDDC_ERROR_ORDER);
    free(x);
    free(expected);
    sample_end(host);
    stbddc_preconditioner_destroy(&window);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(a_run_continues_with_its_set_up_kept);
  RUN(new_values_count_at_once);
  RUN(a_restarted_run_equals_an_unbroken_one_to_the_last_bit);
  RUN(the_monitor_sees_every_iteration);
  RUN(one_rank_cancels_for_all_and_the_run_can_go_on);
  RUN(the_iteration_limit_keeps_the_state_and_shows_the_iterate);
  RUN(a_hosts_own_krylov_solver_equals_a_dense_solve);
  return check_end();
}
