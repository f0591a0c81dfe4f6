#include "kits/fem/element/element.h"
#include <math.h>
#include <string.h>

/* What a node elsewhere leaves on a face is below this, and only rounding. */
static const double BASIS_ROUNDING = 1e-12;

static bool is_in_space(const FemCellType *type, const int power[3])
{
  const int order = type->order, squares = (power[0] == 2) + (power[1] == 2) + (power[2] == 2);
  for (int axis = 0; axis < 3; axis++)
    if (power[axis] > (axis < type->shape->dimension ? order : 0)) return false;
  switch (type->shape->family) {
  case SIMPLEX: return power[0] + power[1] + power[2] <= order;
  case PRISM: return power[0] + power[1] <= order && !(type->serendipity && power[0] + power[1] + power[2] == 4);
  /* The space of Bergot, Cohen and Durufle (2010). The third power counts the whole degree. */
  case PYRAMID: return power[0] <= power[2] && power[1] <= power[2] && !(type->serendipity && squares == 3);
  default: return !(type->serendipity && squares > 1);
  }
}

static void choose_monomials(const FemCellType *type, FemBasis *basis)
{
  basis->is_rational = type->shape->family == PYRAMID;
  for (int code = 0; code < 27; code++) {
    int exponent[3] = {code % 3, code / 3 % 3, code / 9};
    if (!is_in_space(type, exponent)) continue;
    if (basis->is_rational) exponent[2] -= exponent[0] + exponent[1];
    memcpy(basis->exponent[basis->count++], exponent, sizeof exponent);
  }
}

/* Monomial m at x, differentiated along the axes a and b. An axis of -1 is left out. At the apex of a pyramid, a
 * quotient has the limit 0. */
static double monomial(const FemBasis *basis, int m, const double x[3], int a, int b)
{
  double value = 1;
  for (int axis = 0; axis < 3; axis++) {
    const bool is_reversed = basis->is_rational && axis == 2;
    const double base = is_reversed ? 1 - x[axis] : x[axis], sign = is_reversed ? -1 : 1;
    int power = basis->exponent[m][axis];
    if (axis == a) value *= sign * power--;
    if (axis == b) value *= sign * power--;
    for (; power > 0; power--) value *= base;
    for (; power < 0 && value != 0; power++) value /= base;
  }
  return value;
}

static double basis_function(const FemBasis *basis, int i, const double x[3], int a, int b)
{
  double value = 0;
  for (int m = 0; m < basis->count; m++)
    if (basis->coefficient[i][m] != 0) value += basis->coefficient[i][m] * monomial(basis, m, x, a, b);
  return value;
}

/* Starts from the monomials, and for each node in turn makes one function 1 there and the others 0. */
static void interpolate_at_nodes(const FemShape *shape, FemBasis *basis)
{
  const int n = basis->count;
  for (int i = 0; i < n; i++) basis->coefficient[i][i] = 1;
  for (int node = 0; node < n; node++) {
    double x[3], value[MAX_NODES], chosen[MAX_NODES];
    for (int axis = 0; axis < 3; axis++) x[axis] = fem_node_position(shape, node, axis) / 2.0;
    int pivot = node;
    for (int i = 0; i < n; i++) {
      value[i] = basis_function(basis, i, x, -1, -1);
      if (i > node && fabs(value[i]) > fabs(value[pivot])) pivot = i;
    }
    for (int m = 0; m < n; m++) chosen[m] = basis->coefficient[pivot][m] / value[pivot];
    for (int i = 0; i < n; i++)
      for (int m = 0; m < n; m++) basis->coefficient[i][m] -= value[i] * chosen[m];
    for (int m = 0; m < n; m++) {
      basis->coefficient[pivot][m] = basis->coefficient[node][m];
      basis->coefficient[node][m] = chosen[m];
    }
  }
}

/* Where a rule lies in the reference cell. */
typedef struct {
  int dimension;
  FemFamily family;
  double origin[3], axes[3][3];
} Frame;

