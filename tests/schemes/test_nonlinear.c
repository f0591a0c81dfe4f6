/* Nonlinear windows equal plain stepping, and fail with their cause and without losing a step. */
#include "check.h"
#include "run.h"

#include <math.h>
#include <stdlib.h>

static double pulse(const double x[3], double t)
{
  return 30 * sin(25 * t) * x[0];
}

static double slope(const double x[3], double t)
{
  return 1 + x[0] * cos(7 * t) - x[1];
}

static double one_plus_square(double u)
{
  return 1 + 0.5 * u * u;
}

static double bistable(double u)
{
  return 5 * u * (1 - u * u);
}

static const Box square = {.cells = {6, 6}, .source = pulse, .boundary = slope, .initial = slope};
static const Run quasilinear = {&square, .dt = 0.02, .steps = 11, .conductivity = one_plus_square,
                                .reaction = bistable};

static void every_iteration_equals_plain_stepping(void)
{
  Run run = quasilinear;
  run_check_schemes(run, (const char *[]){"", "slabs=4 nonlinear.method=picard", NULL});
  run_check(run, (const char *[]){"slabs=3 factors=step nonlinear.depth=1", "window=4 slabs=2 factors=slab",
                                  "method=sequential", "slabs=3 bddc.preset=paper nonlinear.method=picard", NULL});
  run.has_jacobian = true;
  run_check_schemes(run, (const char *[]){"slabs=4", NULL});
  run.as_residual = true;
  run_check(run, (const char *[]){"slabs=4", "method=sequential", "nonlinear.method=anderson", NULL});
}

static void the_mass_or_the_source_alone_may_be_nonlinear(void)
{
  run_check_schemes((Run){&square, .dt = 0.02, .steps = 7, .storage = one_plus_square}, (const char *[]){"", NULL});
  run_check_schemes((Run){&square, .dt = 0.02, .steps = 7, .reaction = bistable},
                    (const char *[]){"slabs=3", "window=3", NULL});
}

static int64_t nonlinear_iterations(Run run, const char *options)
{
  RunHost host;
  run_open(&run, options, &host);
  CHECK_OK(box_set_options(&host.box, "slabs=4 rtol=1e-10 retries=0"));
  CHECK_OK(run_solve(&run, &host.box));
  const int64_t count = box_integer(&host.box, "nonlinear_iterations");
  box_close(&host.box);
  return count;
}

static void anderson_beats_picard_and_newton_beats_both(void)
{
  Run run = quasilinear;
  run.has_jacobian = true;
  const int64_t picard = nonlinear_iterations(run, "nonlinear.method=picard");
  const int64_t anderson = nonlinear_iterations(run, "nonlinear.method=anderson");
  const int64_t newton = nonlinear_iterations(run, "");
  CHECK_THAT(newton <= 6 && newton < anderson && anderson < picard, "Newton %d, Anderson %d, Picard %d", (int)newton,
             (int)anderson, (int)picard);
}

static double one(const double x[3], double t)
{
  (void)x, (void)t;
  return 1;
}

/* f = M u^2 for an insulated square of this many cells, where u is uniform. */
static int nodal_square(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const BoxHost *host = user;
  if (stbddc_query_get_nodal_solution(query, length, values)) return 1;
  for (int64_t i = 0; i < length; i++) {
    double x[3];
    box_position(&host->box, host->labels[i], x);
    values[i] *= values[i];
    for (int d = 0; d < 2; d++) values[i] *= (fabs(x[d] - 0.5) > 0.499 ? 0.5 : 1) / host->box.cells[d];
  }
  return 0;
}

static double squared(double u)
{
  return u * u;
}

/* Backward Euler for u' = u^2 from u = 1. Returns the steps that have a solution, up to `most`. */
static int64_t blow_up(double dt, int64_t most, double *u)
{
  int64_t steps = 0;
  for (*u = 1; steps < most && 4 * dt * *u < 1; steps++) *u = (1 - sqrt(1 - 4 * dt * *u)) / (2 * dt);
  return steps;
}

