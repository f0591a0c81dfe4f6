/* Plain time stepping by collocation, with dense matrices over all DOFs. Constraints and prescribed values are rows.
 * It works in long double, so that it is right where double precision is at its limit. */
#include "sample.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_STAGES = 3, MOST_ITERATIONS = 200 };

/* u is the polynomial through the step's start and its stages. The equation holds at as many points. */
typedef struct {
  int stages;
  long double nodes[1 + MOST_STAGES], points[MOST_STAGES];
} Collocation;

static Collocation collocation_of(const char *scheme)
{
  const double early = (4 - sqrt(6)) / 10, late = (4 + sqrt(6)) / 10;
  if (!strcmp(scheme, "euler")) return (Collocation){1, {0, 1}, {1}};
  if (!strcmp(scheme, "cn")) return (Collocation){1, {0, 1}, {0.5}};
  if (!strcmp(scheme, "dg1")) return (Collocation){2, {0, 1.0 / 3, 1}, {1.0 / 3, 1}};
  if (!strcmp(scheme, "dg2")) return (Collocation){3, {0, early, late, 1}, {early, late, 1}};
  abort();
}

static void lagrange(const Collocation *c, int node, long double x, long double *value, long double *slope)
{
  *value = 1, *slope = 0;
  for (int k = 0; k <= c->stages; k++) {
    if (k == node) continue;
    *slope = (*slope * (x - c->nodes[k]) + *value) / (c->nodes[node] - c->nodes[k]);
    *value *= (x - c->nodes[k]) / (c->nodes[node] - c->nodes[k]);
  }
}

/* Rows of `width` numbers, for the start's values, the stages' and the right-hand side. */
typedef struct {
  const SampleProblem *problem;
  Collocation scheme;
  int64_t n, width;
  long double *rows; /* [stages * n][width] */
  long double *u;    /* [1 + stages][n] */
} Step;

static void add_element(const Step *s, int stage, int element, double t, double dt)
{
  long double value[1 + MOST_STAGES], slope[1 + MOST_STAGES];
  double u[SAMPLE_SIZE] = {0}, reaction[SAMPLE_SIZE];
  const SampleElement *given = &s->problem->elements[element];
  for (int k = 0; k <= s->scheme.stages; k++) {
    lagrange(&s->scheme, k, s->scheme.points[stage], &value[k], &slope[k]);
    for (int i = 0; i < given->size; i++) u[i] += (double)(value[k] * s->u[k * s->n + given->dofs[i]]);
  }
  SampleElement e;
  sample_element(s->problem, element, t, u, &e, reaction);
  for (int i = 0; i < e.size; i++) {
    long double *row = s->rows + (stage * s->n + e.dofs[i]) * s->width;
    row[s->width - 1] += e.load[i] - reaction[i];
    /* A cell's rows were meant to add up to 0 over each component, and do so only to the rounding of a double. */
    long double stiffness[SAMPLE_SIZE];
    for (int j = 0; j < e.size; j++) stiffness[j] = e.stiffness[i][j];
    for (int j = 0; !sample_is_side(s->problem, element) && j < e.size; j++)
      stiffness[j % s->problem->components] -= e.stiffness[i][j];
    for (int j = 0; j < e.size; j++)
      for (int k = 0; k <= s->scheme.stages; k++)
        row[k * s->n + e.dofs[j]] += slope[k] / dt * e.mass[i][j] + value[k] * stiffness[j];
  }
}

/* From the last DOF down, so that a constrained master passes on what it got. */
static void write_conditions(const Step *s, int stage, double t)
{
  long double *rows = s->rows + stage * s->n * s->width;
  for (int64_t i = s->n - 1; i >= 0; i--) {
    const SampleDof *dof = &s->problem->dofs[i];
    long double *row = rows + i * s->width, *own = row + (stage + 1) * s->n;
    if (dof->used && !dof->fixed && !dof->master_count) continue;
    for (int k = 0; k < dof->master_count; k++)
      for (int64_t j = 0; j < s->width; j++) rows[dof->masters[k] * s->width + j] += dof->weights[k] * row[j];
    memset(row, 0, s->width * sizeof *row);
    own[i] = 1;
    for (int k = 0; k < dof->master_count; k++) own[dof->masters[k]] -= dof->weights[k];
    if (dof->fixed) row[s->width - 1] = sample_prescribed(s->problem, (int)i, t);
  }
}

