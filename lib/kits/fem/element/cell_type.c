#include "kits/fem/element/cell_type.h"

static const FemShape point = {0, 1, 0, SIMPLEX, {{0}}, "000"};
static const FemShape line = {1, 2, 2, CUBE, {{1, {0}}, {1, {1}}}, "000 200 100"};
static const FemShape triangle = {2, 3, 3, SIMPLEX, {{2, {0, 1}}, {2, {1, 2}}, {2, {2, 0}}}, "000 200 020 100 110 010"};
static const FemShape quadrilateral = {
    2, 4, 4, CUBE, {{2, {0, 1}}, {2, {1, 2}}, {2, {2, 3}}, {2, {3, 0}}}, "000 200 220 020 100 210 120 010 110"};
static const FemShape tetrahedron = {.dimension = 3,
                                     .corners = 4,
                                     .face_count = 4,
                                     .family = SIMPLEX,
                                     .faces = {{3, {0, 1, 2}}, {3, {0, 1, 3}}, {3, {0, 2, 3}}, {3, {1, 2, 3}}},
                                     .positions = "000 200 020 002 100 110 010 001 011 101"};
static const FemShape hexahedron = {
    .dimension = 3,
    .corners = 8,
    .face_count = 6,
    .family = CUBE,
    .faces = {{4, {0, 1, 3, 2}},
              {4, {0, 1, 4, 5}},
              {4, {0, 3, 4, 7}},
              {4, {1, 2, 5, 6}},
              {4, {3, 2, 7, 6}},
              {4, {4, 5, 7, 6}}},
    .positions = "000 200 220 020 002 202 222 022 100 010 001 210 201 120 221 021 102 012 212 122 "
                 "110 101 011 211 121 112 111"};
static const FemShape prism = {
    .dimension = 3,
    .corners = 6,
    .face_count = 5,
    .family = PRISM,
    .faces = {{3, {0, 1, 2}}, {3, {3, 4, 5}}, {4, {0, 1, 3, 4}}, {4, {0, 2, 3, 5}}, {4, {1, 2, 4, 5}}},
    .positions = "000 200 020 002 202 022 100 010 001 110 201 021 102 012 112 101 011 111"};
static const FemShape pyramid = {
    .dimension = 3,
    .corners = 5,
    .face_count = 5,
    .family = PYRAMID,
    .faces = {{4, {0, 1, 3, 2}}, {3, {0, 1, 4}}, {3, {0, 3, 4}}, {3, {1, 2, 4}}, {3, {3, 2, 4}}},
    .positions = "000 200 220 020 002 100 010 001 210 101 120 111 011 110"};

const FemCellType fem_cell_types[TYPE_COUNT] = {
    [POINT1] = {&point, POINT1, 1, 1, false, 15, 1},
    [LINE2] = {&line, LINE2, 1, 2, false, 1, 3},
    [TRI3] = {&triangle, TRI3, 1, 3, false, 2, 5},
    [QUAD4] = {&quadrilateral, QUAD4, 1, 4, false, 3, 9},
    [TET4] = {&tetrahedron, TET4, 1, 4, false, 4, 10},
    [HEX8] = {&hexahedron, HEX8, 1, 8, false, 5, 12},
    [LINE3] = {&line, LINE2, 2, 3, false, 8, 21},
    [TRI6] = {&triangle, TRI3, 2, 6, false, 9, 22},
    [QUAD9] = {&quadrilateral, QUAD4, 2, 9, false, 10, 28},
    [TET10] = {&tetrahedron, TET4, 2, 10, false, 11, 24},
    [HEX27] = {&hexahedron, HEX8, 2, 27, false, 12, 29},
    [QUAD8] = {&quadrilateral, QUAD4, 2, 8, true, 16, 23},
    [HEX20] = {&hexahedron, HEX8, 2, 20, true, 17, 25},
    [PRISM6] = {&prism, PRISM6, 1, 6, false, 6, 13},
    [PRISM15] = {&prism, PRISM6, 2, 15, true, 18, 26},
    [PRISM18] = {&prism, PRISM6, 2, 18, false, 13, 32},
    [PYRAMID5] = {&pyramid, PYRAMID5, 1, 5, false, 7, 14},
    [PYRAMID13] = {&pyramid, PYRAMID5, 2, 13, true, 19, 27},
    [PYRAMID14] = {&pyramid, PYRAMID5, 2, 14, false, 14, 27},
};

/* The position is in quarters. */
static int find_node(const FemCellType *type, const int position[3])
{
  for (int node = 0; node < type->nodes; node++) {
    int axis = 0;
    while (axis < 3 && 2 * fem_node_position(type->shape, node, axis) == position[axis]) axis++;
    if (axis == 3) return node;
  }
  return -1;
}

int fem_node_between(const FemCellType *type, int a, int b)
{
  int position[3];
  for (int axis = 0; axis < 3; axis++)
    position[axis] = fem_node_position(type->shape, a, axis) + fem_node_position(type->shape, b, axis);
  return find_node(type, position);
}

int fem_mirrored_node(const FemCellType *type, int node)
{
  int position[3];
  for (int axis = 0; axis < 3; axis++)
    position[axis] = 2 * fem_node_position(type->shape, node, axis < 2 ? 1 - axis : 2);
  return find_node(type, position);
}