static void check_state(const BoxHost *host, int64_t expected_step, double expected)
{
  int64_t step = -1;
  double *u = malloc((host->length + 1) * sizeof *u);
  CHECK_OK(stbddc_solver_get_state(host->solver, &step, NULL, host->length, u));
  CHECK_THAT(step == expected_step, "the state is at step %d, not %d", (int)step, (int)expected_step);
  for (int64_t i = 0; i < host->length; i++) CHECK_CLOSE(u[i], expected, 1e-6 * expected);
  free(u);
}

static const Box insulated = {.cells = {4, 4}, .insulated = true, .initial = one};

static void a_nodal_load_reads_the_whole_iterate(void)
{
  Box box = insulated;
  box.whole = true;
  RunHost host;
  double expected;
  run_open(&(Run){.box = &box}, "rtol=1e-10", &host);
  CHECK_OK(stbddc_operator_set_nodal_load(host.box.op, STBDDC_VARIES_WITH_SOLUTION, STBDDC_ADDITIVE, nodal_square,
                                          &host.box));
  CHECK_OK(stbddc_solver_solve(host.box.solver, 0.02, 20));
  blow_up(0.02, 20, &expected);
  check_state(&host.box, 20, expected);
  box_close(&host.box);
}

typedef struct {
  bool reads_time;
  double growth; /* of the rate, in time */
  int64_t calls;
} Source;

/* r = -(1 + growth t) u^2, lumped on the cells of `insulated`. */
static int cell_source(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  Source *source = user;
  double t = 0;
  source->calls++;
  if (source->reads_time && stbddc_query_get_time(query, &t)) return 1;
  if (stbddc_query_get_solution(query, count, elements, 4 * count, values)) return 1;
  for (int64_t i = 0; i < 4 * count; i++) values[i] *= -(1 + source->growth * t) * values[i] / 64;
  return 0;
}

static void a_residual_that_ignores_the_time_is_asked_for_less_often(void)
{
  Source sources[] = {{.reads_time = false}, {.reads_time = true}, {.reads_time = true, .growth = 3}};
  for (Source *source = sources; source < sources + 3; source++) {
    RunHost host;
    double expected = 1;
    run_open(&(Run){.box = &insulated}, "rtol=1e-10 window=8", &host);
    CHECK_OK(stbddc_operator_set_residual(host.box.op, cell_source, source));
    CHECK_OK(stbddc_solver_solve(host.box.solver, 0.02, 16));
    for (int step = 1; step <= 16; step++) {
      const double rate = 0.02 * (1 + source->growth * 0.02 * step);
      expected = (1 - sqrt(1 - 4 * rate * expected)) / (2 * rate);
    }
    check_state(&host.box, 16, expected);
    box_close(&host.box);
  }
  CHECK(sources[0].calls < sources[1].calls);
}

static void a_blow_up_keeps_every_step_that_has_a_solution(void)
{
  double expected;
  const int64_t last = blow_up(0.025, 60, &expected);
  for (int variant = 0; variant < 4; variant++) {
    Box box = insulated;
    box.time_ranks = variant % 2 ? check_ranks() : 1;
    RunHost host;
    run_open(&(Run){&box, .reaction = squared, .has_jacobian = variant / 2}, "rtol=1e-10", &host);
    CHECK_STATUS(stbddc_solver_solve(host.box.solver, 0.025, 60), STBDDC_NOT_CONVERGED);
    run_message_has(&host, "the nonlinear iteration on step");
    CHECK(box_integer(&host.box, "retries") > 0 && box_integer(&host.box, "steps") == last);
    check_state(&host.box, last, expected);
    /* Smaller steps get further. */
    CHECK_OK(stbddc_solver_solve(host.box.solver, 1e-4, 3));
    box_close(&host.box);
  }
}

static void divergence_has_its_own_reason(void)
{
  RunHost host;
  char reason[32] = "";
  run_open(&(Run){&insulated, .reaction = squared}, "nonlinear.method=picard window=30 retries=0", &host);
  CHECK_STATUS(stbddc_solver_solve(host.box.solver, 0.1, 30), STBDDC_NOT_CONVERGED);
  run_message_has(&host, "steps 1 to 30 did not converge (diverged)");
  CHECK_OK(stbddc_solver_get_text(host.box.solver, "stop_reason", reason, sizeof reason));
  CHECK(reason[0] == 'd');
  check_state(&host.box, 0, 1);
  box_close(&host.box);
}

