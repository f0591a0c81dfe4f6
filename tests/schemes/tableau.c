#include "tableau.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  int stages;
  double a[3][3], b[3], c[3];
  double prescribed_at[3], prescribed_by[3][3]; /* when the Dirichlet values hold, and the slopes' weights for then */
} Tableau;

/* Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.5. */
static Tableau find_tableau(const char *scheme)
{
  const double r = sqrt(6);
  if (!strcmp(scheme, "cn")) return (Tableau){1, {{0.5}}, {1}, {0.5}, {1}, {{1}}};
  Tableau t = {.stages = 1, .a = {{1}}, .c = {1}};
  if (!strcmp(scheme, "dg1")) t = (Tableau){.stages = 2, .a = {{5. / 12, -1. / 12}, {0.75, 0.25}}, .c = {1. / 3, 1}};
  if (!strcmp(scheme, "dg2"))
    t = (Tableau){.stages = 3,
                  .a = {{(88 - 7 * r) / 360, (296 - 169 * r) / 1800, (-2 + 3 * r) / 225},
                        {(296 + 169 * r) / 1800, (88 + 7 * r) / 360, (-2 - 3 * r) / 225},
                        {(16 - r) / 36, (16 + r) / 36, 1. / 9}},
                  .c = {(4 - r) / 10, (4 + r) / 10, 1}};
  memcpy(t.b, t.a[t.stages - 1], sizeof t.b);
  memcpy(t.prescribed_at, t.c, sizeof t.c);
  memcpy(t.prescribed_by, t.a, sizeof t.a);
  return t;
}

/* Gaussian elimination on a[n][n + 1], whose last column becomes the solution. */
static void eliminate(int64_t n, double *a)
{
  const int64_t width = n + 1;
  for (int64_t k = 0; k < n; k++) {
    int64_t best = k;
    for (int64_t i = k; i < n; i++) best = fabs(a[i * width + k]) > fabs(a[best * width + k]) ? i : best;
    for (int64_t j = k; j <= n; j++) {
      const double swapped = a[best * width + j];
      a[best * width + j] = a[k * width + j];
      a[k * width + j] = swapped;
    }
    for (int64_t i = k + 1; i < n; i++) {
      const double factor = a[i * width + k] / a[k * width + k];
      for (int64_t j = k; factor != 0 && j <= n; j++) a[i * width + j] -= factor * a[k * width + j];
    }
  }
  for (int64_t i = n - 1; i >= 0; i--) {
    for (int64_t j = i + 1; j < n; j++) a[i * width + n] -= a[i * width + j] * a[j * width + n];
    a[i * width + n] /= a[i * width + i];
  }
}

/* The unknowns are the slopes k[node][stage]:  M k_s + K (u + dt sum of a_sr k_r) = f. */
static void write_stage(const Run *run, const Tableau *tableau, int s, double start, double dt, const double *u,
                        double *a)
{
  const Box *box = run->box;
  const int64_t stages = tableau->stages, n = box_node_count(box) * stages;
  const double t = start + tableau->c[s] * dt;
  for (int64_t k = 0; k < box_element_count(box); k++) {
    BoxElement e;
    box_element(box, k, t, &e);
    for (int i = 0; i < e.size * e.size; i++) {
      const int64_t node = e.nodes[i / e.size], other = e.nodes[i % e.size];
      double *row = a + (node * stages + s) * (n + 1);
      if (box_is_fixed(box, node)) continue;
      row[other * stages + s] += e.mass[i] * (run->capacity ? run->capacity(e.centre, t) : 1);
      for (int r = 0; r < stages; r++) row[other * stages + r] += dt * tableau->a[s][r] * e.stiffness[i];
      row[n] -= e.stiffness[i] * u[other];
      if (node == other && box->source) row[n] += box->source(e.centre, t) * e.load[i / e.size];
    }
  }
  for (int64_t node = 0; node < box_node_count(box); node++) {
    double x[3], *row = a + (node * stages + s) * (n + 1);
    if (!box_is_fixed(box, node)) continue;
    box_position(box, node, x);
    for (int r = 0; r < stages; r++) row[node * stages + r] = dt * tableau->prescribed_by[s][r];
    row[n] = (box->boundary ? box->boundary(x, start + tableau->prescribed_at[s] * dt) : 0) - u[node];
  }
}

double *tableau_solve(const Run *run)
{
  const Tableau tableau = find_tableau(run->scheme);
  const int64_t nodes = box_node_count(run->box), n = nodes * tableau.stages;
  double *all = calloc((run->steps + 1) * nodes, sizeof *all), *a = malloc(n * (n + 1) * sizeof *a), t = 0, x[3];
  for (int64_t i = 0; run->box->initial && i < nodes; i++) {
    box_position(run->box, i, x);
    all[i] = run->box->initial(x, 0);
  }
  for (int64_t step = 0; step < run->steps; step++) {
    const double dt = run->step_sizes ? run->step_sizes[step] : run->dt;
    double *u = all + step * nodes;
    memset(a, 0, n * (n + 1) * sizeof *a);
    for (int s = 0; s < tableau.stages; s++) write_stage(run, &tableau, s, t, dt, u, a);
    eliminate(n, a);
    memcpy(u + nodes, u, nodes * sizeof *u);
    for (int64_t i = 0; i < n; i++)
      u[nodes + i / tableau.stages] += dt * tableau.b[i % tableau.stages] * a[i * (n + 1) + n];
    t += dt;
  }
  free(a);
  return all;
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
  if (stbddc_solver_solve(host->solver, run->dt, run->steps)) {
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
