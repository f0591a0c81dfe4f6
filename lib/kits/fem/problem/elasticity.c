/* Linear elasticity. Each axis is a scalar problem, which places and integrates that axis's force, traction and
 * displacement. The first also holds the material. */
#include "kits/fem/problem/loads.h"
#include "kits/fem/problem/terms.h"
#include <float.h>
#include <stdlib.h>
#include <string.h>

static const FemTermInfo elastic_info[TERM_COUNT] = {
    [YOUNG] = {"Young's modulus", ON_CELLS, 1, 0, DBL_MAX},
    [POISSON] = {"Poisson's ratio", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_SOURCE] = {"the force", ON_CELLS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_NEUMANN] = {"the traction", ON_FACETS, 0, -DBL_MAX, DBL_MAX},
    [STBDDC_FEM_DIRICHLET] = {"the displacement", ON_NODES, 0, -DBL_MAX, DBL_MAX},
};

struct stbddc_fem_elasticity {
  FemHandle handle;
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *axes[3];
  stbddc_mesh *dofs; /* made for the first solver */
};

static void free_members(void *handle)
{
  stbddc_fem_elasticity *body = handle;
  for (int axis = 0; axis < 3; axis++) fem_release(body->axes[axis]);
  stbddc_mesh_destroy(&body->dofs);
  fem_release(body->mesh);
}

static stbddc_status require_solid(const stbddc_fem_mesh *mesh)
{
  stbddc_context *context = mesh->handle.context;
  const int axes = fem_mesh_axes(mesh);
  REQUIRE(context, mesh->dimension > 1 && axes <= mesh->dimension, STBDDC_ERROR_UNSUPPORTED,
          "elasticity needs a solid or a plane, but the cells have dimension %d and lie in %d", mesh->dimension, axes);
  /* A link may rotate, and the displacement would have to turn with it. */
  REQUIRE(context, !mesh->masters, STBDDC_ERROR_UNSUPPORTED, "elasticity does not support a mesh with periodic links");
  return STBDDC_OK;
}

static stbddc_status start(stbddc_fem_elasticity *body, stbddc_fem_mesh *mesh)
{
  if (body) body->mesh = fem_retain(mesh);
  TRY(fem_agree(mesh->handle.context, body ? require_solid(mesh) : STBDDC_ERROR_MEMORY));
  for (int axis = 0; axis < mesh->dimension; axis++) {
    TRY(stbddc_fem_problem_create(mesh, &body->axes[axis]));
    body->axes[axis]->info = elastic_info;
  }
  return STBDDC_OK;
}

stbddc_status stbddc_fem_elasticity_create(stbddc_fem_mesh *mesh, stbddc_fem_elasticity **elasticity)
{
  if (elasticity) *elasticity = NULL;
  if (!fem_is(mesh, FEM_MESH)) return STBDDC_ERROR_ARGUMENT;
  stbddc_fem_elasticity *made = fem_handle_create(mesh->handle.context, FEM_ELASTICITY, sizeof *made, free_members);
  return fem_hand_over(mesh->handle.context, start(made, mesh), made, elasticity);
}

stbddc_status stbddc_fem_elasticity_destroy(stbddc_fem_elasticity **elasticity)
{
  return fem_destroy(elasticity, FEM_ELASTICITY);
}

/* ---- Terms ---- */

typedef struct {
  stbddc_fem_problem *problem;
  int term;
} Place;

static stbddc_status find_place(const stbddc_fem_elasticity *body, int term, Place *place)
{
  static const int vector_terms[] = {STBDDC_FEM_SOURCE, STBDDC_FEM_NEUMANN, STBDDC_FEM_DIRICHLET};
  stbddc_context *context = body->handle.context;
  REQUIRE(context, term >= STBDDC_FEM_YOUNG && term <= STBDDC_FEM_DISPLACEMENT_Z, STBDDC_ERROR_ARGUMENT,
          "%d is no term of elasticity", term);
  const int index = term - STBDDC_FEM_FORCE_X;
  if (index < 0) *place = (Place){body->axes[0], term == STBDDC_FEM_YOUNG ? YOUNG : POISSON};
  else *place = (Place){body->axes[index % 3], vector_terms[index / 3]};
  REQUIRE(context, place->problem, STBDDC_ERROR_ARGUMENT, "%s has no part along z in two dimensions",
          elastic_info[place->term].name);
  return STBDDC_OK;
}

stbddc_status stbddc_fem_elasticity_set_value(stbddc_fem_elasticity *elasticity, int term, const char *group,
                                              double value)
{
  if (!fem_is(elasticity, FEM_ELASTICITY)) return STBDDC_ERROR_ARGUMENT;
  Place place = {0};
  TRY(fem_agree(elasticity->handle.context, find_place(elasticity, term, &place)));
  return stbddc_fem_problem_set_value(place.problem, place.term, group, value);
}

