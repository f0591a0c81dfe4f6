/* The kinds of cell. A reference cell is the unit simplex or the unit cube, with its nodes in Gmsh's order. */
#pragma once
#include "kits/fem/kit.h"

enum { MAX_NODES = 27, MAX_CORNERS = 8, MAX_FACES = 6, MAX_FACE_CORNERS = 4 };

/* A type of the first order has the number of its shape in the public header. */
typedef enum {
  POINT1,
  LINE2,
  TRI3,
  QUAD4,
  TET4,
  HEX8,
  LINE3,
  TRI6,
  QUAD9,
  TET10,
  HEX27,
  QUAD8,
  HEX20,
  TYPE_COUNT
} FemType;

typedef struct {
  int dimension, corners, face_count, face_corners;
  bool simplex;
  /* The first corner of a face is its origin, and the next two give its axes. */
  int faces[MAX_FACES][MAX_FACE_CORNERS];
  const char *positions; /* "xyz " for each node up to the second order, in halves */
} FemShape;

typedef struct {
  const FemShape *shape;
  FemType first_order; /* the type that its corners form */
  int order, nodes;
  bool serendipity;
  int gmsh_code, vtk_code;
} FemCellType;

extern const FemCellType fem_cell_types[TYPE_COUNT];

/* 0, 1 or 2: twice the reference coordinate of a node. */
static inline int fem_node_position(const FemShape *shape, int node, int axis)
{
  return shape->positions[4 * node + axis] - '0';
}
