#include "kits/fem/element/geometry.h"
#include <math.h>
#include <string.h>

typedef struct {
  double tangent[3][3];
  double oriented[3]; /* the tangent, the normal or (determinant, 0, 0): its length is the measure */
  double measure;
} Jacobian;

static void cross(const double a[3], const double b[3], double product[3])
{
  product[0] = a[1] * b[2] - a[2] * b[1];
  product[1] = a[2] * b[0] - a[0] * b[2];
  product[2] = a[0] * b[1] - a[1] * b[0];
}

static void find_jacobian(const FemRule *rule, const FemNodes *nodes, int q, Jacobian *j)
{
  *j = (Jacobian){.oriented = {1}};
  for (int i = 1; i < rule->nodes; i++)
    for (int a = 0; a < 3; a++)
      for (int c = 0; c < 3; c++) j->tangent[a][c] += rule->derivative[q * rule->nodes + i][a] * nodes->x[i][c];
  if (rule->dimension == 1) memcpy(j->oriented, j->tangent[0], sizeof j->oriented);
  if (rule->dimension >= 2) cross(j->tangent[0], j->tangent[1], j->oriented);
  if (rule->dimension == 3) {
    j->oriented[0] = fem_dot(j->oriented, j->tangent[2]);
    j->oriented[1] = j->oriented[2] = 0;
  }
  j->measure = sqrt(fem_dot(j->oriented, j->oriented));
}

/* The gradients of the reference coordinates, within the cell. */
static void invert(int dimension, const Jacobian *j, double dual[3][3])
{
  memset(dual, 0, 3 * sizeof *dual);
  if (dimension == 1) {
    memcpy(dual[0], j->tangent[0], sizeof *dual);
  } else {
    const double *third = dimension == 2 ? j->oriented : j->tangent[2];
    cross(j->tangent[1], third, dual[0]);
    cross(third, j->tangent[0], dual[1]);
    if (dimension == 3) cross(j->tangent[0], j->tangent[1], dual[2]);
  }
  const double scale = 1 / fem_dot(dual[0], j->tangent[0]);
  for (int a = 0; a < 3; a++)
    for (int c = 0; c < 3; c++) dual[a][c] *= scale;
}

void fem_map_weights(const FemRule *rule, const FemNodes *nodes, double *weights)
{
  Jacobian j;
  for (int q = 0; q < rule->points; q++) {
    if (!q || !rule->affine) find_jacobian(rule, nodes, q, &j);
    weights[q] = rule->weight[q] * j.measure;
  }
}

void fem_map_points(const FemRule *rule, const FemNodes *nodes, double (*points)[3])
{
  for (int q = 0; q < rule->points; q++) {
    double sum[3] = {0};
    for (int i = 1; i < rule->nodes; i++)
      for (int c = 0; c < 3; c++) sum[c] += rule->value[q * rule->nodes + i] * nodes->x[i][c];
    memcpy(points[q], sum, sizeof sum);
  }
}

/* With the metric G, the Laplacian is G : hessian(phi) - (G : hessian(x)) . grad phi. */
static void find_laplacians(const FemElement *element, const FemNodes *nodes, double dual[3][3], int q,
                            FemGeometry *geometry)
{
  const int n = element->cell.nodes;
  double *laplacian = &geometry->laplacian[q * n], curvature[3] = {0};
  memset(laplacian, 0, (size_t)n * sizeof *laplacian);
  if (element->type->order == 1) return;
  for (int i = 0; i < n; i++) {
    for (int a = 0; a < 3; a++)
      for (int b = 0; b < 3; b++) laplacian[i] += fem_dot(dual[a], dual[b]) * element->hessian[q * n + i][a][b];
    for (int c = 0; c < 3; c++) curvature[c] += laplacian[i] * nodes->x[i][c];
  }
  for (int i = 0; i < n; i++) laplacian[i] -= fem_dot(curvature, geometry->gradient[q * n + i]);
}