stbddc_status stbddc_fem_elasticity_set_function(stbddc_fem_elasticity *elasticity, int term, const char *group,
                                                 int dependence, stbddc_fem_function fn, void *user)
{
  if (!fem_is(elasticity, FEM_ELASTICITY)) return STBDDC_ERROR_ARGUMENT;
  Place place = {0};
  stbddc_context *context = elasticity->handle.context;
  TRY(fem_agree(context, dependence == STBDDC_VARIES_WITH_SOLUTION
                             ? FAIL(context, STBDDC_ERROR_UNSUPPORTED,
                                    "the terms of linear elasticity cannot depend on the solution")
                             : find_place(elasticity, term, &place)));
  return stbddc_fem_problem_set_function(place.problem, place.term, group, dependence, fn, user);
}

/* ---- Callbacks ---- */

static stbddc_status check_material(FemBatch *batch, const FemItem *item)
{
  for (int q = 0; q < item->rule->points; q++) {
    const double ratio = item->term[POISSON][q];
    if (ratio > -1 && ratio < 0.5) continue;
    fem_format(batch->message, sizeof batch->message, "Poisson's ratio is %g, but must lie between -1 and 0.5", ratio);
    return STBDDC_ERROR_ARGUMENT;
  }
  return STBDDC_OK;
}

/* (lambda div u, div v) + (2 mu eps(u), eps(v)). Products of two gradients come first, for exact symmetry. */
static void integrate_stiffness(const FemBatch *batch, const FemItem *item)
{
  FemGeometry room;
  const FemGeometry *geometry = fem_item_geometry(batch, item, &room);
  const int n = item->rule->nodes, d = batch->problem->mesh->dimension;
  for (int q = 0; q < item->rule->points; q++) {
    const double ratio = item->term[POISSON][q], mu = geometry->weight[q] * item->term[YOUNG][q] / (2 + 2 * ratio);
    const double lambda = 2 * mu * ratio / (1 - 2 * ratio), (*g)[3] = &geometry->gradient[q * n];
    for (int i = 0; i < n; i++)
      for (int j = 0; j < n; j++) {
        double *block = item->result + (i * d * n + j) * d;
        const double shear = mu * fem_dot(g[i], g[j]);
        for (int a = 0; a < d; a++)
          for (int b = 0; b < d; b++)
            block[a * d * n + b] += lambda * (g[i][a] * g[j][b]) + mu * (g[i][b] * g[j][a]) + (a == b ? shear : 0);
      }
  }
}

static int answer(const stbddc_query *query, const FemBatch *batch, stbddc_status status)
{
  if (status) stbddc_query_set_message(query, batch->message);
  return status;
}

static int give_stiffness(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  const stbddc_fem_elasticity *body = user;
  FemBatch *batch = fem_batch_for(body->axes[0], query);
  const FemForm form = {1U << YOUNG | 1U << POISSON,         integrate_stiffness, RESULT_MATRIX,
                        .components = body->mesh->dimension, .repeats = true,     .check = check_material};
  return answer(query, batch, fem_integrate_cells(batch, &form, count, cells, values));
}

static int give_load(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  enum { CELLS = 64 };
  const stbddc_fem_elasticity *body = user;
  const stbddc_fem_mesh *mesh = body->mesh;
  for (int64_t first = 0; first < count; first += CELLS) {
    const int64_t some = count - first < CELLS ? count - first : CELLS;
    int64_t length = 0;
    for (int64_t i = first; i < first + some; i++) length += mesh->offsets[cells[i] + 1] - mesh->offsets[cells[i]];
    for (int axis = 0; axis < mesh->dimension; axis++) {
      double part[CELLS * MAX_NODES] = {0};
      const FemBatch *batch = fem_batch_for(body->axes[axis], query);
      TRY(answer(query, batch, fem_assemble_load(body->axes[axis], some, cells + first, part)));
      for (int64_t i = 0; i < length; i++) values[i * mesh->dimension + axis] = part[i];
    }
    values += length * mesh->dimension;
  }
  return STBDDC_OK;
}

static int give_displacement(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const stbddc_fem_elasticity *body = user;
  (void)length;
  for (int axis = 0; axis < body->mesh->dimension; axis++) {
    const FemIndices *nodes = &body->axes[axis]->dirichlet_nodes;
    FemBatch *batch = fem_batch_for(body->axes[axis], query);
    TRY(answer(query, batch, fem_evaluate_at_nodes(batch, STBDDC_FEM_DIRICHLET, nodes->count, nodes->at, values)));
    values += nodes->count;
  }
  return STBDDC_OK;
}

/* ---- The library's mesh and solver ---- */

typedef struct {
  int64_t *offsets, *labels;
  FemIndices fixed;
  int32_t *components;
  double *coordinates;
} Unknowns;

static void unknowns_free(Unknowns *unknowns)
{
  free(unknowns->offsets);
  free(unknowns->labels);
  free(unknowns->fixed.at);
  free(unknowns->components);
  free(unknowns->coordinates);
}

