/* Injected faults, solves that stop short, and the state of the host. */
#include "cases.h"
#include "comm/context.h"

#include <fenv.h>
#include <math.h>
#include <omp.h>

/* One callback for every purpose. Its call with the number `fault_at` fails or writes NaN. */
typedef struct {
  int calls, fault_at;
  bool writes_nan;
} Fault;

static int faulty(void *user, double time, int64_t count, int dimension, const double *points, double *values)
{
  Fault *fault = user;
  for (int64_t i = 0; i < count; i++) values[i] = (dimension ? points[i] : 1) * (1 + time * time);
  if (++fault->calls != fault->fault_at) return 0;
  values[count - 1] = fault->writes_nan ? NAN : 0;
  return fault->writes_nan ? 0 : 7;
}

typedef enum { BOX, MOVING, MATRICES, KINDS } Kind;

static stbddc_status use_everything(Kind kind, Fault *fault, stbddc_iga_map **map, stbddc_iga **iga)
{
  double u[5];
  if (kind == BOX) TRY(stbddc_iga_map_create_box(context, 1, (double[]){0, 0}, (double[]){1, 1}, map));
  if (kind == MOVING)
    TRY(stbddc_iga_map_create_from_function(context, 1, (int32_t[]){1, 2}, (int64_t[]){1, 1}, 0, 1, faulty, fault,
                                            map));
  TRY(kind == MATRICES ? create_diagonal(2, 1, iga) : stbddc_iga_create(*map, 2, (int64_t[]){3, 3}, iga));
  TRY(stbddc_iga_set_option(*iga, "threads", "1") || stbddc_iga_set_option(*iga, "rtol", "1e-3"));
  TRY(stbddc_iga_set_source(*iga, faulty, fault) || stbddc_iga_set_initial(*iga, faulty, fault) ||
      stbddc_iga_set_dirichlet(*iga, faulty, fault));
  TRY(stbddc_iga_solve(*iga));
  TRY(stbddc_iga_get_state(*iga, 1, kind == MATRICES ? 3 : 5, u));
  if (kind == MATRICES) return STBDDC_OK;
  TRY(stbddc_iga_evaluate(*iga, 1, STBDDC_IGA_POINTS, 1, (double[]){0.3}, u, u + 1));
  return stbddc_iga_compute_errors(*iga, faulty, faulty, fault, u, u + 1);
}

/* Returns whether the fault struck. If so all ranks must know, the problem must still solve, and nothing may leak. */
static bool survives(Kind kind, int victim, Fault fault, int64_t allocation, stbddc_status expected)
{
  stbddc_iga_map *map = NULL;
  stbddc_iga *iga = NULL;
  if (check_rank() != victim) fault.fault_at = 0, allocation = 0;
  context->rt.allocations_until_failure = allocation;
  const stbddc_status status = use_everything(kind, &fault, &map, &iga);
  const bool struck = comm_any(MPI_COMM_WORLD, allocation ? !context->rt.allocations_until_failure
                                                          : fault.fault_at && fault.calls >= fault.fault_at);
  context->rt.allocations_until_failure = fault.fault_at = 0;
  const char *words = expected == STBDDC_ERROR_MEMORY ? "out of memory"
                      : fault.writes_nan              ? "is not finite"
                                                      : "returned 7";
  CHECK_REFUSED(status, struck ? expected : STBDDC_OK, struck ? words : "");
  if (iga) CHECK_OK(stbddc_iga_solve(iga));
  stbddc_iga_map_destroy(&map);
  stbddc_iga_destroy(&iga);
  CHECK(context->rt.bytes == 0 && context->handle.references == 1);
  return struck;
}

/* On the first rank, which makes every allocation that the others do, and those of the dense decompositions. */
static void each_allocation_can_fail(void)
{
  for (Kind kind = 0; kind < KINDS; kind++) {
    int allocation = 1;
    while (survives(kind, 0, (Fault){0}, allocation, STBDDC_ERROR_MEMORY)) allocation++;
    CHECK(allocation > 50);
  }
}

