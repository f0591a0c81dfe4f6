/* Schwarz and multigrid with the rest of the library: long windows, other schemes, varying data, and failures. */
#include "check.h"
#include "comm/context.h"
#include "run.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const methods[] = {"method=schwarz", "method=multigrid multigrid.cycle=jacobi", "method=multigrid",
                                      NULL};

static double orbit(const double x[3], double t)
{
  return exp(-40 * (pow(x[0] - 0.5 - 0.3 * cos(20 * t), 2) + pow(x[1] - 0.5 - 0.3 * sin(20 * t), 2)));
}

static double tilt(const double x[3], double t)
{
  return 1 + x[1] * sin(9 * t) - 0.5 * x[0];
}

static int in_time(void)
{
  return check_ranks() % 2 ? 1 : 2;
}

static void expect_failure(const BoxHost *host, stbddc_status expected, const char *words)
{
  char message[512];
  CHECK_STATUS(stbddc_solver_solve(host->solver, 0.01, 4), expected);
  stbddc_context_get_message(host->context, message, sizeof message);
  CHECK_THAT(strstr(message, words), "\"%s\" is not in \"%s\"", words, message);
}

static int nodal_orbit(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const BoxHost *host = user;
  double t, x[3];
  stbddc_query_get_time(query, &t);
  for (int64_t i = 0; i < length; i++) {
    box_position(&host->box, host->labels[i], x);
    values[i] = orbit(x, t);
  }
  return 0;
}

static void a_long_window_costs_no_more_iterations_and_memory_in_proportion(void)
{
  for (const char *const *method = methods; *method; method++) {
    int iterations[2];
    double megabytes[2];
    for (int i = 0, steps = 24; i < 2; i++, steps *= 16) {
      char options[64];
      BoxHost host;
      snprintf(options, sizeof options, "%s window=%d", *method, steps);
      CHECK_OK(box_open(&(Box){.cells = {70, 70}, .time_ranks = in_time()}, MPI_COMM_WORLD, &host));
      CHECK_OK(stbddc_operator_set_nodal_load(host.op, STBDDC_VARIES_IN_TIME, STBDDC_CONSISTENT, nodal_orbit, &host));
      CHECK_OK(box_set_options(&host, options));
      CHECK_OK(stbddc_solver_solve(host.solver, 0.002, steps));
      iterations[i] = (int)box_integer(&host, "iterations");
      CHECK_OK(stbddc_solver_get_real(host.solver, "peak_memory_mb", &megabytes[i]));
      if (!check_rank()) printf("# %s: %d iterations, %.0f MB\n", options, iterations[i], megabytes[i]);
      box_close(&host);
    }
    CHECK_ITERATIONS(iterations[0], 8);
    CHECK(iterations[1] <= iterations[0] + 3);
    CHECK(megabytes[1] <= 16 * megabytes[0]);
  }
}

static const Box small = {.cells = {8, 8}, .beta = {2, 1}, .source = orbit, .boundary = tilt, .initial = tilt};

static void every_scheme_equals_plain_stepping(void)
{
  Run run = {&small, .dt = 0.004, .steps = 11};
  run_check_schemes(run, (const char *[]){"method=schwarz slabs=3", "method=schwarz schwarz.local_solver=exact",
                                          "method=multigrid", "method=direct", NULL});
  for (const char *const *scheme = (const char *[]){"dg1", "dg2", NULL}; *scheme; scheme++) {
    run.scheme = *scheme;
    run_check(run, (const char *[]){"method=multigrid multigrid.cycle=jacobi iteration=stationary max_iterations=20",
                                    "method=multigrid iteration=stationary max_iterations=20", NULL});
  }
}

static double sine(const double x[3], double t)
{
  return sin(M_PI * x[0]) + 0 * t;
}

/* The sine is an eigenvector, and one step of DG(3) scales it by the (3, 4) Pade approximant of the exponential. */
static void the_highest_degree_gives_its_pade_approximant(void)
{
  const double c = cos(M_PI / 64), z = -0.1 * 6 * 64 * 64 * (1 - c) / (2 + c);
  const double factor = (840 + z * (360 + z * (60 + z * 4))) / (840 + z * (-480 + z * (120 + z * (-16 + z))));
  for (const char *const *method = methods; *method; method++) {
    BoxHost host;
    double u[65];
    CHECK_OK(box_open(&(Box){.cells = {64}, .initial = sine, .whole = true, .time_ranks = in_time()}, MPI_COMM_WORLD,
                      &host));
    CHECK_OK(box_set_options(&host, *method));
    CHECK_OK(box_set_options(&host, "scheme=dg3 rtol=1e-12 max_iterations=20"));
    CHECK_OK(stbddc_solver_solve(host.solver, 0.1, 5));
    CHECK_OK(stbddc_solver_get_state(host.solver, NULL, NULL, 65, u));
    CHECK_CLOSE(u[32], pow(factor, 5), 1e-11);
    box_close(&host);
  }
}