static double undefined_above_two(double u)
{
  return u > 2 ? NAN : u * u;
}

static void a_nan_is_named_after_the_steps_before_it_have_converged(void)
{
  int64_t last = 0;
  double expected = 1, next;
  while (blow_up(0.02, last + 1, &next), next <= 2) last++, expected = next;
  RunHost host;
  run_open(&(Run){&insulated, .reaction = undefined_above_two}, "rtol=1e-10", &host);
  CHECK_STATUS(stbddc_solver_solve(host.box.solver, 0.02, 40), STBDDC_ERROR_NOT_FINITE);
  run_message_has(&host, "the load callback wrote NaN");
  check_state(&host.box, last, expected);
  box_close(&host.box);
}

static int fails_at_step_13(void *user, const stbddc_query *query, int64_t count, const int64_t *elements,
                            double *values)
{
  int64_t step = 0;
  stbddc_query_get_step(query, &step);
  return step == 13 && check_rank() == check_ranks() - 1 ? 7 : box_stiffness(user, query, count, elements, values);
}

static void a_failing_callback_keeps_the_earlier_windows(void)
{
  for (int dependence = STBDDC_VARIES_IN_TIME; dependence <= STBDDC_VARIES_WITH_SOLUTION; dependence++) {
    RunHost host;
    run_open(&(Run){.box = &insulated}, "window=5", &host);
    CHECK_OK(stbddc_operator_set_stiffness(host.box.op, dependence, fails_at_step_13, &host.box));
    CHECK_STATUS(stbddc_solver_solve(host.box.solver, 0.02, 20), STBDDC_ERROR_CALLBACK);
    run_message_has(&host, "step 13: the stiffness callback returned 7");
    check_state(&host.box, 10, 1);
    box_close(&host.box);
  }
}

static int reads_too_much(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  (void)user;
  return stbddc_query_get_solution(query, count, elements, 3, values);
}

static void misuse_is_explained(void)
{
  RunHost host;
  run_open(&quasilinear, "nonlinear.method=newton", &host);
  stbddc_solver *solver = host.box.solver;
  CHECK_STATUS(stbddc_solver_solve(solver, 0.02, 4), STBDDC_ERROR_OPTION);
  run_message_has(&host, "stbddc_operator_set_jacobian");
  CHECK_OK(box_set_options(&host.box, "nonlinear.method=auto"));
  CHECK_STATUS(stbddc_operator_set_dirichlet(host.box.op, STBDDC_VARIES_WITH_SOLUTION, box_dirichlet, &host.box),
               STBDDC_ERROR_UNSUPPORTED);
  CHECK_OK(stbddc_operator_set_load(host.box.op, STBDDC_VARIES_IN_TIME, reads_too_much, NULL));
  CHECK_STATUS(stbddc_solver_solve(solver, 0.02, 4), STBDDC_ERROR_CALLBACK);
  run_message_has(&host, "was not set with STBDDC_VARIES_WITH_SOLUTION");
  CHECK_OK(stbddc_operator_set_load(host.box.op, STBDDC_VARIES_WITH_SOLUTION, reads_too_much, NULL));
  CHECK_STATUS(stbddc_solver_solve(solver, 0.02, 4), STBDDC_ERROR_CALLBACK);
  run_message_has(&host, "too short");
  box_close(&host.box);
}

static double ramp(const double x[3], double t)
{
  (void)t;
  return 3 * x[0];
}

static double one_plus(double u)
{
  return 1 + u;
}

/* With the conductivity 1 + u, the flux is the derivative of u + u^2 / 2, and the elements are exact at the nodes. */
static void a_steady_problem_has_its_closed_form(void)
{
  const Box line = {.cells = {40}, .boundary = ramp};
  for (int newton = 0; newton < 2; newton++) {
    RunHost host;
    double u[41];
    run_open(&(Run){&line, .conductivity = one_plus, .has_jacobian = newton}, "rtol=1e-12", &host);
    CHECK_OK(stbddc_solver_solve_steady(host.box.solver));
    CHECK_OK(stbddc_solver_get_state(host.box.solver, NULL, NULL, host.box.length, u));
    for (int64_t i = 0; i < host.box.length; i++)
      CHECK_CLOSE(u[i], sqrt(1 + 15.0 * (double)host.box.labels[i] / 40) - 1, 1e-9);
    box_close(&host.box);
  }
}

