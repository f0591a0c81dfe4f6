/* Hands a problem to the library: its nodes as DOFs, its operator, and its initial state. */
#include "kits/fem/problem/enthalpy.h"
#include "kits/fem/problem/loads.h"
#include "kits/fem/problem/materials.h"
#include "kits/fem/problem/operator.h"
#include "kits/fem/problem/terms.h"
#include <stdlib.h>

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
  if (!problem->batch) ALLOCATE(problem->handle.context, problem->batch, 1);
  fem_batch_init(problem, problem->batch);
  return fem_plan_loads(problem);
}

static stbddc_status prepare(stbddc_fem_problem *problem, Labels *labels)
{
  stbddc_context *context = problem->handle.context;
  const stbddc_fem_mesh *mesh = problem->mesh;
  TRY(fem_prepare_terms(problem));

  const int axes = labels->axes = problem->axes;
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
  TRY(fem_create_enthalpy(problem));
  TRY((mesh->labels ? stbddc_mesh_create : stbddc_mesh_create_whole)(
      problem->handle.context, mesh->cell_count, mesh->offsets, labels.of_cells, 0, &problem->dofs));
  if (mesh->masters) TRY(stbddc_mesh_set_numbering(problem->dofs, mesh->node_count, labels.of_nodes));
  TRY(stbddc_mesh_set_dirichlet(problem->dofs, problem->dirichlet_nodes.count, labels.of_dirichlet_nodes));
  TRY(stbddc_mesh_set_coordinates(problem->dofs, labels.axes, mesh->node_count, labels.coordinates));
  if (problem->nested) TRY(fem_add_nested_meshes(mesh, problem->dofs));
  problem->fixed = true;
  return STBDDC_OK;
}

/* ---- The solver ---- */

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
  FemBatch *batch = fem_batch_at(problem, 0, NULL);
  const int64_t count = problem->mesh->node_count;
  ALLOCATE(problem->handle.context, *u, count);
  TRY(fem_batch_report(batch, fem_evaluate_at_nodes(batch, STBDDC_FEM_INITIAL, count, NULL, *u)));
  return fem_batch_report(batch, fem_enthalpy_apply_all(problem->enthalpy, count, NULL, *u));
}

static stbddc_status create_solver(stbddc_fem_problem *problem, stbddc_solver **solver, stbddc_operator **op)
{
  stbddc_context *context = problem->handle.context;
  TRY(fem_agree(context,
                solver ? STBDDC_OK : FAIL(context, STBDDC_ERROR_ARGUMENT, "the place for the solver is NULL")));
  if (!problem->fixed) TRY(fix(problem));
  TRY(fem_create_operator(problem, op));
  TRY(stbddc_solver_create(*op, solver));
  if (problem->mesh->parts) TRY(fem_use_blocks(problem->mesh, problem->dofs, *solver));
  if (!problem->enthalpy && fem_vanishes(problem, TERM(INITIAL))) return STBDDC_OK;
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
