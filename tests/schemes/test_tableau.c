/* Every scheme gives the steps of its Runge-Kutta method, however the work is cut and dealt out. */
#include "check.h"
#include "run.h"

#include <math.h>
#include <stdlib.h>

static double wave(const double x[3], double t)
{
  return 20 * sin(40 * t + 5 * x[0] * x[1]);
}

static double tide(const double x[3], double t)
{
  return 2 + x[0] * sin(11 * t) - x[1] * x[1] * cos(5 * t);
}

static const Box square = {.cells = {8, 8}, .source = wave, .boundary = tide, .initial = tide};

static void each_scheme_equals_its_tableau(void)
{
  run_check_schemes((Run){.box = &square, .dt = 0.02, .steps = 11},
                    (const char *[]){"slabs=4", "slabs=2 window=5", "method=sequential", "slabs=3 bddc.preset=paper",
                                     "slabs=3 bddc.preset=robust", NULL});
}

static void schemes_take_convection_on_a_whole_ragged_mesh(void)
{
  Box box = square;
  box.triangles = box.whole = box.supg = box.supg_mass = true, box.nu = 0.01, box.beta[0] = 1, box.beta[1] = 0.4;
  run_check_schemes((Run){.box = &box, .dt = 0.05, .steps = 7}, (const char *[]){"slabs=3", NULL});
}

static void equal_subdomains_share_their_stages(void)
{
  Box box = square;
  box.parts[0] = box.parts[1] = 4, box.no_coordinates = true;
  run_check_schemes((Run){.box = &box, .dt = 0.02, .steps = 6}, (const char *[]){"slabs=3", NULL});
}

static void theta_runs_from_crank_nicolson_to_euler(void)
{
  run_check((Run){.box = &square, .scheme = "cn", .dt = 0.02, .steps = 6},
            (const char *[]){"scheme=theta theta=0.5", NULL});
  run_check((Run){.box = &square, .scheme = "euler", .dt = 0.02, .steps = 6},
            (const char *[]){"scheme=theta theta=1", NULL});
}

static double spreading(const double x[3], double t)
{
  return 1 + 6 * t * x[0] + 0.5 * sin(20 * t + 4 * x[1]);
}

static void varying_matrices_equal_plain_stepping_with_any_factors(void)
{
  Box box = square;
  box.nu_factor = spreading;
  run_check_schemes((Run){.box = &box, .dt = 0.02, .steps = 11, .capacity = tide},
                    (const char *[]){"", "slabs=4 factors=window", "slabs=4 factors=slab", "slabs=4 factors=step",
                                     "slabs=2 factors=step bddc.preset=paper", "method=sequential", NULL});
  box.triangles = box.whole = true, box.nu = 0.05, box.beta[0] = 2;
  run_check_schemes((Run){.box = &box, .dt = 0.02, .steps = 19},
                    (const char *[]){"slabs=19 threads=2", "slabs=4 factors=step", NULL});
}

static void graded_steps_equal_plain_stepping(void)
{
  double sizes[21];
  for (int i = 0; i < 21; i++) sizes[i] = 1e-5 * pow(1.5, i) * (1 + i % 2);
  const char *const options[] = {"", "slabs=4", "slabs=3 window=8 factors=step", "method=sequential", NULL};
  run_check_schemes((Run){.box = &square, .steps = 21, .step_sizes = sizes}, options);
  Box box = square;
  box.nu_factor = spreading;
  run_check((Run){.box = &box, .scheme = "cn", .steps = 21, .step_sizes = sizes}, options);
}

static void a_step_that_is_not_positive_is_refused_and_nothing_moves(void)
{
  RunHost host;
  int64_t step = -1;
  run_open(&(Run){.box = &square}, "", &host);
  CHECK_OK(stbddc_solver_solve(host.box.solver, 0.01, 3));
  for (const double *bad = (double[]){0, -0.01, NAN, INFINITY, 1}; *bad != 1; bad++) {
    CHECK_STATUS(stbddc_solver_solve_graded(host.box.solver, 3, (double[]){0.01, *bad, 0.01}), STBDDC_ERROR_ARGUMENT);
    run_message_has(&host, "the size of step 5 is");
  }
  CHECK_STATUS(stbddc_solver_solve_graded(host.box.solver, 3, NULL), STBDDC_ERROR_ARGUMENT);
  CHECK_STATUS(stbddc_solver_solve_graded(host.box.solver, 2, (double[]){0.01, 0.02 + check_rank()}),
               check_ranks() > 1 ? STBDDC_ERROR_ARGUMENT : STBDDC_OK);
  CHECK_OK(stbddc_solver_get_state(host.box.solver, &step, NULL, 0, NULL));
  CHECK(step == (check_ranks() > 1 ? 3 : 5));
  box_close(&host.box);
}

static double hundredfold(const double x[3], double t)
{
  return pow(100, t * (0.5 + 0.5 * x[0]));
}

static double switched_on(const double x[3], double t)
{
  return t > 0.405 && x[0] > 0.3 ? 1e4 : 1;
}