static int line_stiffness(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  (void)user;
  for (int64_t k = 0; k < count; k++) {
    double u[2];
    if (stbddc_query_get_solution(query, 1, &elements[k], 2, u)) return 1;
    for (int i = 0; i < 4; i++) *values++ = (i % 3 ? -1 : 1) * one_plus((u[0] + u[1]) / 2);
  }
  return 0;
}

/* Four elements with the ends at 0 and 3, whose middle node is constrained to be the mean of its neighbours. */
static void a_constrained_dof_is_read_through_its_masters(void)
{
  stbddc_context *context = NULL;
  stbddc_mesh *mesh = NULL;
  stbddc_operator *op = NULL;
  stbddc_solver *solver = NULL;
  double u[5];
  CHECK_OK(stbddc_context_create(MPI_COMM_SELF, 1, &context));
  CHECK_OK(stbddc_mesh_create(context, 4, (int64_t[]){1, 3, 5, 7, 9}, (int64_t[]){1, 2, 2, 3, 3, 4, 4, 5}, 1, &mesh));
  CHECK_OK(
      stbddc_mesh_set_constraints(mesh, 1, (int64_t[]){3}, (int64_t[]){1, 3}, (int64_t[]){2, 4}, (double[]){0.5, 0.5}));
  CHECK_OK(stbddc_mesh_set_dirichlet(mesh, 2, (int64_t[]){1, 5}));
  CHECK_OK(stbddc_operator_create(mesh, STBDDC_ROW_MAJOR, &op));
  CHECK_OK(stbddc_operator_set_stiffness(op, STBDDC_VARIES_WITH_SOLUTION, line_stiffness, NULL));
  CHECK_OK(stbddc_operator_set_dirichlet_array(op, 2, (double[]){0, 3}));
  CHECK_OK(stbddc_solver_create(op, &solver));
  CHECK_OK(stbddc_solver_set_option(solver, "rtol", "1e-12"));
  CHECK_OK(stbddc_solver_solve_steady(solver));
  CHECK_OK(stbddc_solver_get_state(solver, NULL, NULL, 5, u));
  /* The two middle elements act as one of twice the length, so u + u^2 / 2 is linear at the other nodes. */
  CHECK_CLOSE(u[1], sqrt(1 + 15 * 0.25) - 1, 1e-9);
  CHECK_CLOSE(u[3], sqrt(1 + 15 * 0.75) - 1, 1e-9);
  stbddc_solver_destroy(&solver);
  stbddc_operator_destroy(&op);
  stbddc_mesh_destroy(&mesh);
  stbddc_context_destroy(&context);
}

static double kelvin(const double x[3], double t)
{
  (void)x, (void)t;
  return 293.15;
}

static void a_body_at_rest_converges_at_once(void)
{
  const Box box = {.cells = {9, 9}, .triangles = true, .boundary = kelvin, .initial = kelvin};
  RunHost host;
  run_open(&(Run){&box, .conductivity = one_plus}, "", &host);
  CHECK_OK(stbddc_solver_solve(host.box.solver, 10, 30));
  CHECK(box_integer(&host.box, "nonlinear_iterations") == 0);
  check_state(&host.box, 30, 293.15);
  box_close(&host.box);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(every_iteration_equals_plain_stepping);
  RUN(the_mass_or_the_source_alone_may_be_nonlinear);
  RUN(anderson_beats_picard_and_newton_beats_both);
  RUN(a_nodal_load_reads_the_whole_iterate);
  RUN(a_residual_that_ignores_the_time_is_asked_for_less_often);
  RUN(a_blow_up_keeps_every_step_that_has_a_solution);
  RUN(divergence_has_its_own_reason);
  RUN(a_nan_is_named_after_the_steps_before_it_have_converged);
  RUN(a_failing_callback_keeps_the_earlier_windows);
  RUN(misuse_is_explained);
  RUN(a_steady_problem_has_its_closed_form);
  RUN(a_constrained_dof_is_read_through_its_masters);
  RUN(a_body_at_rest_converges_at_once);
  return check_end();
}