static Frame face_frame(const FemShape *shape, int face)
{
  Frame frame = {.dimension = shape->dimension - 1, .family = shape->faces[face].count == 3 ? SIMPLEX : CUBE};
  for (int c = 0; c < 3; c++) {
    frame.origin[c] = fem_node_position(shape, shape->faces[face].corners[0], c) / 2.0;
    for (int a = 0; a < frame.dimension; a++)
      frame.axes[a][c] = fem_node_position(shape, shape->faces[face].corners[a + 1], c) / 2.0 - frame.origin[c];
  }
  return frame;
}

static void tabulate_point(const FemBasis *basis, const Frame *frame, const double local[3], int q, FemRule *rule)
{
  double x[3];
  for (int c = 0; c < 3; c++)
    x[c] =
        frame->origin[c] + local[0] * frame->axes[0][c] + local[1] * frame->axes[1][c] + local[2] * frame->axes[2][c];
  for (int i = 0; i < rule->nodes; i++) {
    const double value = basis_function(basis, i, x, -1, -1);
    if (fabs(value) > BASIS_ROUNDING) rule->value[q * rule->nodes + i] = value, rule->node_mask |= 1U << i;
    for (int c = 0; c < 3; c++) {
      const double slope = basis_function(basis, i, x, c, -1);
      for (int a = 0; a < 3; a++) rule->derivative[q * rule->nodes + i][a] += slope * frame->axes[a][c];
    }
  }
}

static void tabulate_rule(const FemCellType *type, const FemBasis *basis, const Frame *frame, int order, FemRule *rule)
{
  FemQuadrature quadrature;
  fem_quadrature(frame->dimension, frame->family, order, &quadrature);
  rule->dimension = frame->dimension;
  rule->points = quadrature.count;
  rule->nodes = type->nodes;
  rule->affine = type->nodes == type->shape->dimension + 1;
  for (int q = 0; q < rule->points; q++) {
    rule->weight[q] = quadrature.weight[q];
    tabulate_point(basis, frame, quadrature.point[q], q, rule);
  }
}

static void tabulate_hessians(const FemBasis *basis, FemElement *element)
{
  const FemCellType *type = element->type;
  FemQuadrature quadrature;
  fem_quadrature(type->shape->dimension, type->shape->family, type->order, &quadrature);
  for (int q = 0; q < quadrature.count; q++)
    for (int i = 0; i < type->nodes; i++)
      for (int a = 0; a < 3; a++)
        for (int b = 0; b < 3; b++)
          element->hessian[q * type->nodes + i][a][b] = basis_function(basis, i, quadrature.point[q], a, b);
}

static Frame cell_frame(const FemShape *shape)
{
  return (Frame){shape->dimension, shape->family, .axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
}

void fem_element_tabulate(FemType type, FemElement *element)
{
  const FemCellType *cell = element->type = &fem_cell_types[type];
  const Frame whole = cell_frame(cell->shape);
  FemBasis *basis = &element->basis;
  choose_monomials(cell, basis);
  interpolate_at_nodes(cell->shape, basis);
  tabulate_rule(cell, basis, &whole, cell->order, &element->cell);
  tabulate_rule(cell, basis, &whole, MAX_ORDER, &element->fine);
  for (int face = 0; face < cell->shape->face_count; face++) {
    const Frame frame = face_frame(cell->shape, face);
    tabulate_rule(cell, basis, &frame, cell->order, &element->faces[face]);
  }
  if (cell->order == 2) tabulate_hessians(basis, element);
}

void fem_element_at(const FemElement *element, const double point[3], FemRule *rule)
{
  const Frame whole = cell_frame(element->type->shape);
  rule->dimension = whole.dimension, rule->points = 1, rule->nodes = element->type->nodes;
  memset(rule->value, 0, (size_t)rule->nodes * sizeof *rule->value);
  memset(rule->derivative, 0, (size_t)rule->nodes * sizeof *rule->derivative);
  tabulate_point(&element->basis, &whole, point, 0, rule);
}
