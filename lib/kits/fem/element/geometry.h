/* A tabulated element carried onto a real cell. Lines and surfaces may lie anywhere in three dimensions. */
#pragma once
#include "kits/fem/element/element.h"

/* The nodes of a cell, relative to its first. */
typedef struct {
  double x[MAX_NODES][3];
} FemNodes;

/* At the points of an element's `cell` rule. */
typedef struct {
  double weight[MAX_NODES];
  double gradient[MAX_NODES * MAX_NODES][3]; /* [point][node] */
  /* Only on request */
  double spacing[MAX_NODES];               /* of the nodes, if the cell were a cube or the corner of one */
  double laplacian[MAX_NODES * MAX_NODES]; /* [point][node]; taken as 0 at the first order */
} FemGeometry;

static inline double fem_dot(const double a[3], const double b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The rule's weights times the real length, area or volume. */
void fem_map_weights(const FemRule *rule, const FemNodes *nodes, double *weights);

/* The rule's points, relative to the first node. */
void fem_map_points(const FemRule *rule, const FemNodes *nodes, double (*points)[3]);

void fem_map_geometry(const FemElement *element, const FemNodes *nodes, bool for_supg, FemGeometry *geometry);

/* False if the cell is flat or folded at a quadrature point. Either orientation is sound. */
bool fem_cell_is_sound(const FemElement *element, const FemNodes *nodes);

/* Whether a solid cell has a negative Jacobian determinant. */
bool fem_cell_is_left_handed(const FemElement *element, const FemNodes *nodes);

/* Looks for the point of a cell at `target`, which counts from the first node. Leaves `rule` at the nearest point that
 * it finds, and returns the distance to that. */
double fem_cell_locate(const FemElement *element, const FemNodes *nodes, const double target[3], FemRule *rule);

/* The outward unit normal of a face at its first quadrature point. On a line or a surface it is tangent to the cell. */
void fem_face_normal(const FemElement *element, const FemNodes *nodes, int face, double normal[3]);