static double stiffens(double u)
{
  return 1 + u * u;
}

static double saturates(double u)
{
  return 4 * u * (1 - u);
}

static void varying_and_nonlinear_problems_equal_plain_stepping(void)
{
  Box box = small;
  box.nu_factor = tilt;
  run_check((Run){&box, .steps = 5, .step_sizes = (double[]){0.001, 0.002, 0.004, 0.008, 0.016}}, methods);
  run_check((Run){&box, "dg1", 0.02, 9, .capacity = tilt}, (const char *[]){"method=multigrid window=9", NULL});
  Run run = {&small, .dt = 0.02, .steps = 9, .conductivity = stiffens, .reaction = saturates};
  run_check(run, methods);
  run.has_jacobian = true;
  run_check(run, methods);
}

static void strong_convection_converges(void)
{
  for (const char *const *method = methods; *method; method++) {
    BoxHost host;
    const Box box = {.cells = {72, 72}, .nu = 1e-4, .beta = {1, 0.5}, .supg = true, .supg_mass = true, .source = tilt};
    CHECK_OK(box_open(&box, MPI_COMM_WORLD, &host));
    CHECK_OK(box_set_options(&host, *method));
    CHECK_OK(box_set_options(&host, "max_iterations=35"));
    CHECK_OK(stbddc_solver_solve(host.solver, 0.1, 8));
    CHECK_OK(stbddc_solver_solve_steady(host.solver));
    box_close(&host);
  }
}

static void what_is_not_supported_is_refused_with_advice(void)
{
  BoxHost host;
  CHECK_OK(box_open(&small, MPI_COMM_WORLD, &host));
  CHECK_OK(box_set_options(&host, "method=multigrid multigrid.cycle=jacobi scheme=cn"));
  expect_failure(&host, STBDDC_ERROR_UNSUPPORTED, "use scheme=dg1");
  CHECK_OK(box_set_options(&host, "method=schwarz factors=step"));
  expect_failure(&host, STBDDC_ERROR_UNSUPPORTED, "set factors=auto");
  CHECK_OK(box_set_options(
      &host, "factors=auto scheme=euler iteration=stationary schwarz.type=additive schwarz.overlap=4 subdomains=9"));
  expect_failure(&host, STBDDC_NOT_CONVERGED, "stagnation");
  CHECK_OK(box_set_options(&host, "iteration=krylov"));
  CHECK_OK(stbddc_solver_solve(host.solver, 0.01, 4));
  box_close(&host);
}

/* M, with nothing in the elements around one node of the last of 2 x 2 subdomains. */
static int mass_with_hole(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  const BoxHost *host = user;
  box_mass(user, query, count, elements, values);
  for (int64_t k = 0; k < count; k++) {
    const int64_t e = host->elements[elements[k]];
    if ((e % 8 == 6 || e % 8 == 7) && e / 8 >= 6) memset(values + 16 * k, 0, 16 * sizeof *values);
  }
  return 0;
}

static void a_breakdown_names_its_place(void)
{
  BoxHost host;
  CHECK_OK(box_open(&(Box){.cells = {8, 8}, .parts = {2, 2}, .source = tilt}, MPI_COMM_WORLD, &host));
  CHECK_OK(stbddc_operator_set_mass(host.op, STBDDC_CONSTANT, mass_with_hole, &host));
  CHECK_OK(stbddc_operator_set_stiffness(host.op, STBDDC_CONSTANT, NULL, NULL));
  CHECK_OK(box_set_options(&host, "method=schwarz"));
  expect_failure(&host, STBDDC_ERROR_SINGULAR, "incomplete factorisation of the matrix of subdomain 3 breaks down");
  CHECK_OK(box_set_options(&host, "method=multigrid"));
  expect_failure(&host, STBDDC_ERROR_SINGULAR, "zero on the diagonal at label 70");
  box_close(&host);
}

