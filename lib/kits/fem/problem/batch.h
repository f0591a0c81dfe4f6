/* Integration over many cells or facets at once, so that the host's functions are asked about many points at once. */
#pragma once
#include "kits/fem/problem/problem.h"

enum { BATCH_ITEMS = 256, BATCH_POINTS = 2048 };

/* A cell or a facet, as an integrand sees it. */
typedef struct {
  int64_t cell, index; /* the index is that in a term's `choice` */
  int copy_of;         /* the template of a cell of a box that has its `cell` rule; else -1 */
  int first_point;
  const FemRule *rule;
  double *result;
  const double *term[TERM_COUNT]; /* at the rule's points; only those that the form lists */
} FemItem;

typedef struct FemBatch FemBatch;

typedef struct {
  unsigned terms;
  void (*integrate)(FemBatch *batch, const FemItem *item); /* adds to the item's result */
  enum { RESULT_MATRIX, RESULT_VECTOR, RESULT_TOTAL } result;
  bool fine;    /* it uses the element's fine rule */
  bool repeats; /* equal cells with equal terms have equal results, which are then copied */
  const void *data;
} FemForm;

struct stbddc_fem_query {
  FemHandle handle;
  double time;
  char *message;

  /* For the solution */
  const stbddc_query *asker;
  FemBatch *batch;
  int term;
  const FemItem *items; /* NULL unless the function may read it */
  int item_count, point_count;
};

struct FemBatch {
  const stbddc_fem_problem *problem;
  const FemForm *form;
  stbddc_fem_query query;
  char message[FEM_MESSAGE_SIZE]; /* of a failure; the caller knows where it belongs */

  int item_count, point_count;
  FemItem items[BATCH_ITEMS];
  double points[BATCH_POINTS][3], values[TERM_COUNT][BATCH_POINTS];

  double template_points[MAX_TEMPLATES][MAX_NODES][3];
  FemGeometry template_geometry[MAX_TEMPLATES], geometry;
  double weights[MAX_POINTS];
};

void fem_batch_init(const stbddc_fem_problem *problem, FemBatch *batch);

/* Adds the form's integrals over `count` cells, or over their flux facets, to the results of the cells. These follow
 * each other in `results`; a total has one place. `cells` is NULL for the first `count`. */
stbddc_status fem_integrate_cells(FemBatch *batch, const FemForm *form, int64_t count, const int64_t *cells,
                                  double *results);
stbddc_status fem_integrate_facets(FemBatch *batch, const FemForm *form, int64_t count, const int64_t *cells,
                                   double *results);

/* A term on nodes at `count` of them. `nodes` is NULL for the first `count`. */
stbddc_status fem_evaluate_at_nodes(FemBatch *batch, int term, int64_t count, const int64_t *nodes, double *values);

/* For integrands. The result is good until the next call. */
const double *fem_item_weights(FemBatch *batch, const FemItem *item);
const FemGeometry *fem_item_geometry(FemBatch *batch, const FemItem *item);