void fem_map_geometry(const FemElement *element, const FemNodes *nodes, bool for_supg, FemGeometry *geometry)
{
  const FemRule *rule = &element->cell;
  Jacobian j;
  double dual[3][3], spacing = 0;
  for (int q = 0; q < rule->points; q++) {
    if (!q || !rule->affine) {
      find_jacobian(rule, nodes, q, &j);
      invert(rule->dimension, &j, dual);
      if (for_supg) spacing = pow(j.measure, 1.0 / rule->dimension) / element->type->order;
    }
    geometry->weight[q] = rule->weight[q] * j.measure;
    geometry->spacing[q] = spacing;
    for (int at = q * rule->nodes; at < (q + 1) * rule->nodes; at++) {
      const double *d = rule->derivative[at];
      for (int c = 0; c < 3; c++) geometry->gradient[at][c] = d[0] * dual[0][c] + d[1] * dual[1][c] + d[2] * dual[2][c];
    }
    if (for_supg) find_laplacians(element, nodes, dual, q, geometry);
  }
}

bool fem_cell_is_sound(const FemElement *element, const FemNodes *nodes)
{
  const FemRule *rule = &element->cell;
  Jacobian first, j;
  for (int q = 0; q < (rule->affine ? 1 : rule->points); q++) {
    find_jacobian(rule, nodes, q, &j);
    if (!q) first = j;
    double rounding = 1e-14;
    for (int a = 0; a < rule->dimension; a++) rounding *= sqrt(fem_dot(j.tangent[a], j.tangent[a]));
    if (!(j.measure > rounding && isfinite(j.measure) && fem_dot(j.oriented, first.oriented) > 0)) return false;
  }
  return true;
}

bool fem_cell_is_left_handed(const FemElement *element, const FemNodes *nodes)
{
  Jacobian j;
  find_jacobian(&element->cell, nodes, 0, &j);
  return element->cell.dimension == 3 && j.oriented[0] < 0;
}

/* A pyramid's basis has no derivatives at the apex itself. */
static void move_into_cell(const FemShape *shape, double point[3])
{
  const double highest = shape->family == PYRAMID ? 1 - 1e-10 : 1;
  for (int axis = 0; axis < 3; axis++) point[axis] = fmin(fmax(point[axis], 0), highest);
  const int summed = shape->family == SIMPLEX ? 3 : shape->family == PRISM ? 2 : 0;
  double sum = 0;
  for (int axis = 0; axis < summed; axis++) sum += point[axis];
  for (int axis = 0; sum > 1 && axis < summed; axis++) point[axis] /= sum;
  for (int axis = 0; shape->family == PYRAMID && axis < 2; axis++) point[axis] = fmin(point[axis], 1 - point[2]);
}

/* Newton's method on the reference coordinates, kept within the cell. */
double fem_cell_locate(const FemElement *element, const FemNodes *nodes, const double target[3], FemRule *rule)
{
  enum { ITERATIONS = 20 };
  double point[3] = {0.25, 0.25, 0.25}, miss[3] = {0};
  for (int iteration = 0; iteration < ITERATIONS; iteration++) {
    Jacobian j;
    double dual[3][3];
    fem_element_at(element, point, rule);
    fem_map_points(rule, nodes, &miss);
    for (int c = 0; c < 3; c++) miss[c] = target[c] - miss[c];
    find_jacobian(rule, nodes, 0, &j);
    invert(rule->dimension, &j, dual);
    for (int a = 0; a < 3; a++) point[a] = a < rule->dimension ? point[a] + fem_dot(dual[a], miss) : 0;
    move_into_cell(element->type->shape, point);
  }
  return sqrt(fem_dot(miss, miss));
}

/* The way from the cell's centre to the face, without its part along the face. */
void fem_face_normal(const FemElement *element, const FemNodes *nodes, int face, double normal[3])
{
  const FemShape *shape = element->type->shape;
  const FemRule *rule = &element->faces[face];
  double points[MAX_POINTS][3] = {{0}}, dual[3][3] = {{0}}, way[3];
  Jacobian j;
  fem_map_points(rule, nodes, points);
  memcpy(way, points[0], sizeof way);
  for (int i = 0; i < shape->corners; i++)
    for (int c = 0; c < 3; c++) way[c] -= nodes->x[i][c] / shape->corners;
  find_jacobian(rule, nodes, 0, &j);
  if (rule->dimension) invert(rule->dimension, &j, dual);
  for (int c = 0; c < 3; c++)
    normal[c] = way[c] - fem_dot(dual[0], way) * j.tangent[0][c] - fem_dot(dual[1], way) * j.tangent[1][c];
  const double length = sqrt(fem_dot(normal, normal));
  for (int c = 0; c < 3; c++) normal[c] /= length;
}
