/* The symbolic side of the subdomains' matrices. It outlives changes of their values. */
#ifndef STBDDC_OPERATOR_SHAPES_H
#define STBDDC_OPERATOR_SHAPES_H

#include "partition/decomposition.h"

typedef struct {
  const Subdomain *subdomain; /* the first that has this shape */
  Sparse pattern;             /* over all its DOFs, the fixed ones too */
  int32_t *places;            /* in the pattern, of each entry of each element matrix, row by row */
  int32_t *diagonal;          /* [total]: in the pattern */
  int32_t *anchors;           /* for lanes_multiply_differences; NULL if there is one component */
  int32_t diameter;           /* in elements */
  int32_t *order;             /* [total]: keeps factors sparse, also of a subset; NULL before shapes_order */
} Shape;

typedef struct {
  const Decomposition *decomposition;
  bool sharing; /* whether equal subdomains share anything */
  bool is_ordered;
  int32_t count;
  Shape *shapes;
  int32_t *shape_of; /* [subdomain_count] */
} Shapes;

stbddc_status shapes_create(const Decomposition *decomposition, bool sharing, Shapes *shapes);
stbddc_status shapes_add_anchors(Shapes *shapes);
void shapes_free(Shapes *shapes);

/* Collective. Computes the orders unless they are there. `solves` is as for ordering_compute, for one subdomain. */
stbddc_status shapes_order(Shapes *shapes, double solves);

/* Lists the DOFs below `count` in the shape's order. */
void shape_order_of_first(const Shape *shape, int32_t count, int32_t *order);

/* Lowers distance[] to the number of elements between each DOF and `source`, where that is less, and returns a DOF
 * with the greatest distance. `queue` is work space of the same length. */
int32_t shape_spread(const Shape *shape, int32_t source, int32_t *distance, int32_t *queue);

static inline const Shape *shapes_get(const Shapes *shapes, int64_t subdomain)
{
  return &shapes->shapes[shapes->shape_of[subdomain]];
}

static inline int64_t shapes_entries(const Shapes *shapes, int64_t subdomain)
{
  return sparse_count(&shapes_get(shapes, subdomain)->pattern);
}

static inline Sparse shape_matrix(const Shape *shape, double *values)
{
  Sparse matrix = shape->pattern;
  matrix.values = values;
  return matrix;
}

#endif