static void each_callback_can_fail_or_write_nan(void)
{
  for (int variant = 0; variant < 2 * KINDS; variant++) {
    Fault fault = {.fault_at = 1, .writes_nan = variant % 2};
    const stbddc_status expected = fault.writes_nan ? STBDDC_ERROR_NOT_FINITE : STBDDC_ERROR_CALLBACK;
    while (survives(variant / 2, variant % 2 ? 0 : check_ranks() - 1, fault, 0, expected)) fault.fault_at++;
    CHECK(fault.fault_at > 10);
  }
}

static int cancel_at_two(void *user, int64_t first_step, int64_t iteration, double residual)
{
  *(double *)user = residual;
  return first_step == 1 && iteration == 2;
}

static void stopping_short_is_no_success_and_leaves_the_iterate(void)
{
  stbddc_iga_map *map = moving_interval(false);
  stbddc_iga *iga = create_even(map, 2, 8);
  Solution solution = sines;
  double seen = NAN, error;
  pose(iga, &solution);
  CHECK_OK(stbddc_iga_set_monitor(iga, is_last_rank() ? cancel_at_two : NULL, &seen));
  CHECK_REFUSED(stbddc_iga_solve(iga), STBDDC_CANCELLED, "after 2 iterations");
  if (is_last_rank()) CHECK_CLOSE(seen, real_fact(iga, "residual"), 1e-12);
  CHECK_OK(stbddc_iga_set_monitor(iga, NULL, NULL));
  CHECK_OK(stbddc_iga_set_option(iga, "max_iterations", "4"));
  CHECK_REFUSED(stbddc_iga_solve(iga), STBDDC_NOT_CONVERGED, "iteration_limit");
  CHECK(integer_fact(iga, "iterations") == 4 && !integer_fact(iga, "converged"));
  CHECK(!stbddc_iga_compute_errors(iga, exact_value, NULL, &solution, &error, NULL) && error < 0.01);
  CHECK(real_fact(iga, "error_estimate") > 1e-8);
  stbddc_iga_destroy(&iga);
  stbddc_iga_map_destroy(&map);
}

/* u = c + t x (1 - x), with c behind `user`, is a spline of degree 2. */
static int parabola(void *user, double time, int64_t count, int dimension, const double *points, double *values)
{
  for (int64_t i = 0; i < count; i++) values[i] = *(const double *)user + time * points[i] * (1 - points[i]);
  return dimension != 1;
}

static int source_of_parabola(void *user, double time, int64_t count, int dimension, const double *points,
                              double *values)
{
  for (int64_t i = 0; i < count; i++) values[i] = points[i] * (1 - points[i]) + 2 * time;
  return user || dimension != 1;
}

static stbddc_status solve_parabola(stbddc_iga *iga, double offset, double *error)
{
  CHECK_OK(stbddc_iga_set_source(iga, source_of_parabola, NULL));
  CHECK_OK(stbddc_iga_set_initial(iga, parabola, &offset));
  CHECK_OK(stbddc_iga_set_dirichlet(iga, parabola, &offset));
  const stbddc_status status = stbddc_iga_solve(iga);
  CHECK_OK(stbddc_iga_compute_errors(iga, parabola, NULL, &offset, error, NULL));
  return status;
}

static void an_offset_does_not_loosen_the_tolerance_until_rounding_refuses(void)
{
  stbddc_iga_map *map = moving_interval(false);
  stbddc_iga *iga = create_even(map, 4, 8);
  double error;
  CHECK_OK(stbddc_iga_set_option(iga, "rtol", "1e-6"));
  CHECK(!solve_parabola(iga, 0, &error) && error < 1e-6);
  const int64_t iterations = integer_fact(iga, "iterations");
  CHECK(!solve_parabola(iga, 1e6, &error) && error < 1e-6 && integer_fact(iga, "iterations") == iterations);
  CHECK_STATUS(solve_parabola(iga, 1e13, &error), STBDDC_NOT_CONVERGED);
  CHECK(text_fact_is(iga, "stop_reason", "rounding") && error > 1e-4);
  CHECK_OK(stbddc_iga_set_option(iga, "atol", "1"));
  CHECK(!solve_parabola(iga, 1e13, &error) && error < 1);
  stbddc_iga_destroy(&iga);
  stbddc_iga_map_destroy(&map);
}