/* Gauss's method with scaled rows and pivoting. Returns the largest change of the stages. */
static double solve_rows(const Step *s)
{
  const int64_t count = s->scheme.stages * s->n, width = s->width;
  long double *a = s->rows, change = 0;
  for (int64_t i = 0; i < count; i++) {
    long double largest = 0;
    for (int64_t j = s->n; j < width - 1; j++)
      largest = fabsl(a[i * width + j]) > largest ? fabsl(a[i * width + j]) : largest;
    for (int64_t j = 0; j < width; j++) a[i * width + j] *= 1 / largest;
  }
  for (int64_t k = 0; k < count; k++) {
    int64_t best = k;
    for (int64_t i = k; i < count; i++)
      if (fabsl(a[i * width + s->n + k]) > fabsl(a[best * width + s->n + k])) best = i;
    for (int64_t j = 0; best != k && j < width; j++) {
      const long double moved = a[best * width + j];
      a[best * width + j] = a[k * width + j];
      a[k * width + j] = moved;
    }
    for (int64_t i = k + 1; i < count; i++) {
      const long double factor = a[i * width + s->n + k] / a[k * width + s->n + k];
      for (int64_t j = 0; factor != 0 && j < width; j++) a[i * width + j] -= factor * a[k * width + j];
      a[i * width + s->n + k] = 0;
    }
  }
  for (int64_t i = count - 1; i >= 0; i--) {
    long double rest = a[i * width + width - 1];
    for (int64_t j = 0; j < width - 1; j++) rest -= a[i * width + j] * s->u[j];
    s->u[s->n + i] += rest / a[i * width + s->n + i];
    change = fmaxl(change, fabsl(rest / a[i * width + s->n + i]));
  }
  return (double)change;
}

static double iterate(const Step *s, double start, double dt)
{
  memset(s->rows, 0, s->scheme.stages * s->n * s->width * sizeof *s->rows);
  for (int stage = 0; stage < s->scheme.stages; stage++) {
    const double t = start + (double)s->scheme.points[stage] * dt;
    for (int e = 0; e < s->problem->element_count; e++) add_element(s, stage, e, t, dt);
    for (int i = 0; i < s->n; i++)
      s->rows[(stage * s->n + i + 1) * s->width - 1] += sample_nodal_load(s->problem, i, t);
    write_conditions(s, stage, start + (double)s->scheme.nodes[stage + 1] * dt);
  }
  return solve_rows(s);
}

double *sample_reference(const SampleProblem *problem, const char *scheme, double dt, int64_t steps)
{
  const int64_t n = problem->dof_count;
  Step s = {problem, collocation_of(scheme), n, 0, NULL, NULL};
  s.width = (s.scheme.stages + 1) * n + 1;
  s.rows = calloc(s.scheme.stages * n * s.width, sizeof *s.rows);
  s.u = calloc(s.width, sizeof *s.u);
  long double *last = s.u + s.scheme.stages * n;
  double *u = calloc((steps + 1) * n, sizeof *u);
  for (int64_t i = 0; i < n; i++) last[i] = u[i] = problem->dofs[i].initial;
  bool has_converged = true;
  for (int64_t step = 0; step < steps; step++) {
    for (int k = 0; k < s.scheme.stages; k++) memcpy(s.u + k * n, last, n * sizeof *last);
    double change = INFINITY;
    for (int k = 0; k < MOST_ITERATIONS && change >= 1e-12; k++)
      change = iterate(&s, (double)step * dt, dt) * (problem->sample.variation >= NONLINEAR);
    has_converged &= change < 1e-9;
    for (int64_t i = 0; i < n; i++) u[(step + 1) * n + i] = (double)last[i];
  }
  free(s.rows);
  free(s.u);
  if (has_converged) return u;
  free(u);
  return NULL;
}