static stbddc_status list_unknowns(const stbddc_fem_elasticity *body, Unknowns *unknowns)
{
  stbddc_context *context = body->handle.context;
  const stbddc_fem_mesh *mesh = body->mesh;
  const int d = mesh->dimension;
  ALLOCATE(context, unknowns->offsets, mesh->cell_count + 1);
  ALLOCATE(context, unknowns->labels, mesh->offsets[mesh->cell_count] * d);
  ALLOCATE(context, unknowns->components, mesh->node_count * d);
  ALLOCATE(context, unknowns->coordinates, mesh->node_count * d * d);
  for (int64_t cell = 0; cell <= mesh->cell_count; cell++) unknowns->offsets[cell] = mesh->offsets[cell] * d;
  for (int64_t i = 0; i < mesh->offsets[mesh->cell_count] * d; i++)
    unknowns->labels[i] = fem_node_label(mesh, mesh->nodes[i / d]) * d + i % d;
  for (int64_t i = 0; i < mesh->node_count * d; i++) {
    unknowns->components[i] = (int32_t)(i % d);
    memcpy(unknowns->coordinates + i * d, mesh->coordinates[i / d], d * sizeof(double));
  }
  for (int axis = 0; axis < d; axis++) {
    const FemIndices *nodes = &body->axes[axis]->dirichlet_nodes;
    TRY(fem_prepare_terms(body->axes[axis]));
    for (int64_t i = 0; i < nodes->count; i++)
      APPEND(context, unknowns->fixed, fem_node_label(mesh, nodes->at[i]) * d + axis);
  }
  return STBDDC_OK;
}

static stbddc_status fix(stbddc_fem_elasticity *body)
{
  stbddc_context *context = body->handle.context;
  const stbddc_fem_mesh *mesh = body->mesh;
  const int d = mesh->dimension;
  SCOPED_BY(unknowns_free) Unknowns unknowns = {0};
  stbddc_mesh_destroy(&body->dofs);
  TRY(fem_agree(context, list_unknowns(body, &unknowns)));
  TRY((mesh->labels ? stbddc_mesh_create : stbddc_mesh_create_whole)(context, mesh->cell_count, unknowns.offsets,
                                                                     unknowns.labels, 0, &body->dofs));
  TRY(stbddc_mesh_set_dirichlet(body->dofs, unknowns.fixed.count, unknowns.fixed.at));
  TRY(stbddc_mesh_set_components(body->dofs, d, mesh->node_count * d, unknowns.components));
  TRY(stbddc_mesh_set_coordinates(body->dofs, d, mesh->node_count * d, unknowns.coordinates));
  for (int axis = 0; axis < d; axis++) body->axes[axis]->fixed = true;
  return STBDDC_OK;
}

static int dependence_of(const stbddc_fem_elasticity *body, unsigned terms)
{
  for (int axis = 0; axis < body->mesh->dimension; axis++)
    if (fem_dependence(body->axes[axis], terms) != STBDDC_CONSTANT) return STBDDC_VARIES_IN_TIME;
  return STBDDC_CONSTANT;
}

static stbddc_status create_solver(stbddc_fem_elasticity *body, stbddc_solver **solver, stbddc_operator **op)
{
  stbddc_context *context = body->handle.context;
  TRY(fem_agree(context,
                solver ? STBDDC_OK : FAIL(context, STBDDC_ERROR_ARGUMENT, "the place for the solver is NULL")));
  if (!body->axes[0]->fixed) TRY(fix(body));
  TRY(stbddc_operator_create(body->dofs, STBDDC_ROW_MAJOR, op));
  TRY(stbddc_operator_set_release(*op, fem_release, body));
  fem_retain(body);
  TRY(stbddc_operator_set_stiffness(*op, dependence_of(body, 1U << YOUNG | 1U << POISSON), give_stiffness, body));
  TRY(stbddc_operator_set_load(*op, dependence_of(body, TERM(SOURCE) | TERM(NEUMANN)), give_load, body));
  TRY(stbddc_operator_set_dirichlet(*op, dependence_of(body, TERM(DIRICHLET)), give_displacement, body));
  TRY(stbddc_solver_create(*op, solver));
  return body->mesh->parts ? fem_use_blocks(body->mesh, body->dofs, *solver) : STBDDC_OK;
}

stbddc_status stbddc_fem_elasticity_create_solver(stbddc_fem_elasticity *elasticity, stbddc_solver **solver,
                                                  stbddc_operator **op)
{
  if (solver) *solver = NULL;
  if (op) *op = NULL;
  if (!fem_is(elasticity, FEM_ELASTICITY)) return STBDDC_ERROR_ARGUMENT;
  stbddc_operator *made = NULL;
  const stbddc_status status = create_solver(elasticity, solver, &made);
  return fem_hand_over_solver(status, made, solver, op);
}
