#include "stepping.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* LU in place. The matrices are diagonally dominant or positive, so that it needs no pivoting. */
static void factor(int64_t n, double *a)
{
  for (int64_t k = 0; k < n; k++)
    for (int64_t i = k + 1; i < n; i++) {
      if (a[i * n + k] == 0) continue;
      a[i * n + k] /= a[k * n + k];
      for (int64_t j = k + 1; j < n; j++) a[i * n + j] -= a[i * n + k] * a[k * n + j];
    }
}

static void substitute(int64_t n, const double *a, double *x)
{
  for (int64_t i = 0; i < n; i++)
    for (int64_t j = 0; j < i; j++) x[i] -= a[i * n + j] * x[j];
  for (int64_t i = n - 1; i >= 0; i--) {
    for (int64_t j = i + 1; j < n; j++) x[i] -= a[i * n + j] * x[j];
    x[i] /= a[i * n + i];
  }
}

static double *factor_step(const Box *box, double dt)
{
  const int64_t n = box_node_count(box);
  double *a = calloc(n * n, sizeof *a);
  for (int64_t k = 0; k < box_element_count(box); k++) {
    BoxElement e;
    box_element(box, k, dt, &e);
    for (int i = 0; i < e.size * e.size; i++) {
      const int64_t row = e.nodes[i / e.size];
      if (box_is_fixed(box, row)) a[row * n + row] = 1;
      else a[row * n + e.nodes[i % e.size]] += e.mass[i] + dt * e.stiffness[i];
    }
  }
  factor(n, a);
  return a;
}

static void write_right_side(const Box *box, double t, double dt, const double *before, double *u)
{
  for (int64_t k = 0; k < box_element_count(box); k++) {
    BoxElement e;
    box_element(box, k, t, &e);
    for (int i = 0; i < e.size * e.size; i++) u[e.nodes[i / e.size]] += e.mass[i] * before[e.nodes[i % e.size]];
    for (int i = 0; box->source && i < e.size; i++) u[e.nodes[i]] += dt * box->source(e.centre, t) * e.load[i];
  }
  for (int64_t i = 0; i < box_node_count(box); i++) {
    double x[3];
    box_position(box, i, x);
    if (box_is_fixed(box, i)) u[i] = box->boundary ? box->boundary(x, t) : 0;
  }
}

double *stepping_solve(const Box *box, double dt, int64_t steps)
{
  const int64_t n = box_node_count(box);
  double *u = calloc((steps + 1) * n, sizeof *u), *a = factor_step(box, dt), x[3];
  for (int64_t i = 0; box->initial && i < n; i++) {
    box_position(box, i, x);
    u[i] = box->initial(x, 0);
  }
  for (int64_t step = 1; step <= steps; step++) {
    write_right_side(box, (double)step * dt, dt, u + (step - 1) * n, u + step * n);
    substitute(n, a, u + step * n);
  }
  free(a);
  return u;
}

typedef struct {
  const BoxHost *host;
  const double *expected;
  double dt, difference;
  int64_t step_sum;
} Comparison;

static int compare_step(void *user, int64_t step, double time, int64_t length, const double *u)
{
  Comparison *c = user;
  const double *expected = c->expected + step * box_node_count(&c->host->box);
  c->step_sum += step;
  for (int64_t i = 0; i < length; i++) {
    const double difference = fabs(u[i] - expected[c->host->labels[i]]);
    c->difference = isnan(difference) ? INFINITY : fmax(c->difference, difference);
  }
  return length != c->host->length || fabs(time / c->dt - (double)step) > 1e-9;
}

double stepping_difference(BoxHost *host, double dt, int64_t steps)
{
  double *expected = stepping_solve(&host->box, dt, steps), largest = 0;
  for (int64_t i = 0; i < (steps + 1) * box_node_count(&host->box); i++) largest = fmax(largest, fabs(expected[i]));
  Comparison c = {host, expected, dt, 0, 0};
  int space_ranks = 0;
  stbddc_context_get_grid(host->context, NULL, &space_ranks, NULL, NULL);
  stbddc_solver_set_output(host->solver, STBDDC_WHERE_HELD, compare_step, &c);
  if (stbddc_solver_solve(host->solver, dt, steps)) {
    char message[512];
    stbddc_context_get_message(host->context, message, sizeof message);
    fprintf(stderr, "%s\n", message);
    c.difference = INFINITY;
  }
  stbddc_solver_set_output(host->solver, STBDDC_WHERE_HELD, NULL, NULL);
  free(expected);
  MPI_Allreduce(MPI_IN_PLACE, &c.difference, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  MPI_Allreduce(MPI_IN_PLACE, &c.step_sum, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  return c.step_sum == space_ranks * steps * (steps + 1) / 2 ? c.difference / largest : INFINITY;
}

double stepping_compare(const Box *box, const char *options, double dt, int64_t steps, int64_t *iterations)
{
  BoxHost host;
  const bool is_ready = !box_open(box, MPI_COMM_WORLD, &host) && !box_set_options(&host, options);
  const double difference = is_ready ? stepping_difference(&host, dt, steps) : INFINITY;
  if (iterations) *iterations = box_integer(&host, "max_iterations");
  box_close(&host);
  return difference;
}
