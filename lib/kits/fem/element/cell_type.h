/* The kinds of cell. A reference cell is a corner of the unit cube, or all of it, with its nodes in Gmsh's order. */
#pragma once
#include "kits/fem/kit.h"

enum { MAX_NODES = 27, MAX_CORNERS = 8, MAX_FACES = 6, MAX_FACE_CORNERS = 4 };

/* The first-order types of a box have the numbers of their shapes in the public header. */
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
  PRISM6,
  PRISM15,
  PRISM18,
  PYRAMID5,
  PYRAMID13,
  PYRAMID14,
  TYPE_COUNT
} FemType;

/* A prism is the unit triangle times the z axis. A pyramid has the unit square as its base, and its apex on that axis.
 */
typedef enum { CUBE, SIMPLEX, PRISM, PYRAMID } FemFamily;

/* The first corner is the origin of the face, and the next two give its axes. */
typedef struct {
  int count, corners[MAX_FACE_CORNERS];
} FemFace;

typedef struct {
  int dimension, corners, face_count;
  FemFamily family;
  FemFace faces[MAX_FACES];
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

/* The node halfway between two nodes, or -1 if the type has none there. */
int fem_node_between(const FemCellType *type, int a, int b);

/* The node that takes this one's place when x and y are swapped, which turns a solid cell inside out. */
int fem_mirrored_node(const FemCellType *type, int node);
