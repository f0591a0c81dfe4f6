#include "kits/fem/problem/operator.h"
#include "kits/fem/problem/enthalpy.h"
#include "kits/fem/problem/jacobian.h"
#include "kits/fem/problem/kept.h"
#include "kits/fem/problem/loads.h"
#include "kits/fem/problem/terms.h"

static int answer(const stbddc_query *query, const stbddc_fem_problem *problem, stbddc_status status)
{
  if (status) stbddc_query_set_message(query, problem->batch->message);
  return status;
}

static int give(FemAssembler *assemble, int part, const stbddc_fem_problem *problem, const stbddc_query *query,
                int64_t count, const int64_t *cells, double *values)
{
  fem_batch_for(problem, query)->scope.part = part;
  return answer(query, problem, assemble(problem, count, cells, values));
}

static int give_mass(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return give(fem_assemble_mass, LOAD_WHOLE, user, query, count, cells, values);
}

static int give_stiffness(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return give(fem_recall_stiffness, LOAD_WHOLE, user, query, count, cells, values);
}

static int give_residual(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return give(fem_recall_enthalpy_residual, LOAD_WHOLE, user, query, count, cells, values);
}

static int give_jacobian(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return give(fem_assemble_jacobian, LOAD_WHOLE, user, query, count, cells, values);
}

static int give_whole_load(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return give(fem_assemble_load, LOAD_WHOLE, user, query, count, cells, values);
}

static int give_rest_of_load(void *user, const stbddc_query *query, int64_t count, const int64_t *cells, double *values)
{
  return give(fem_assemble_load, LOAD_REST, user, query, count, cells, values);
}

static int give_amplitudes(void *user, const stbddc_query *query, int64_t count, double *amplitudes)
{
  (void)count;
  fem_batch_for(user, query);
  return answer(query, user, fem_evaluate_amplitudes(user, amplitudes));
}

static int give_dirichlet(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const stbddc_fem_problem *problem = user;
  const int64_t *nodes = problem->dirichlet_nodes.at;
  FemBatch *batch = fem_batch_for(problem, query);
  TRY(answer(query, problem, fem_evaluate_at_nodes(batch, STBDDC_FEM_DIRICHLET, length, nodes, values)));
  return answer(query, problem, fem_enthalpy_apply_all(problem->enthalpy, length, nodes, values));
}

/* ---- Loads ---- */

static stbddc_status list_cells(const stbddc_fem_problem *problem, int part, int64_t first, int64_t end,
                                FemIndices *cells)
{
  cells->count = 0;
  for (int64_t cell = first; cell < end; cell++)
    if (fem_cell_is_in_part(problem, cell, part)) APPEND(problem->handle.context, *cells, cell);
  return STBDDC_OK;
}

/* As additive nodal vectors. Of a whole mesh, each rank takes an equal run of the cells, and the caller sums them. */
static stbddc_status integrate_shapes(const stbddc_fem_problem *problem, double **shapes)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  int rank = 0, ranks = 1;
  if (!mesh->labels) TRY(stbddc_context_get_grid(problem->handle.context, &rank, &ranks, NULL, NULL));
  SCOPED FemIndices cells = {0};
  ALLOCATE(problem->handle.context, *shapes, (problem->load_parts - LOAD_FIXED) * mesh->node_count);
  for (int part = LOAD_FIXED; part < problem->load_parts; part++) {
    double *shape = *shapes + (part - LOAD_FIXED) * mesh->node_count;
    TRY(list_cells(problem, part, mesh->cell_count * rank / ranks, mesh->cell_count * (rank + 1) / ranks, &cells));
    fem_batch_at(problem, 0, NULL)->scope.part = part;
    TRY(fem_batch_report(problem->batch,
                         fem_assemble_each(problem, fem_assemble_load, false, &cells, fem_add_to_nodes, shape)));
  }
  return STBDDC_OK;
}

/* A load that varies is split, so that each step integrates only what it must. */
static stbddc_status set_load(stbddc_fem_problem *problem, stbddc_operator *op)
{
  stbddc_context *context = problem->handle.context;
  const int rest = fem_part_dependence(problem, LOAD_REST), shape_count = problem->load_parts - LOAD_FIXED;
  const bool has_shapes = shape_count > 1 || fem_part_dependence(problem, LOAD_FIXED) >= 0;
  if (rest < 0 && shape_count == 1)
    return has_shapes ? stbddc_operator_set_load(op, STBDDC_CONSTANT, give_whole_load, problem) : STBDDC_OK;
  if (has_shapes) {
    SCOPED double *shapes = NULL;
    TRY(fem_agree(context, integrate_shapes(problem, &shapes)));
    for (int64_t s = 0, length = problem->mesh->node_count; !problem->mesh->labels && s < shape_count; s++)
      TRY(stbddc_context_reduce(context, STBDDC_SUM, (int)length, shapes + s * length));
    TRY(stbddc_operator_set_load_shapes(op, STBDDC_ADDITIVE, shape_count, problem->mesh->node_count, shapes,
                                        give_amplitudes, problem));
  }
  if (rest < 0) return STBDDC_OK;
  SCOPED FemIndices cells = {0};
  TRY(fem_agree(context, list_cells(problem, LOAD_REST, 0, problem->mesh->cell_count, &cells)));
  TRY(stbddc_operator_set_load(op, rest, give_rest_of_load, problem));
  return stbddc_operator_set_load_support(op, cells.count, cells.at);
}

stbddc_status fem_create_operator(stbddc_fem_problem *problem, stbddc_operator **op)
{
  if (fem_has_jacobian(problem)) TRY(fem_agree(problem->handle.context, fem_keep_constants(problem)));
  TRY(stbddc_operator_create(problem->dofs, STBDDC_ROW_MAJOR, op));
  TRY(stbddc_operator_set_release(*op, fem_release, problem));
  fem_retain(problem);
  TRY(stbddc_operator_set_mass(*op, fem_dependence(problem, TERM(CAPACITY) | fem_test_terms(problem)), give_mass,
                               problem));
  TRY(stbddc_operator_set_stiffness(*op, fem_dependence(problem, fem_stiffness_terms(problem) | TERM(ROBIN)),
                                    give_stiffness, problem));
  TRY(set_load(problem, *op));
  if (problem->enthalpy) TRY(stbddc_operator_set_residual(*op, give_residual, problem));
  if (fem_has_jacobian(problem)) TRY(stbddc_operator_set_jacobian(*op, give_jacobian, problem));
  if (problem->enthalpy || !fem_vanishes(problem, TERM(DIRICHLET)))
    TRY(stbddc_operator_set_dirichlet(*op, fem_dependence(problem, TERM(DIRICHLET)), give_dirichlet, problem));
  return STBDDC_OK;
}
