#include "run.h"

#include "check.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double mean(int count, const double *u)
{
  double sum = 0;
  for (int i = 0; i < count; i++) sum += u[i];
  return sum / count;
}

void run_modify(const Run *run, double t, const double *u, BoxElement *e)
{
  const double capacity =
      (run->capacity ? run->capacity(e->centre, t) : 1) * (run->storage ? run->storage(mean(e->size, u)) : 1);
  for (int i = 0; i < e->size * e->size; i++) {
    e->mass[i] *= capacity;
    if (run->conductivity) e->stiffness[i] *= run->conductivity(mean(e->size, u));
  }
  for (int i = 0; i < e->size; i++)
    e->load[i] *= (run->box->source ? run->box->source(e->centre, t) : 0) + (run->reaction ? run->reaction(u[i]) : 0);
}

typedef enum { MASS, STIFFNESS, LOAD, RESIDUAL, JACOBIAN } Wanted;

/* K u - f on an element. */
static void write_residual(const Run *run, double t, const double *u, BoxElement e, double *values)
{
  run_modify(run, t, u, &e);
  for (int i = 0; i < e.size; i++) {
    values[i] = -e.load[i];
    for (int j = 0; j < e.size; j++) values[i] += e.stiffness[i * e.size + j] * u[j];
  }
}

/* By central differences. */
static void write_jacobian(const Run *run, double t, double *u, const BoxElement *e, double *values)
{
  for (int j = 0; j < e->size; j++) {
    const double own = u[j], h = 1e-6;
    double above[MAX_NODES] = {0}, below[MAX_NODES] = {0};
    u[j] = own + h;
    write_residual(run, t, u, *e, above);
    u[j] = own - h;
    write_residual(run, t, u, *e, below);
    u[j] = own;
    for (int i = 0; i < e->size; i++) values[i * e->size + j] = (above[i] - below[i]) / (2 * h);
  }
}

static int write_elements(const RunHost *host, Wanted wanted, bool reads, const stbddc_query *query, int64_t count,
                          const int64_t *elements, double *values)
{
  double t = 0, u[MAX_NODES] = {0};
  stbddc_query_get_time(query, &t);
  for (int64_t k = 0; k < count; k++) {
    BoxElement e;
    box_element(host->run.box, host->box.elements[elements[k]], t, &e);
    if (reads && stbddc_query_get_solution(query, 1, &elements[k], MAX_NODES, u)) return 1;
    const int length = wanted == LOAD || wanted == RESIDUAL ? e.size : e.size * e.size;
    if (wanted == RESIDUAL) write_residual(&host->run, t, u, e, values);
    if (wanted == JACOBIAN) write_jacobian(&host->run, t, u, &e, values);
    run_modify(&host->run, t, u, &e);
    if (wanted < RESIDUAL)
      memcpy(values, wanted == LOAD ? e.load : wanted == MASS ? e.mass : e.stiffness, length * sizeof *values);
    values += length;
  }
  return 0;
}

static int mass(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  return write_elements(user, MASS, ((RunHost *)user)->run.storage, query, count, elements, values);
}

static int stiffness(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  return write_elements(user, STIFFNESS, ((RunHost *)user)->run.conductivity, query, count, elements, values);
}

static int load(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  return write_elements(user, LOAD, ((RunHost *)user)->run.reaction, query, count, elements, values);
}

static int residual(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  return write_elements(user, RESIDUAL, true, query, count, elements, values);
}

static int jacobian(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  return write_elements(user, JACOBIAN, true, query, count, elements, values);
}

static int dependence(bool on_solution, bool on_time)
{
  return on_solution ? STBDDC_VARIES_WITH_SOLUTION : on_time ? STBDDC_VARIES_IN_TIME : STBDDC_CONSTANT;
}

