/* What "converged" means for each step, and for data of any size. */
#include "check.h"
#include "run.h"

#include <math.h>
#include <stdlib.h>

static double hill(const double x[3], double t)
{
  (void)t;
  return 16 * x[0] * (1 - x[0]) * x[1] * (1 - x[1]) * (1 + x[0]);
}

static double swelling(const double x[3], double t)
{
  return 1 + 0.2 * t * x[0];
}

static double late_source(const double x[3], double t)
{
  return t > 0.505 ? x[0] : 0;
}

static double softening(double u)
{
  return 1 + 0.3 * u;
}

typedef struct {
  const BoxHost *host;
  const double *expected;
  double worst;
} Steps;

/* Each step against its own size. */
static int compare(void *user, int64_t step, double time, int64_t length, const double *u)
{
  Steps *steps = user;
  const int64_t nodes = box_node_count(&steps->host->box);
  const double *expected = steps->expected + step * nodes;
  double size = 1e-300;
  (void)time;
  for (int64_t i = 0; i < nodes; i++) size = fmax(size, fabs(expected[i]));
  for (int64_t i = 0; i < length; i++)
    steps->worst = fmax(steps->worst, fabs(u[i] - expected[steps->host->labels[i]]) / size);
  return 0;
}

static double worst_step(const Run *run, const char *options)
{
  RunHost host;
  run_open(run, options, &host);
  double *expected = tableau_solve(run);
  Steps steps = {&host.box, expected, 0};
  CHECK_OK(stbddc_solver_set_output(host.box.solver, STBDDC_WHERE_HELD, compare, &steps));
  CHECK_OK(run_solve(run, &host.box));
  CHECK(box_integer(&host.box, "steps") == run->steps);
  MPI_Allreduce(MPI_IN_PLACE, &steps.worst, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  box_close(&host.box);
  free(expected);
  return steps.worst;
}

/* The state falls by 1e-23 over the window. */
static void an_option_makes_late_steps_of_a_decay_accurate(void)
{
  Box box = {.cells = {8, 8}, .initial = hill, .time_ranks = check_ranks()};
  Run run = {&box, .dt = 0.1, .steps = 48};
  CHECK(worst_step(&run, "slabs=4") > 1e-2);
  CHECK(worst_step(&run, "slabs=4 rtol_scope=step") < 1e-4);
  box.nu_factor = swelling;
  CHECK(worst_step(&run, "slabs=4 rtol_scope=step") < 1e-4);
  run.conductivity = softening;
  CHECK(worst_step(&run, "slabs=4 rtol_scope=step") < 1e-4);
}

static void steps_that_are_zero_stay_zero_under_that_option(void)
{
  const Box box = {.cells = {8, 8}, .source = late_source};
  CHECK(worst_step(&(Run){&box, .dt = 0.02, .steps = 40}, "slabs=4 rtol_scope=step") < 1e-4);
}

typedef struct {
  int64_t nodes;
  double *u; /* [1 + steps][nodes] */
} History;

static int keep(void *user, int64_t step, double time, int64_t length, const double *u)
{
  const History *history = user;
  (void)time;
  for (int64_t i = 0; i < length; i++) history->u[step * history->nodes + i] = u[i];
  return 0;
}

static double euler_residual(const Box *box, double dt, const double *before, const double *u)
{
  double *r = calloc(box_node_count(box), sizeof *r), sum = 0;
  for (int64_t k = 0; k < box_element_count(box); k++) {
    BoxElement e;
    box_element(box, k, 0, &e);
    for (int i = 0; i < e.size * e.size; i++) {
      const int64_t j = e.nodes[i % e.size];
      r[e.nodes[i / e.size]] += e.mass[i] * (u[j] - before[j]) + dt * e.stiffness[i] * u[j];
    }
  }
  for (int64_t i = 0; i < box_node_count(box); i++) sum += box_is_fixed(box, i) ? 0 : r[i] * r[i];
  free(r);
  return sqrt(sum);
}

static void each_steps_residual_is_that_of_the_delivered_steps(void)
{
  enum { STEPS = 14, NODES = 13 * 13 };
  const Box box = {.cells = {12, 12}, .whole = true, .initial = hill};
  static double u[1 + STEPS][NODES];
  double residuals[STEPS];
  RunHost host;
  run_open(&(Run){.box = &box}, "rtol=1e-3 window=6 slabs=2", &host);
  CHECK_OK(stbddc_solver_get_state(host.box.solver, NULL, NULL, NODES, u[0]));
  CHECK_OK(stbddc_solver_set_output(host.box.solver, STBDDC_IN_TIME_ORDER, keep, &(History){NODES, u[0]}));
  CHECK_OK(stbddc_solver_solve(host.box.solver, 0.01, STEPS));
  CHECK_STATUS(stbddc_solver_get_step_residuals(host.box.solver, STEPS - 1, residuals), STBDDC_ERROR_ARGUMENT);
  CHECK_OK(stbddc_solver_get_step_residuals(host.box.solver, STEPS, residuals));
  for (int step = 0; step < STEPS; step++) {
    const double expected = euler_residual(&box, 0.01, u[step], u[step + 1]);
    CHECK(expected > 1e-12);
    CHECK_CLOSE(residuals[step], expected, 1e-4 * expected);
  }
  box_close(&host.box);
}

static double size_of_data, size_of_matrices;

static double scaled_hill(const double x[3], double t)
{
  return size_of_data * hill(x, t);
}

static double scaled_source(const double x[3], double t)
{
  return size_of_data * size_of_matrices * 30 * sin(20 * t + x[1]);
}

static double scaled_capacity(const double x[3], double t)
{
  (void)x, (void)t;
  return size_of_matrices;
}

static double scaled_softening(double u)
{
  return softening(u / size_of_data);
}

static void data_of_any_size_give_the_same_digits(void)
{
  const double sizes[][2] = {{1e-200, 1}, {1e200, 1}, {1, 1e-200}, {1, 1e200}};
  Box box = {.cells = {8, 8}, .initial = scaled_hill, .source = scaled_source};
  for (int nonlinear = 0; nonlinear < 2; nonlinear++) {
    Run run = {&box, .dt = 0.01, .steps = 12, .conductivity = nonlinear ? scaled_softening : NULL};
    box.nu = size_of_data = size_of_matrices = 1;
    const int64_t length = (run.steps + 1) * box_node_count(&box);
    double *plain = tableau_solve(&run), *expected = malloc(length * sizeof *expected);
    for (int i = 0; i < 8; i++) {
      size_of_data = sizes[i / 2][0];
      box.nu = size_of_matrices = sizes[i / 2][1];
      run.capacity = box.nu == 1 ? NULL : scaled_capacity;
      for (int64_t j = 0; j < length; j++) expected[j] = size_of_data * plain[j];
      RunHost host;
      run_open(&run, i % 2 ? "method=sequential rtol=1e-10" : "slabs=3 rtol=1e-10", &host);
      const double difference = run_difference(&run, &host.box, expected);
      CHECK_THAT(difference < 1e-8, "data %g, matrices %g: the difference is %g", size_of_data, box.nu, difference);
      box_close(&host.box);
    }
    free(plain);
    free(expected);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(an_option_makes_late_steps_of_a_decay_accurate);
  RUN(steps_that_are_zero_stay_zero_under_that_option);
  RUN(each_steps_residual_is_that_of_the_delivered_steps);
  RUN(data_of_any_size_give_the_same_digits);
  return check_end();
}