/* Spans of 1e-9 beside one of 0.5 make rows that differ in size by as much. */
static void a_strict_tolerance_is_met_as_far_as_rounding_allows(void)
{
  const double knots[] = {0, 0, 0, 0.5, 0.5 + 1e-9, 0.5 + 2e-9, 1, 1, 1, 0, 0, 0.5, 1, 1};
  stbddc_iga_map *map = unit_cube(1);
  stbddc_iga *iga;
  double error;
  CHECK_OK(stbddc_iga_create_from_knots(map, (int32_t[]){2, 1}, (int64_t[]){9, 5}, knots, &iga));
  CHECK(!solve_parabola(iga, 0, &error) && error < 1e-7);
  CHECK_OK(stbddc_iga_set_option(iga, "rtol", "1e-16"));
  CHECK(!solve_parabola(iga, 0, &error) && error < 1e-7);
  stbddc_iga_destroy(&iga);
  stbddc_iga_map_destroy(&map);
}

static int meddle(void *user, double time, int64_t count, int dimension, const double *points, double *values)
{
  (void)time, (void)count, (void)dimension, (void)points;
  stbddc_iga **iga = user;
  values[0] = 1;
  if (!*iga) return 0;
  CHECK_STATUS(stbddc_iga_solve(*iga), STBDDC_ERROR_ORDER);
  CHECK_STATUS(stbddc_iga_set_source(*iga, NULL, NULL), STBDDC_ERROR_ORDER);
  return stbddc_iga_destroy(iga);
}

static void a_callback_cannot_pull_the_problem_away(void)
{
  stbddc_iga_map *map = unit_cube(1);
  stbddc_iga *iga = create_even(map, 2, 3);
  stbddc_iga_map_destroy(&map);
  CHECK_OK(stbddc_iga_set_source(iga, meddle, &iga));
  CHECK_OK(stbddc_iga_solve(iga));
  CHECK(!iga && context->rt.bytes == 0);
}

static void the_hosts_traps_rounding_and_threads_stay(void)
{
  const int threads = omp_get_max_threads();
  omp_set_num_threads(5);
  fesetround(FE_UPWARD);
  feenableexcept(FE_DIVBYZERO);
  stbddc_iga_map *flat;
  CHECK_REFUSED(stbddc_iga_map_create(context, 1, (int32_t[]){1, 0}, (int64_t[]){4, 2}, (double[]){0, 0, 1, 1, 0, 1}, 2,
                                      (double[]){1, 1}, NULL, &flat),
                STBDDC_ERROR_ARGUMENT, "no volume");
  survives(MOVING, 0, (Fault){0}, 0, STBDDC_OK);
  volatile double tiny = 1e-30;
  CHECK(1 + tiny > 1 && omp_get_max_threads() == 5);
  fesetenv(FE_DFL_ENV);
  omp_set_num_threads(threads);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  if (stbddc_context_create(MPI_COMM_WORLD, 1, &context)) return 1;
  RUN(each_allocation_can_fail);
  RUN(each_callback_can_fail_or_write_nan);
  RUN(stopping_short_is_no_success_and_leaves_the_iterate);
  RUN(an_offset_does_not_loosen_the_tolerance_until_rounding_refuses);
  RUN(a_strict_tolerance_is_met_as_far_as_rounding_allows);
  RUN(a_callback_cannot_pull_the_problem_away);
  RUN(the_hosts_traps_rounding_and_threads_stay);
  stbddc_context_destroy(&context);
  return check_end();
}
