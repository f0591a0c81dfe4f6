/* Hands a problem to the library: the nodes as DOFs, the forms as callbacks. */
#include "kits/fem/problem/forms.h"
#include <stdlib.h>

/* ---- Callbacks ---- */

static stbddc_fem_problem *at_time_of(const stbddc_query *query, void *user)
{
  stbddc_fem_problem *problem = user;
  stbddc_query_get_time(query, &problem->batch->query.time);
  problem->batch->query.asker = query;
  return problem;
}

static int answer(const stbddc_query *query, const stbddc_fem_problem *problem, stbddc_status status)
{
  if (status) stbddc_query_set_message(query, problem->batch->message);
  return status;
}

static int give_mass(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return answer(query, user, fem_assemble_mass(at_time_of(query, user), count, cells, values));
}

static int give_stiffness(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return answer(query, user, fem_assemble_stiffness(at_time_of(query, user), count, cells, values));
}

static int give_load(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return answer(query, user, fem_assemble_load(at_time_of(query, user), count, cells, values));
}

static int give_dirichlet(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const stbddc_fem_problem *problem = at_time_of(query, user);
  const int64_t *nodes = problem->dirichlet_nodes.at;
  return answer(query, user, fem_evaluate_at_nodes(problem->batch, STBDDC_FEM_DIRICHLET, length, nodes, values));
}

/* ---- The library's mesh ---- */

typedef struct {
  int64_t *of_nodes, *of_cells, *of_dirichlet_nodes;
  int axes;
  double *coordinates;
} Labels;

static void labels_free(Labels *labels)
{
  free(labels->of_nodes);
  free(labels->of_cells);
  free(labels->of_dirichlet_nodes);
  free(labels->coordinates);
}

stbddc_status fem_prepare_terms(stbddc_fem_problem *problem)
{
  TRY(fem_place_terms(problem));
  TRY(fem_create_load_cache(problem));
  if (!problem->batch) ALLOCATE(problem->handle.context, problem->batch, 1);
  fem_batch_init(problem, problem->batch);
  return STBDDC_OK;
}

static stbddc_status prepare(stbddc_fem_problem *problem, Labels *labels)
{
  stbddc_context *context = problem->handle.context;
  const stbddc_fem_mesh *mesh = problem->mesh;
  TRY(fem_prepare_terms(problem));

  const int axes = labels->axes = fem_mesh_axes(mesh);
  ALLOCATE(context, labels->of_nodes, mesh->node_count);
  ALLOCATE(context, labels->of_cells, mesh->offsets[mesh->cell_count]);
  ALLOCATE(context, labels->of_dirichlet_nodes, problem->dirichlet_nodes.count);
  ALLOCATE(context, labels->coordinates, mesh->node_count * axes);
  for (int64_t i = 0; i < mesh->offsets[mesh->cell_count]; i++)
    labels->of_cells[i] = fem_node_label(mesh, mesh->nodes[i]);
  for (int64_t i = 0; i < problem->dirichlet_nodes.count; i++)
    labels->of_dirichlet_nodes[i] = fem_node_label(mesh, problem->dirichlet_nodes.at[i]);
  for (int64_t node = 0; node < mesh->node_count; node++) {
    labels->of_nodes[node] = fem_node_label(mesh, node);
    for (int axis = 0; axis < axes; axis++) labels->coordinates[node * axes + axis] = mesh->coordinates[node][axis];
  }
  return STBDDC_OK;
}

/* Without periodic nodes the labels ascend with the nodes, so the library's own numbering is the kit's. */
static stbddc_status fix(stbddc_fem_problem *problem)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  SCOPED_BY(labels_free) Labels labels = {0};
  stbddc_mesh_destroy(&problem->dofs);
  TRY(fem_agree(problem->handle.context, prepare(problem, &labels)));
  TRY((mesh->labels ? stbddc_mesh_create : stbddc_mesh_create_whole)(
      problem->handle.context, mesh->cell_count, mesh->offsets, labels.of_cells, 0, &problem->dofs));
  if (mesh->masters) TRY(stbddc_mesh_set_numbering(problem->dofs, mesh->node_count, labels.of_nodes));
  TRY(stbddc_mesh_set_dirichlet(problem->dofs, problem->dirichlet_nodes.count, labels.of_dirichlet_nodes));
  TRY(stbddc_mesh_set_coordinates(problem->dofs, labels.axes, mesh->node_count, labels.coordinates));
  if (problem->nested) TRY(fem_add_nested_meshes(mesh, problem->dofs));
  problem->fixed = true;
  return STBDDC_OK;
}

