/* The faults that users of similar solvers report, and matrices that have no solution. */
#include "outcome.h"
#include "settings.h"
#include "stepping.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double wave(const double x[3], double t)
{
  return sin(40 * t) * (1 + x[0]) + 1;
}

static double linear(const double x[3], double t)
{
  return 1 + x[0] + 2 * x[1] + 3 * t;
}

static double three(const double x[3], double t)
{
  (void)x, (void)t;
  return 3;
}

static const Box square = {.cells = {12, 12}, .parts = {3, 3}, .source = wave, .initial = linear};

static void check_every_method(const Box *box, const char *options, double dt, int64_t steps)
{
  for (int m = 0; m < LENGTH_OF(METHODS); m++) {
    char all[256];
    snprintf(all, sizeof all, "rtol=1e-10 %s %s", METHODS[m], options);
    const double difference = stepping_compare(box, all, dt, steps, NULL);
    CHECK_THAT(difference < 1e-7, "%s, dt = %g: the difference is %g", all, dt, difference);
  }
}

static void a_floating_subdomain_is_solved_at_any_step_size(void)
{
  check_every_method(&square, "slabs=2", 1e-12, 4);
  check_every_method(&square, "slabs=2", 1, 4);
  check_every_method(&square, "slabs=2", 1e12, 4);
}

static double negative_in_the_middle(const double x[3], double t)
{
  (void)t;
  return fabs(x[0] - 0.5) < 1.0 / 6 && fabs(x[1] - 0.5) < 1.0 / 6 ? -1 : 1;
}

static void a_negative_conductivity_is_one_error_that_names_the_subdomain(void)
{
  Box box = square;
  box.nu_factor = negative_in_the_middle;
  BoxHost host;
  CHECK_OK(box_open(&box, MPI_COMM_WORLD, &host));
  for (int preset = 0; preset < 2; preset++) {
    CHECK_OK(box_set_options(&host, preset ? "bddc.preset=paper" : "method=stbddc bddc.preset=fast"));
    CHECK_REFUSED(host.context, stbddc_solver_solve(host.solver, 100, 4), STBDDC_ERROR_SINGULAR, "subdomain 4");
  }
  host.box.nu_factor = NULL;
  CHECK_OK(stbddc_operator_set_stiffness(host.op, STBDDC_CONSTANT, box_stiffness, &host));
  CHECK_OK(box_set_options(&host, "rtol=1e-10"));
  CHECK_CLOSE(stepping_difference(&host, 100, 4), 0, 1e-7);
  box_close(&host);
}

/* An insulated body with a source has no steady state; and without M and K there is no equation. */
static void a_problem_with_no_solution_never_succeeds(void)
{
  Box box = square;
  box.insulated = true;
  for (int m = 0; m < LENGTH_OF(METHODS); m++) {
    BoxHost host;
    CHECK_OK(box_open(&box, MPI_COMM_WORLD, &host));
    CHECK_OK(box_set_options(&host, METHODS[m]));
    CHECK_OK(box_set_options(&host, "max_iterations=60"));
    for (int empty = 0; empty < 2; empty++) {
      const stbddc_status status = stbddc_solver_solve_steady(host.solver);
      CHECK_REFUSED(host.context, status, status == STBDDC_NOT_CONVERGED ? status : STBDDC_ERROR_SINGULAR, "");
      CHECK(box_integer(&host, "converged") == 0);
      CHECK_OK(stbddc_operator_set_stiffness(host.op, STBDDC_CONSTANT, NULL, NULL));
    }
    box_close(&host);
  }
}

static void an_empty_coarse_problem_suits_every_method(void)
{
  Box box = square;
  box.parts[0] = box.parts[1] = 1;
  check_every_method(&box, "slabs=1", 0.01, 8);
  check_every_method(&box, "slabs=4", 0.01, 8);
  box.parts[0] = box.parts[1] = 2;
  check_every_method(&box, "slabs=1", 0.01, 8);
}

static void nothing_to_solve_and_subdomains_of_dirichlet_nodes_suit_every_method(void)
{
  check_every_method(&(Box){.cells = {5, 1}, .parts = {5, 1}, .boundary = linear}, "slabs=2", 0.1, 3);
  check_every_method(&(Box){.cells = {4, 4}, .triangles = true, .source = wave}, "subdomains=64 slabs=2", 0.1, 3);
}

static int compare_with_linear(void *user, int64_t step, double time, int64_t length, const double *u)
{
  const BoxHost *host = user;
  (void)step;
  for (int64_t i = 0; i < length; i++) {
    double x[3];
    box_position(&host->box, host->labels[i], x);
    CHECK_CLOSE(u[i], linear(x, time), 1e-9);
  }
  return 0;
}