static void every_allocation_of_a_set_up_may_fail_on_one_rank(void)
{
  static const char *const variants[] = {"method=schwarz schwarz.levels=3 schwarz.overlap=2",
                                         "method=multigrid multigrid.cycle=jacobi scheme=dg1", "method=multigrid",
                                         "method=direct"};
  for (int v = 0; v < 4; v++) {
    BoxHost host;
    CHECK_OK(box_open(&(Box){.cells = {6, 6}, .beta = {1}, .time_ranks = check_ranks() == 4 ? 2 : 1}, MPI_COMM_WORLD,
                      &host));
    CHECK_OK(box_set_options(&host, "threads=1 subdomains=2"));
    CHECK_OK(box_set_options(&host, variants[v]));
    CHECK_OK(stbddc_solver_setup(host.solver, 0.001, 3));
    /* Any new option makes the set-up start anew. */
    CHECK_OK(box_set_options(&host, "bddc.degree=1"));
    Runtime *rt = &host.context->rt;
    const int64_t bytes = rt->bytes;
    int64_t failures = 0;
    for (stbddc_status status = STBDDC_ERROR_MEMORY; status == STBDDC_ERROR_MEMORY; failures++) {
      /* With several ranks each try costs many collective calls, so only some are made. */
      rt->allocations_until_failure = check_rank() == check_ranks() - 1 ? 1 + failures * (check_ranks() == 1 ? 1
                                                                                          : v < 2            ? 23
                                                                                                             : 13)
                                                                        : 0;
      status = stbddc_solver_setup(host.solver, 0.001, 3);
      CHECK(status == STBDDC_OK || status == STBDDC_ERROR_MEMORY);
    }
    rt->allocations_until_failure = 0;
    CHECK_THAT(failures > 10 && rt->bytes == bytes, "%s: %lld failures, and %lld bytes more", variants[v],
               (long long)failures, (long long)(rt->bytes - bytes));
    box_close(&host);
  }
}

/* Returns the sum of the last step. */
static double check_choice(const Box *box, const char *options, double dt, const char *expected)
{
  BoxHost host;
  char method[32] = "";
  CHECK_OK(box_open(box, MPI_COMM_WORLD, &host));
  CHECK_OK(box_set_options(&host, options));
  CHECK_OK(stbddc_solver_solve(host.solver, dt, 4));
  CHECK_OK(stbddc_solver_get_text(host.solver, "method", method, sizeof method));
  CHECK_THAT(!strcmp(method, expected), "%s with dt = %g takes %s", options, dt, method);
  double *u = calloc(host.length, sizeof *u), sum = 0;
  CHECK_OK(stbddc_solver_get_state(host.solver, NULL, NULL, host.length, u));
  for (int64_t i = 0; i < host.length; i++) sum += u[i];
  free(u);
  box_close(&host);
  return sum;
}

static void auto_follows_the_rule_in_the_manual(void)
{
  const Box cube = {.cells = {20, 20, 20}, .whole = true, .source = orbit};
  const double sum = check_choice(&cube, "scheme=dg1", 1e-3, "multigrid");
  CHECK_CLOSE(sum / check_choice(&cube, "scheme=dg1 bddc.preset=fast", 1e-3, "stbddc"), 1, 1e-5);
  check_choice(&cube, "factors=slab", 1e-3, "stbddc");
  check_choice(&cube, "rtol_reference=interface", 1e-3, "stbddc");
  check_choice(&cube, "scheme=cn", 1e-3, "multigrid");
  const Box channel = {.cells = {100, 100}, .nu = 1e-4, .beta = {1}, .supg = true, .supg_mass = true, .source = orbit};
  check_choice(&channel, "", 0.02, "stbddc");
  check_choice(&channel, "", 1e-4, "stbddc");
  Box irregular = channel;
  irregular.triangles = true;
  check_choice(&irregular, "", 1e-4, "multigrid");
  check_choice(&irregular, "", 0.02, "multigrid");
  check_choice(&irregular, "", 5, "multigrid");
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(a_long_window_costs_no_more_iterations_and_memory_in_proportion);
  RUN(every_scheme_equals_plain_stepping);
  RUN(the_highest_degree_gives_its_pade_approximant);
  RUN(varying_and_nonlinear_problems_equal_plain_stepping);
  RUN(strong_convection_converges);
  RUN(what_is_not_supported_is_refused_with_advice);
  RUN(auto_follows_the_rule_in_the_manual);
  RUN(a_breakdown_names_its_place);
  RUN(every_allocation_of_a_set_up_may_fail_on_one_rank);
  return check_end();
}
