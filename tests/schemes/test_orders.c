/* The schemes against closed forms, and what they cost in iterations. */
#include "check.h"
#include "run.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Returns u[1 + steps][nodes], to be freed. */
static double *sample(const Run *run, Field exact)
{
  const int64_t nodes = box_node_count(run->box);
  double *u = malloc((run->steps + 1) * nodes * sizeof *u), x[3], t = 0;
  for (int64_t step = 0; step <= run->steps; step++) {
    for (int64_t i = 0; i < nodes; i++) {
      box_position(run->box, i, x);
      u[step * nodes + i] = exact(x, t);
    }
    if (step < run->steps) t += run->step_sizes ? run->step_sizes[step] : run->dt;
  }
  return u;
}

static double error_of(const Run *run, const char *options, Field exact)
{
  double *expected = sample(run, exact);
  RunHost host;
  run_open(run, options, &host);
  const double error = run_difference(run, &host.box, expected);
  box_close(&host.box);
  free(expected);
  return error;
}

/* Each of the solutions below is linear in space, and on a uniform grid the elements make no error for it. */
static const double NU = 0.01;

static double swaying(const double x[3], double t)
{
  return (1 + x[0] + 2 * x[1]) * sin(1 + 5 * t);
}

static double swaying_nu(const double x[3], double t)
{
  return 1 + x[0] * exp(t);
}

static double swaying_capacity(const double x[3], double t)
{
  (void)x;
  return 2 + cos(3 * t);
}

static double swaying_source(const double x[3], double t)
{
  return swaying_capacity(x, t) * 5 * (1 + x[0] + 2 * x[1]) * cos(1 + 5 * t) - NU * exp(t) * sin(1 + 5 * t);
}

static void the_orders_are_1_2_3_5_and_7(void)
{
  const Box box = {.cells = {6, 6},
                   .nu = NU,
                   .nu_factor = swaying_nu,
                   .source = swaying_source,
                   .boundary = swaying,
                   .initial = swaying,
                   .time_ranks = check_ranks()};
  const struct {
    const char *scheme;
    int order, steps;
  } cases[] = {{"euler", 1, 64}, {"cn", 2, 32}, {"dg1", 3, 32}, {"dg2", 5, 16}, {"dg3", 7, 12}};
  for (int i = 0; i < 5; i++) {
    double errors[2];
    for (int halved = 0; halved < 2; halved++) {
      const int steps = cases[i].steps << halved;
      const Run run = {&box, cases[i].scheme, 1.0 / steps, steps, .capacity = swaying_capacity};
      errors[halved] = error_of(&run, "slabs=4 rtol=1e-14", swaying);
    }
    const double order = log2(errors[0] / errors[1]);
    if (!check_rank()) printf("# %s: order %.2f\n", cases[i].scheme, order);
    CHECK_CLOSE(order, cases[i].order, 0.15);
  }
}

static double plane(const double x[3], double t)
{
  return 1 + x[0] + 2 * x[1] + 3 * t;
}

static double plane_nu(const double x[3], double t)
{
  return 1 + t * x[0];
}

static double plane_source(const double x[3], double t)
{
  (void)x;
  return 3 - t;
}

static void a_linear_solution_is_exact_with_a_conductivity_that_varies(void)
{
  Box box = {.cells = {12, 12}, .nu_factor = plane_nu, .source = plane_source, .boundary = plane, .initial = plane};
  double sizes[20];
  for (int i = 0; i < 20; i++) sizes[i] = 0.002 * pow(1.3, i);
  for (const char *const *scheme = (const char *[]){"euler", "cn", "theta", "dg1", "dg2", "dg3", NULL}; *scheme;
       scheme++)
    for (int variant = 0; variant < 4; variant++) {
      box.time_ranks = variant % 2 ? check_ranks() : 1;
      const Run run = {&box, *scheme, 0.05, 20, .step_sizes = variant / 2 ? sizes : NULL};
      const double error = error_of(&run, "subdomains=6 rtol=1e-11", plane);
      CHECK_THAT(error < 1e-9, "%s, variant %d: the error is %g", *scheme, variant, error);
    }
}

static double orbit(const double x[3], double t)
{
  const double dx = x[0] - 0.5 - 0.25 * cos(40 * t), dy = x[1] - 0.5 - 0.25 * sin(40 * t);
  return exp(-100 * (dx * dx + dy * dy));
}

static void the_schemes_need_about_the_iterations_of_euler(void)
{
  const Box box = {.cells = {32, 32}, .parts = {4, 4}, .source = orbit};
  for (const double *dt = (double[]){1e-4, 1e-3, 1e-2, 1, 0}; *dt != 0; dt++) {
    int64_t of_euler = 0;
    for (const char *const *scheme = (const char *[]){"euler", "cn", "dg1", "dg2", NULL}; *scheme; scheme++) {
      RunHost host;
      run_open(&(Run){.box = &box, .scheme = *scheme}, "slabs=4", &host);
      CHECK_OK(stbddc_solver_solve(host.box.solver, *dt, 24));
      const int64_t iterations = box_integer(&host.box, "iterations");
      if (!of_euler) of_euler = iterations;
      if (!check_rank()) printf("# dt = %g, %s: %d iterations\n", *dt, *scheme, (int)iterations);
      /* With very long steps Crank-Nicolson damps nothing, so every mode outlives its slab. It gets twice as many. */
      CHECK(2 * iterations <= (*dt == 1 && **scheme == 'c' ? 4 : 3) * of_euler);
      box_close(&host.box);
    }
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  RUN(the_orders_are_1_2_3_5_and_7);
  RUN(a_linear_solution_is_exact_with_a_conductivity_that_varies);
  RUN(the_schemes_need_about_the_iterations_of_euler);
  return check_end();
}