/* With a subdomain for each triangle, many touch the boundary at one node. */
static void dirichlet_data_are_exact_where_a_subdomain_touches_at_one_node(void)
{
  BoxHost host;
  const Box box = {.cells = {5, 4}, .triangles = true, .source = three, .boundary = linear, .initial = linear};
  CHECK_OK(box_open(&box, MPI_COMM_WORLD, &host));
  CHECK_OK(box_set_options(&host, "method=stbddc rtol=1e-12 subdomains=40 slabs=3"));
  CHECK_OK(stbddc_solver_set_output(host.solver, STBDDC_WHERE_HELD, compare_with_linear, &host));
  CHECK_OK(stbddc_solver_solve(host.solver, 0.1, 8));
  box_close(&host);
}

static void no_step_is_dropped_or_wrong_where_slabs_meet(void)
{
  check_every_method(&square, "slabs=4", 0.02, 10);
  check_every_method(&square, "slabs=4", 0.02, 3);
}

static void the_rank_count_changes_neither_the_answer_nor_the_iterations(void)
{
  const char *options = "method=stbddc rtol=1e-9 slabs=4 window=12";
  BoxHost alone;
  CHECK_OK(box_open(&square, MPI_COMM_SELF, &alone));
  CHECK_OK(box_set_options(&alone, options));
  CHECK_OK(stbddc_solver_solve(alone.solver, 0.02, 12));
  Box box = square;
  for (int in_time = 0; in_time < 2; in_time++) {
    int64_t iterations;
    box.time_ranks = in_time ? check_ranks() : 1;
    CHECK_CLOSE(stepping_compare(&box, options, 0.02, 12, &iterations), 0, 1e-7);
    CHECK_CLOSE((double)iterations, (double)box_integer(&alone, "iterations"), 1);
  }
  box_close(&alone);
}

static int count_step(void *user, const stbddc_query *query, int64_t length, double *values)
{
  double dt;
  (void)user, (void)length, (void)values;
  return stbddc_query_get_step_size(query, &dt) || dt != 1.0 / 65;
}

static void rounding_adds_no_step(void)
{
  BoxHost host;
  int64_t step;
  double time;
  CHECK_OK(box_open(&square, MPI_COMM_WORLD, &host));
  CHECK_OK(stbddc_operator_set_dirichlet(host.op, STBDDC_VARIES_IN_TIME, count_step, NULL));
  CHECK_OK(box_set_options(&host, "window=13"));
  CHECK_OK(stbddc_solver_solve(host.solver, 1.0 / 65, 65));
  CHECK_OK(stbddc_solver_get_state(host.solver, &step, &time, 0, NULL));
  CHECK(step == 65 && box_integer(&host, "steps") == 65 && box_integer(&host, "windows") == 5);
  CHECK_CLOSE(time, 1, 3e-16);
  box_close(&host);
}

static double scale;

static double scaled_source(const double x[3], double t)
{
  return scale * wave(x, t);
}

/* Squares of such values leave the range of doubles. */
static void data_of_extreme_size_are_solved_or_refused(void)
{
  const double scales[] = {1e-200, 1e-155, 1e-100, 1e100, 1e200};
  for (int k = 0; k < LENGTH_OF(scales); k++) {
    scale = scales[k];
    BoxHost host;
    CHECK_OK(box_open(&(Box){.cells = {12, 12}, .parts = {3, 3}, .source = scaled_source}, MPI_COMM_WORLD, &host));
    CHECK_OK(box_set_options(&host, "rtol=1e-9 slabs=2"));
    const stbddc_status status = stbddc_solver_solve(host.solver, 0.1, 4);
    CHECK_OK(stbddc_solver_set_state(host.solver, 0, 0, 0, NULL));
    if (!status || fabs(log10(scale)) < 120)
      CHECK_THAT(stepping_difference(&host, 0.1, 4) < 1e-6, "a source of size %g gives a wrong answer", scale);
    box_close(&host);
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(a_floating_subdomain_is_solved_at_any_step_size);
  RUN(a_negative_conductivity_is_one_error_that_names_the_subdomain);
  RUN(a_problem_with_no_solution_never_succeeds);
  RUN(an_empty_coarse_problem_suits_every_method);
  RUN(nothing_to_solve_and_subdomains_of_dirichlet_nodes_suit_every_method);
  RUN(dirichlet_data_are_exact_where_a_subdomain_touches_at_one_node);
  RUN(no_step_is_dropped_or_wrong_where_slabs_meet);
  RUN(the_rank_count_changes_neither_the_answer_nor_the_iterations);
  RUN(rounding_adds_no_step);
  RUN(data_of_extreme_size_are_solved_or_refused);
  return check_end();
}
