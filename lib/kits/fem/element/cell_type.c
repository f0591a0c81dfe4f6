#include "kits/fem/element/cell_type.h"

static const FemShape point = {0, 1, 0, 0, true, {{0}}, "000"};
static const FemShape line = {1, 2, 2, 1, false, {{0}, {1}}, "000 200 100"};
static const FemShape triangle = {2, 3, 3, 2, true, {{0, 1}, {1, 2}, {2, 0}}, "000 200 020 100 110 010"};
static const FemShape quadrilateral = {
    2, 4, 4, 2, false, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}, "000 200 220 020 100 210 120 010 110"};
static const FemShape tetrahedron = {
    3, 4, 4, 3, true, {{0, 1, 2}, {0, 1, 3}, {0, 2, 3}, {1, 2, 3}}, "000 200 020 002 100 110 010 001 011 101"};
static const FemShape hexahedron = {
    .dimension = 3,
    .corners = 8,
    .face_count = 6,
    .face_corners = 4,
    .faces = {{0, 1, 3, 2}, {0, 1, 4, 5}, {0, 3, 4, 7}, {1, 2, 5, 6}, {3, 2, 7, 6}, {4, 5, 7, 6}},
    .positions = "000 200 220 020 002 202 222 022 100 010 001 210 201 120 221 021 102 012 212 122 "
                 "110 101 011 211 121 112 111"};

const FemCellType fem_cell_types[TYPE_COUNT] = {
    [POINT1] = {&point, POINT1, 1, 1, false, 15, 1},        [LINE2] = {&line, LINE2, 1, 2, false, 1, 3},
    [TRI3] = {&triangle, TRI3, 1, 3, false, 2, 5},          [QUAD4] = {&quadrilateral, QUAD4, 1, 4, false, 3, 9},
    [TET4] = {&tetrahedron, TET4, 1, 4, false, 4, 10},      [HEX8] = {&hexahedron, HEX8, 1, 8, false, 5, 12},
    [LINE3] = {&line, LINE2, 2, 3, false, 8, 21},           [TRI6] = {&triangle, TRI3, 2, 6, false, 9, 22},
    [QUAD9] = {&quadrilateral, QUAD4, 2, 9, false, 10, 28}, [TET10] = {&tetrahedron, TET4, 2, 10, false, 11, 24},
    [HEX27] = {&hexahedron, HEX8, 2, 27, false, 12, 29},    [QUAD8] = {&quadrilateral, QUAD4, 2, 8, true, 16, 23},
    [HEX20] = {&hexahedron, HEX8, 2, 20, true, 17, 25},
};