void run_open(const Run *run, const char *options, RunHost *host)
{
  host->run = *run;
  CHECK_OK(box_open(run->box, MPI_COMM_WORLD, &host->box));
  stbddc_operator *op = host->box.op;
  CHECK_OK(stbddc_operator_set_mass(op, dependence(run->storage, run->capacity), mass, host));
  CHECK_OK(stbddc_operator_set_stiffness(op, dependence(run->conductivity, run->box->nu_factor),
                                         run->as_residual ? NULL : stiffness, host));
  CHECK_OK(stbddc_operator_set_load(op, dependence(run->reaction, true), run->as_residual ? NULL : load, host));
  if (run->as_residual) CHECK_OK(stbddc_operator_set_residual(op, residual, host));
  if (run->has_jacobian) CHECK_OK(stbddc_operator_set_jacobian(op, jacobian, host));
  CHECK_OK(stbddc_solver_set_option(host->box.solver, "scheme", run->scheme ? run->scheme : "euler"));
  CHECK_OK(box_set_options(&host->box, "method=stbddc subdomains=4"));
  CHECK_OK(box_set_options(&host->box, options));
}

stbddc_status run_solve(const Run *run, const BoxHost *host)
{
  if (run->step_sizes) return stbddc_solver_solve_graded(host->solver, run->steps, run->step_sizes);
  return stbddc_solver_solve(host->solver, run->dt, run->steps);
}

bool run_message_has(const RunHost *host, const char *words)
{
  char message[512];
  stbddc_context_get_message(host->box.context, message, sizeof message);
  return CHECK_THAT(strstr(message, words), "\"%s\" is not in \"%s\"", words, message);
}

typedef struct {
  const Run *run;
  const BoxHost *host;
  const double *expected;
  double difference;
  int64_t step_sum;
} Comparison;

static int compare_step(void *user, int64_t step, double time, int64_t length, const double *u)
{
  Comparison *c = user;
  const double *expected = c->expected + step * box_node_count(c->run->box);
  double end = 0;
  for (int64_t k = 0; k < step; k++) end += c->run->step_sizes ? c->run->step_sizes[k] : c->run->dt;
  for (int64_t i = 0; i < length; i++) {
    const double difference = fabs(u[i] - expected[c->host->labels[i]]);
    if (!(difference <= c->difference)) c->difference = isnan(difference) ? INFINITY : difference;
  }
  c->step_sum += step;
  return fabs(time / end - 1) > 1e-12;
}

double run_difference(const Run *run, BoxHost *host, const double *expected)
{
  Comparison c = {run, host, expected, 0, 0};
  double largest = 0;
  int space_ranks = 0;
  for (int64_t i = 0; i < (run->steps + 1) * box_node_count(run->box); i++) largest = fmax(largest, fabs(expected[i]));
  stbddc_context_get_grid(host->context, NULL, &space_ranks, NULL, NULL);
  stbddc_solver_set_output(host->solver, STBDDC_WHERE_HELD, compare_step, &c);
  if (run_solve(run, host)) {
    char message[512];
    stbddc_context_get_message(host->context, message, sizeof message);
    fprintf(stderr, "%s\n", message);
    c.difference = INFINITY;
  }
  stbddc_solver_set_output(host->solver, STBDDC_WHERE_HELD, NULL, NULL);
  MPI_Allreduce(MPI_IN_PLACE, &c.difference, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  MPI_Allreduce(MPI_IN_PLACE, &c.step_sum, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  return c.step_sum == space_ranks * run->steps * (run->steps + 1) / 2 ? c.difference / largest : INFINITY;
}

void run_check(Run run, const char *const *options)
{
  double *expected = tableau_solve(&run);
  Box box = *run.box;
  run.box = &box;
  for (; *options; options++)
    for (box.time_ranks = 1; box.time_ranks <= check_ranks(); box.time_ranks++) {
      if (check_ranks() % box.time_ranks) continue;
      RunHost host;
      run_open(&run, *options, &host);
      CHECK_OK(box_set_options(&host.box, "rtol=1e-11"));
      const double difference = run_difference(&run, &host.box, expected);
      CHECK_THAT(difference < 1e-8, "%s, %s, %d time ranks: the difference is %g", run.scheme ? run.scheme : "euler",
                 *options, box.time_ranks, difference);
      box_close(&host.box);
    }
  free(expected);
}

void run_check_schemes(Run run, const char *const *options)
{
  for (const char *const *scheme = (const char *[]){"euler", "cn", "dg1", "dg2", NULL}; *scheme; scheme++) {
    run.scheme = *scheme;
    run_check(run, options);
  }
}
