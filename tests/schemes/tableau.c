/* Plain Runge-Kutta stepping with dense matrices and published Butcher tableaux. */
#include "run.h"

#include <math.h>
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
                        const double *slopes, double *a)
{
  const Box *box = run->box;
  const int64_t stages = tableau->stages, n = box_node_count(box) * stages;
  const double t = start + tableau->c[s] * dt;
  for (int64_t k = 0; k < box_element_count(box); k++) {
    BoxElement e;
    box_element(box, k, t, &e);
    double values[MAX_NODES];
    for (int i = 0; i < e.size; i++) {
      values[i] = u[e.nodes[i]];
      for (int r = 0; r < stages; r++) values[i] += dt * tableau->a[s][r] * slopes[e.nodes[i] * stages + r];
    }
    run_modify(run, t, values, &e);
    for (int i = 0; i < e.size * e.size; i++) {
      const int64_t node = e.nodes[i / e.size], other = e.nodes[i % e.size];
      double *row = a + (node * stages + s) * (n + 1);
      if (box_is_fixed(box, node)) continue;
      row[other * stages + s] += e.mass[i];
      for (int r = 0; r < stages; r++) row[other * stages + r] += dt * tableau->a[s][r] * e.stiffness[i];
      row[n] -= e.stiffness[i] * u[other];
      if (node == other) row[n] += e.load[i / e.size];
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

/* The coefficients lag behind the slopes, until those no longer change. */
static void find_slopes(const Run *run, const Tableau *tableau, double start, double dt, const double *u,
                        double *slopes)
{
  const int64_t n = box_node_count(run->box) * tableau->stages;
  double *a = malloc(n * (n + 1) * sizeof *a), change = INFINITY;
  for (int iteration = 0; iteration < 200 && change > 1e-12; iteration++) {
    memset(a, 0, n * (n + 1) * sizeof *a);
    for (int s = 0; s < tableau->stages; s++) write_stage(run, tableau, s, start, dt, u, slopes, a);
    eliminate(n, a);
    change = 0;
    for (int64_t i = 0; i < n; i++) {
      if (run->conductivity || run->reaction || run->storage)
        change = fmax(change, dt * fabs(a[i * (n + 1) + n] - slopes[i]));
      slopes[i] = a[i * (n + 1) + n];
    }
  }
  free(a);
}

double *tableau_solve(const Run *run)
{
  const Tableau tableau = find_tableau(run->scheme ? run->scheme : "euler");
  const int64_t nodes = box_node_count(run->box), n = nodes * tableau.stages;
  double *all = calloc((run->steps + 1) * nodes, sizeof *all), *slopes = calloc(n, sizeof *slopes), t = 0, x[3];
  for (int64_t i = 0; run->box->initial && i < nodes; i++) {
    box_position(run->box, i, x);
    all[i] = run->box->initial(x, 0);
  }
  for (int64_t step = 0; step < run->steps; step++) {
    const double dt = run->step_sizes ? run->step_sizes[step] : run->dt;
    double *u = all + step * nodes;
    find_slopes(run, &tableau, t, dt, u, slopes);
    memcpy(u + nodes, u, nodes * sizeof *u);
    for (int64_t i = 0; i < n; i++) u[nodes + i / tableau.stages] += dt * tableau.b[i % tableau.stages] * slopes[i];
    t += dt;
  }
  free(slopes);
  return all;
}