static void windows_adapt_to_a_conductivity_that_grows_or_jumps(void)
{
  for (const Field *factor = (Field[]){hundredfold, switched_on, NULL}; *factor; factor++) {
    Box box = square;
    box.nu_factor = *factor;
    const Run run = {.box = &box, .dt = 0.01, .steps = 100};
    double *expected = tableau_solve(&run);
    RunHost host;
    /* Across a jump, the stiff side sets the scale of the residual. */
    run_open(&run, *factor == switched_on ? "rtol=1e-9" : "", &host);
    CHECK_CLOSE(run_difference(&run, &host.box, expected), 0, 1e-4);
    CHECK_ITERATIONS(box_integer(&host.box, "max_iterations"), 13);
    CHECK_ITERATIONS(box_integer(&host.box, "setups"), 10);
    box_close(&host.box);
    free(expected);
  }
}

/* Convection along x, whose speed swings between -10 and 10 and leaves the inner diagonal as it is. */
static int swinging_flow(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  BoxHost host = *(const BoxHost *)user;
  double t = 0;
  stbddc_query_get_time(query, &t);
  host.box.beta[0] = 10 * cos(60 * t);
  return box_stiffness(&host, query, count, elements, values);
}

static void a_flow_that_turns_converges_though_the_diagonal_hides_it(void)
{
  enum { NODES = 17 * 17 };
  const Box box = {.cells = {16, 16}, .nu = 0.3, .whole = true, .source = wave, .initial = tide, .boundary = tide};
  const char *const options[] = {"factors=step slabs=2", "", "method=sequential"};
  double u[3][NODES];
  for (int i = 0; i < 3; i++) {
    RunHost host;
    run_open(&(Run){.box = &box}, options[i], &host);
    CHECK_OK(box_set_options(&host.box, "rtol=1e-10"));
    CHECK_OK(stbddc_operator_set_stiffness(host.box.op, STBDDC_VARIES_IN_TIME, swinging_flow, &host.box));
    CHECK_OK(stbddc_solver_solve(host.box.solver, 0.01, 16));
    CHECK_OK(stbddc_solver_get_state(host.box.solver, NULL, NULL, NODES, u[i]));
    for (int node = 0; node < NODES; node++) CHECK_CLOSE(u[i][node], u[0][node], 1e-7);
    box_close(&host.box);
  }
}

static void a_hosts_own_iteration_solves_a_varying_window_with_stages(void)
{
  enum { NODES = 9 * 9, STEPS = 6, LENGTH = 2 * STEPS * NODES };
  Box box = square;
  box.whole = true, box.nu_factor = spreading;
  const Run run = {&box, "dg1", 0.002, .steps = STEPS};
  double *expected = tableau_solve(&run), u[LENGTH] = {0}, load[LENGTH], r[LENGTH], z[LENGTH];
  RunHost host;
  stbddc_preconditioner *window = NULL;
  run_open(&run, "slabs=2", &host);
  CHECK_OK(stbddc_preconditioner_create(host.box.solver, run.dt, STEPS, &window));
  CHECK_OK(stbddc_preconditioner_get_load(window, LENGTH, load));
  for (int iteration = 0; iteration < 25; iteration++) {
    CHECK_OK(stbddc_preconditioner_apply_operator(window, LENGTH, u, r));
    for (int i = 0; i < LENGTH; i++) r[i] = load[i] - r[i];
    CHECK_OK(stbddc_preconditioner_apply(window, LENGTH, r, z));
    for (int i = 0; i < LENGTH; i++) u[i] += z[i];
  }
  for (int node = 0; node < NODES; node++)
    if (!box_is_fixed(&box, node)) CHECK_CLOSE(u[LENGTH - NODES + node], expected[STEPS * NODES + node], 1e-7);
  stbddc_preconditioner_destroy(&window);
  box_close(&host.box);
  free(expected);
}

static double creeping(const double x[3], double t)
{
  return 1 + 0.1 * t * x[1];
}

static void factors_are_kept_while_the_matrices_hardly_change(void)
{
  Box box = square;
  box.nu_factor = creeping;
  RunHost host;
  run_open(&(Run){.box = &box}, "window=10", &host);
  CHECK_OK(stbddc_solver_solve(host.box.solver, 0.01, 50));
  CHECK(box_integer(&host.box, "windows") == 5);
  CHECK(box_integer(&host.box, "setups") == 1);
  box_close(&host.box);
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(each_scheme_equals_its_tableau);
  RUN(schemes_take_convection_on_a_whole_ragged_mesh);
  RUN(equal_subdomains_share_their_stages);
  RUN(theta_runs_from_crank_nicolson_to_euler);
  RUN(varying_matrices_equal_plain_stepping_with_any_factors);
  RUN(graded_steps_equal_plain_stepping);
  RUN(a_step_that_is_not_positive_is_refused_and_nothing_moves);
  RUN(windows_adapt_to_a_conductivity_that_grows_or_jumps);
  RUN(a_flow_that_turns_converges_though_the_diagonal_hides_it);
  RUN(a_hosts_own_iteration_solves_a_varying_window_with_stages);
  RUN(factors_are_kept_while_the_matrices_hardly_change);
  return check_end();
}