/* ---- Operator and solver ---- */

static stbddc_status create_operator(stbddc_fem_problem *problem, stbddc_operator **op)
{
  const unsigned tests = fem_test_terms(problem);
  const bool has_source = !fem_vanishes(problem, TERM(SOURCE));
  const unsigned flux = fem_flux_load_terms(problem);
  TRY(stbddc_operator_create(problem->dofs, STBDDC_ROW_MAJOR, op));
  TRY(stbddc_operator_set_release(*op, fem_release, problem));
  fem_retain(problem);
  TRY(stbddc_operator_set_mass(*op, fem_dependence(problem, TERM(CAPACITY) | tests), give_mass, problem));
  TRY(stbddc_operator_set_stiffness(*op, fem_dependence(problem, STIFFNESS_TERMS | TERM(ROBIN)), give_stiffness,
                                    problem));
  if (has_source || !fem_vanishes(problem, flux))
    TRY(stbddc_operator_set_load(*op, fem_dependence(problem, flux | (has_source ? TERM(SOURCE) | tests : 0)),
                                 give_load, problem));
  if (!fem_vanishes(problem, TERM(DIRICHLET)))
    TRY(stbddc_operator_set_dirichlet(*op, fem_dependence(problem, TERM(DIRICHLET)), give_dirichlet, problem));
  return STBDDC_OK;
}

stbddc_status fem_use_blocks(const stbddc_fem_mesh *mesh, stbddc_mesh *dofs, stbddc_solver *solver)
{
  stbddc_partition *partition = NULL;
  TRY(stbddc_partition_create_from_parts(dofs, mesh->cell_count, mesh->parts, &partition));
  const stbddc_status status = stbddc_solver_set_partition(solver, partition);
  stbddc_partition_destroy(&partition);
  return status;
}

static stbddc_status find_initial_state(const stbddc_fem_problem *problem, double **u)
{
  FemBatch *batch = problem->batch;
  ALLOCATE(problem->handle.context, *u, problem->mesh->node_count);
  batch->query.time = 0;
  const stbddc_status status = fem_evaluate_at_nodes(batch, STBDDC_FEM_INITIAL, problem->mesh->node_count, NULL, *u);
  return stbddc_context_fail(problem->handle.context, status, batch->message);
}

static stbddc_status create_solver(stbddc_fem_problem *problem, stbddc_solver **solver, stbddc_operator **op)
{
  stbddc_context *context = problem->handle.context;
  TRY(fem_agree(context,
                solver ? STBDDC_OK : FAIL(context, STBDDC_ERROR_ARGUMENT, "the place for the solver is NULL")));
  if (!problem->fixed) TRY(fix(problem));
  TRY(create_operator(problem, op));
  TRY(stbddc_solver_create(*op, solver));
  if (problem->mesh->parts) TRY(fem_use_blocks(problem->mesh, problem->dofs, *solver));
  if (fem_vanishes(problem, TERM(INITIAL))) return STBDDC_OK;
  SCOPED double *u = NULL;
  TRY(fem_agree(context, find_initial_state(problem, &u)));
  return stbddc_solver_set_state(*solver, 0, 0, problem->mesh->node_count, u);
}

stbddc_status fem_hand_over_solver(stbddc_status status, stbddc_operator *made, stbddc_solver **solver,
                                   stbddc_operator **op)
{
  if (status) stbddc_solver_destroy(solver);
  if (status || !op) stbddc_operator_destroy(&made);
  else *op = made;
  return status;
}

stbddc_status stbddc_fem_problem_create_solver(stbddc_fem_problem *problem, stbddc_solver **solver,
                                               stbddc_operator **op)
{
  if (solver) *solver = NULL;
  if (op) *op = NULL;
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  stbddc_operator *made = NULL;
  const stbddc_status status = create_solver(problem, solver, &made);
  return fem_hand_over_solver(status, made, solver, op);
}
