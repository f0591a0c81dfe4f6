/* The mesh of a box, and its element matrices in closed form. Bit d of a vertex is its offset in direction d. */
#include "box.h"

#include <math.h>

int box_dimension(const Box *box)
{
  return box->cells[2] ? 3 : box->cells[1] ? 2 : 1;
}

int64_t box_node_count(const Box *box)
{
  return (box->cells[0] + 1L) * (box->cells[1] + 1) * (box->cells[2] + 1);
}

int64_t box_element_count(const Box *box)
{
  int64_t count = box->triangles ? 2 : 1;
  for (int d = 0; d < box_dimension(box); d++) count *= box->cells[d];
  return count;
}

static double spacing(const Box *box, int d)
{
  return (box->size > 0 ? box->size : 1) / box->cells[d];
}

/* From 0 to 1, and the same on every rank. */
static double noise(int64_t seed)
{
  uint64_t x = ((uint64_t)seed + 1) * 0x9e3779b97f4a7c15u;
  x = (x ^ (x >> 31)) * 0xd6e8feb86659fd93u;
  return (double)((x ^ (x >> 29)) >> 11) / 0x1p53;
}

static bool on_boundary(const Box *box, int64_t node)
{
  for (int d = 0; d < box_dimension(box); node /= box->cells[d++] + 1)
    if (node % (box->cells[d] + 1) % box->cells[d] == 0) return true;
  return false;
}

bool box_is_fixed(const Box *box, int64_t node)
{
  return !box->insulated && on_boundary(box, node);
}

void box_position(const Box *box, int64_t node, double x[3])
{
  const bool moves = box->triangles && !on_boundary(box, node);
  x[0] = x[1] = x[2] = 0;
  int64_t rest = node;
  for (int d = 0; d < box_dimension(box); rest /= box->cells[d++] + 1)
    x[d] = spacing(box, d) * ((double)(rest % (box->cells[d] + 1)) + (moves ? 0.45 * (noise(3 * node + d) - 0.5) : 0));
}

/* Integrals over an element, as [test][trial]. */
typedef struct {
  double mass[MAX_NODES][MAX_NODES], laplace[MAX_NODES][MAX_NODES];
  double along[MAX_NODES][MAX_NODES];      /* (beta . grad u, v) */
  double streamline[MAX_NODES][MAX_NODES]; /* (beta . grad u, beta . grad v) */
  double h;
} Integrals;

/* Each integral is a product over the directions. -1 takes no derivative. */
static double tensor_integral(const Box *box, int test, int trial, int test_derivative, int trial_derivative)
{
  double product = 1;
  for (int d = 0; d < box_dimension(box); d++) {
    const int a = test >> d & 1, b = trial >> d & 1;
    const double h = spacing(box, d);
    if (d == test_derivative && d == trial_derivative) product *= (a == b ? 1 : -1) / h;
    else if (d == test_derivative) product *= a - 0.5;
    else if (d == trial_derivative) product *= b - 0.5;
    else product *= h / (a == b ? 3 : 6);
  }
  return product;
}

static void integrate_cell(const Box *box, const double beta[3], Integrals *in)
{
  const int dimension = box_dimension(box);
  in->h = spacing(box, 0);
  for (int a = 0; a < 1 << dimension; a++)
    for (int b = 0; b < 1 << dimension; b++) {
      in->mass[a][b] = tensor_integral(box, a, b, -1, -1);
      for (int d = 0; d < dimension; d++) {
        in->laplace[a][b] += tensor_integral(box, a, b, d, d);
        if (beta[d] == 0) continue;
        in->along[a][b] += beta[d] * tensor_integral(box, a, b, -1, d);
        for (int e = 0; e < dimension; e++)
          in->streamline[a][b] += beta[d] * beta[e] * tensor_integral(box, a, b, e, d);
      }
    }
}

static void integrate_triangle(double x[][3], const double beta[3], Integrals *in)
{
  const double twice = (x[1][0] - x[0][0]) * (x[2][1] - x[0][1]) - (x[2][0] - x[0][0]) * (x[1][1] - x[0][1]);
  const double area = fabs(twice) / 2;
  double gradient[3][2], slope[3];
  for (int a = 0; a < 3; a++) {
    gradient[a][0] = (x[(a + 1) % 3][1] - x[(a + 2) % 3][1]) / twice;
    gradient[a][1] = (x[(a + 2) % 3][0] - x[(a + 1) % 3][0]) / twice;
    slope[a] = beta[0] * gradient[a][0] + beta[1] * gradient[a][1];
  }
  in->h = sqrt(2 * area);
  for (int a = 0; a < 3; a++)
    for (int b = 0; b < 3; b++) {
      in->mass[a][b] = area / (a == b ? 6 : 12);
      in->laplace[a][b] = area * (gradient[a][0] * gradient[b][0] + gradient[a][1] * gradient[b][1]);
      in->along[a][b] = area / 3 * slope[b];
      in->streamline[a][b] = area * slope[a] * slope[b];
    }
}

static void list_nodes(const Box *box, int64_t element, BoxElement *result)
{
  static const int halves[4][3] = {{0, 1, 3}, {0, 3, 2}, {0, 1, 2}, {1, 3, 2}};
  const int64_t cell = box->triangles ? element / 2 : element;
  result->size = box->triangles ? 3 : 1 << box_dimension(box);
  for (int i = 0; i < result->size; i++) {
    const int vertex = box->triangles ? halves[(noise(-cell) < 0.5 ? 0 : 2) + element % 2][i] : i;
    int64_t rest = cell, stride = 1;
    for (int d = 0; d < box_dimension(box); rest /= box->cells[d], stride *= box->cells[d++] + 1)
      result->nodes[i] += stride * (rest % box->cells[d] + (vertex >> d & 1));
  }
}

void box_element(const Box *box, int64_t element, double t, BoxElement *result)
{
  *result = (BoxElement){0};
  list_nodes(box, element, result);
  const int n = result->size;
  double x[MAX_NODES][3] = {{0}}, beta[3] = {box->beta[0], box->beta[1], box->beta[2]};
  for (int i = 0; i < n; i++) {
    box_position(box, result->nodes[i], x[i]);
    for (int d = 0; d < 3; d++) result->centre[d] += x[i][d] / n;
  }
  if (box->flow) box->flow(result->centre, beta);
  double nu = box->nu != 0 ? box->nu : 1;
  if (box->nu_factor) nu *= box->nu_factor(result->centre, t);
  if (box->element_nu) nu *= box->element_nu[element];

  Integrals in = {0};
  if (box->triangles) integrate_triangle(x, beta, &in);
  else integrate_cell(box, beta, &in);
  const double speed = sqrt(beta[0] * beta[0] + beta[1] * beta[1] + beta[2] * beta[2]);
  const double tau = box->supg ? 1 / (4 * nu / (in.h * in.h) + 2 * speed / in.h + box->sigma) : 0;
  for (int a = 0; a < n; a++)
    for (int b = 0; b < n; b++) {
      const double tested = in.mass[a][b] + tau * in.along[b][a];
      result->mass[a * n + b] = box->supg_mass ? tested : in.mass[a][b];
      result->stiffness[a * n + b] =
          nu * in.laplace[a][b] + in.along[a][b] + tau * in.streamline[a][b] + box->sigma * tested;
      result->load[a] += tested;
    }
}
