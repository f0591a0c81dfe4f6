#include "kits/fem/element/quadrature.h"

/* Gauss-Legendre on (-1, 1), with order + 1 points. */
static const double gauss_points[MAX_ORDER][MAX_ORDER + 1] = {
    {-0.57735026918962576, 0.57735026918962576},
    {-0.77459666924148338, 0, 0.77459666924148338},
    {-0.86113631159405258, -0.33998104358485626, 0.33998104358485626, 0.86113631159405258}};
static const double gauss_weights[MAX_ORDER][MAX_ORDER + 1] = {
    {1, 1},
    {5.0 / 9, 8.0 / 9, 5.0 / 9},
    {0.34785484513745386, 0.65214515486254614, 0.65214515486254614, 0.34785484513745386}};

/* Gauss-Jacobi on (0, 1) for the weight (1 - z)^2, which is the area of a pyramid's layer. */
static const double jacobi_points[MAX_ORDER][MAX_ORDER + 1] = {
    {0.1225148226554415, 0.5441518440112253},
    {0.0729940240731497, 0.3470037660383518, 0.7050022098884984},
    {0.048500549446997276, 0.23860073755186234, 0.5170472951043674, 0.7958514178967728}};
static const double jacobi_weights[MAX_ORDER][MAX_ORDER + 1] = {
    {0.232547451253508, 0.10078588207982532},
    {0.15713636106488646, 0.1462462692598661, 0.029950703008580715},
    {0.11088841561127774, 0.14345878979921445, 0.0686338871729231, 0.010352240749918081}};

static void tensor_gauss(int dimension, int order, FemQuadrature *rule)
{
  rule->count = 1;
  for (int axis = 0; axis < dimension; axis++) rule->count *= order + 1;
  for (int q = 0; q < rule->count; q++) {
    rule->weight[q] = 1;
    for (int axis = 0, rest = q; axis < dimension; axis++, rest /= order + 1) {
      rule->point[q][axis] = (1 + gauss_points[order - 1][rest % (order + 1)]) / 2;
      rule->weight[q] *= gauss_weights[order - 1][rest % (order + 1)] / 2;
    }
  }
}

/* Duffy's map from the cube to the simplex. */
static void collapse(int dimension, FemQuadrature *rule)
{
  for (int q = 0; q < rule->count; q++) {
    double room = 1;
    for (int axis = 0; axis < dimension; axis++) {
      rule->weight[q] *= room;
      rule->point[q][axis] *= room;
      room -= rule->point[q][axis];
    }
  }
}

/* Adds every point that has `repeats` barycentric coordinates equal to `a`, and the others equal among themselves. */
static void add_orbit(int dimension, int repeats, double a, double weight, FemQuadrature *rule)
{
  const double b = (1 - repeats * a) / (dimension + 1 - repeats);
  for (unsigned chosen = 0; chosen < 2U << dimension; chosen++) {
    if (__builtin_popcount(chosen) != repeats) continue;
    for (int axis = 0; axis < dimension; axis++) rule->point[rule->count][axis] = chosen >> axis & 1 ? a : b;
    rule->weight[rule->count++] = weight;
  }
}

static void simplex_rule(int dimension, int order, FemQuadrature *quadrature)
{
  if (dimension < 2 || order == MAX_ORDER) {
    tensor_gauss(dimension, order, quadrature);
    collapse(dimension, quadrature);
  } else if (dimension == 2 && order == 1) {
    add_orbit(2, 2, 1.0 / 6, 1.0 / 6, quadrature);
  } else if (dimension == 2) { /* degree 4; Dunavant, 1985 */
    add_orbit(2, 2, 0.44594849091596489, 0.22338158967801147 / 2, quadrature);
    add_orbit(2, 2, 0.091576213509770743, 0.10995174365532187 / 2, quadrature);
  } else if (order == 1) {
    add_orbit(3, 3, 0.13819660112501052, 1.0 / 24, quadrature);
  } else { /* degree 5; Walkington, 2000 */
    add_orbit(3, 3, 0.31088591926330061, 0.018781320953002642, quadrature);
    add_orbit(3, 3, 0.092735250310891226, 0.012248840519393658, quadrature);
    add_orbit(3, 2, 0.045503704125649649, 0.0070910034628469111, quadrature);
  }
}

/* Repeats a rule on the base at order + 1 heights. In a pyramid the layers shrink towards the apex. */
static void stack_layers(const FemQuadrature *base, int order, bool shrinks, FemQuadrature *rule)
{
  for (int layer = 0; layer <= order; layer++) {
    const double z = shrinks ? jacobi_points[order - 1][layer] : (1 + gauss_points[order - 1][layer]) / 2;
    const double weight = shrinks ? jacobi_weights[order - 1][layer] : gauss_weights[order - 1][layer] / 2;
    for (int q = 0; q < base->count; q++, rule->count++) {
      for (int axis = 0; axis < 2; axis++)
        rule->point[rule->count][axis] = base->point[q][axis] * (shrinks ? 1 - z : 1);
      rule->point[rule->count][2] = z;
      rule->weight[rule->count] = base->weight[q] * weight;
    }
  }
}

void fem_quadrature(int dimension, FemFamily family, int order, FemQuadrature *quadrature)
{
  *quadrature = (FemQuadrature){0};
  if (family == CUBE) {
    tensor_gauss(dimension, order, quadrature);
  } else if (family == SIMPLEX) {
    simplex_rule(dimension, order, quadrature);
  } else {
    FemQuadrature base;
    fem_quadrature(2, family == PRISM ? SIMPLEX : CUBE, order, &base);
    stack_layers(&base, order, family == PYRAMID, quadrature);
  }
}
