/* Many cells or facets with their terms, so that the host's functions are asked about many points at once. */
#pragma once
#include "kits/fem/problem/problem.h"

enum { BATCH_ITEMS = 512, BATCH_POINTS = 2048 };

/* A cell or a facet, as an integrand sees it. */
typedef struct {
  int64_t cell, index; /* the index is that in a term's `choice` */
  int copy_of;         /* the template of a cell of a box that has its `cell` rule; else -1 */
  int first_point, first_node;
  const FemRule *rule;
  const double *weights; /* of a facet, if the problem keeps them */
  double *result;
  const double *term[TERM_COUNT]; /* at the rule's points; only those that the form lists */
} FemItem;

typedef struct FemBatch FemBatch;

typedef struct {
  unsigned terms;
  void (*integrate)(const FemBatch *batch, const FemItem *item); /* adds to the item's result */
  enum { RESULT_MATRIX, RESULT_VECTOR, RESULT_TOTAL } result;
  int components; /* at each node; 0 counts as 1 */
  bool fine;      /* it uses the element's fine rule */
  bool repeats;   /* equal cells with equal terms have equal results, which are then copied */
  bool is_serial; /* the integrand writes more than its result */
  bool reads_solution;
  /* The integrand reads the terms' `slopes`, and is called once for each argument that they depend on. */
  bool differentiates;
  unsigned load_term; /* of a load: a set of one term, whose setting decides whether an item is in the scope */
  /* Optional. Judges the terms of an item before it is integrated, and leaves the cause in the batch's message. */
  stbddc_status (*check)(FemBatch *batch, const FemItem *item);
  const void *data;
} FemForm;

/* What is integrated. All zero is everything. */
typedef struct {
  int part; /* of the load */
  bool skips_cells, skips_facets;
  const bool *facets; /* for each flux facet; NULL for all */
  bool is_tangent;    /* the stiffness is part of a Jacobian */
} FemScope;

struct stbddc_fem_query {
  FemHandle handle;
  double time;
  char *message;

  /* For the solution */
  FemBatch *batch;
  int term;
  bool may_read;
  int first_point, point_count;
};

/* The arguments that a term is differentiated by: u, and after it each component of its gradient. */
enum { BY_U, BY_GRADIENT };

/* A value of a potential, kept because all the cells around a node ask for the same. */
typedef struct {
  const FemHeatTable *table;
  double u;
  FemSegment segment;
} FemLookup;

enum { KEPT_LOOKUPS = 4096 };

struct FemBatch {
  const stbddc_fem_problem *problem;
  const FemForm *form;
  FemScope scope;
  int threads;
  stbddc_fem_query query;
  char message[FEM_MESSAGE_SIZE]; /* of a failure; the caller knows where it belongs */

  /* The solution is the iterate of the solver that asks, or without one this nodal vector of u. */
  const stbddc_query *asker;
  const double *solution;

  int item_count, point_count, node_count;
  FemItem items[BATCH_ITEMS];
  double points[BATCH_POINTS][3], values[TERM_COUNT][BATCH_POINTS];

  /* Only if the form or one of its terms reads the solution. The states are the solver's unknowns. */
  double u_at_nodes[BATCH_ITEMS * MAX_NODES], states[BATCH_ITEMS * MAX_NODES];
  double u[BATCH_POINTS], gradients[BATCH_POINTS][3];
  bool has_gradients;
  double potentials[BATCH_ITEMS * MAX_NODES], potential_slopes[BATCH_ITEMS * MAX_NODES]; /* see kirchhoff.h */
  FemLookup lookups[KEPT_LOOKUPS]; /* by the remainder of a node's number */

  /* Only if the form differentiates. While a difference is taken, `shift` times `steps` is added to the argument. */
  int argument, shift;
  double steps[BATCH_POINTS], slopes[TERM_COUNT][BATCH_POINTS];

  double template_points[MAX_TEMPLATES][MAX_NODES][3];
  FemGeometry template_geometry[MAX_TEMPLATES];
};

void fem_batch_init(const stbddc_fem_problem *problem, FemBatch *batch);

/* Readies the problem's batch for work outside a solver's callback, on everything. `solution` may be NULL. */
FemBatch *fem_batch_at(const stbddc_fem_problem *problem, double time, const double *solution);

/* The same inside a callback. */
FemBatch *fem_batch_for(const stbddc_fem_problem *problem, const stbddc_query *asker);

/* Makes the batch's message the context's if the status is a failure, and returns the status. */
static inline stbddc_status fem_batch_report(const FemBatch *batch, stbddc_status status)
{
  if (status) stbddc_context_fail(batch->problem->handle.context, status, batch->message);
  return status;
}

/* Whether a setting of a load adds to this part of it. */
static inline bool fem_setting_is_in_part(const FemSetting *setting, int part)
{
  return !fem_setting_vanishes(setting) && (part == LOAD_WHOLE || setting->part == part);
}

/* For integrands: kept ones, a template's, or `room` filled in. */
static inline const double *fem_item_weights(const FemBatch *batch, const FemItem *item, double *room)
{
  if (item->weights) return item->weights;
  if (item->copy_of >= 0) return batch->template_geometry[item->copy_of].weight;
  FemNodes nodes;
  fem_map_weights(item->rule, fem_cell_shape(batch->problem->mesh, item->cell, &nodes), room);
  return room;
}

static inline const FemGeometry *fem_item_geometry(const FemBatch *batch, const FemItem *item, FemGeometry *room)
{
  if (item->copy_of >= 0) return &batch->template_geometry[item->copy_of];
  const stbddc_fem_mesh *mesh = batch->problem->mesh;
  FemNodes nodes;
  fem_map_geometry(fem_cell_element(mesh, item->cell), fem_cell_shape(mesh, item->cell, &nodes), batch->problem->supg,
                   room);
  return room;
}
