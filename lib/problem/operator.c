#include "problem/operator.h"
#include "mesh/rows/transfer.h"

/* A batch of so many values stays in the cache between the callback and the sum. */
enum { BATCH_SIZE = 4096 };

void stored_destroy(Stored **stored)
{
  if (!*stored) return;
  RELEASE((*stored)->start, (*stored)->values, (*stored)->places, (*stored)->sorted, (*stored)->totals);
  row_transfer_destroy(&(*stored)->transfer);
  sparse_free(&(*stored)->matrix);
  RELEASE(*stored);
}

static void free_members(void *handle)
{
  stbddc_operator *op = handle;
  if (op->release) op->release(op->release_user);
  Term *terms[] = {&op->mass, &op->stiffness, &op->load, &op->nodal_load, &op->dirichlet, &op->jacobian, NULL};
  for (int i = 0; terms[i]; i++) stored_destroy(&terms[i]->stored);
  sparse_free(&op->shapes);
  RELEASE(op->load_support);
  mesh_release(op->mesh);
}

void operator_release(stbddc_operator *op)
{
  handle_release(op, free_members);
}

stbddc_status stbddc_operator_destroy(stbddc_operator **op)
{
  return handle_destroy(op, HANDLE_OPERATOR, free_members);
}

static stbddc_status create(stbddc_mesh *mesh, int matrix_order, stbddc_operator **result)
{
  const Grid *grid = handle_grid(mesh);
  REQUIRE(grid->rt, matrix_order == STBDDC_ROW_MAJOR || matrix_order == STBDDC_COLUMN_MAJOR, STBDDC_ERROR_ARGUMENT,
          "the matrix order is %d, but must be STBDDC_ROW_MAJOR or STBDDC_COLUMN_MAJOR", matrix_order);
  ALLOCATE(grid->rt, *result, 1);
  stbddc_operator *op = *result;
  handle_init(&op->handle, HANDLE_OPERATOR, mesh->handle.context);
  op->mesh = handle_retain(mesh);
  op->batch_size = BATCH_SIZE;
  op->column_major = matrix_order == STBDDC_COLUMN_MAJOR;
  TRY(grid_checkpoint(grid));
  mesh->frozen = true;
  return STBDDC_OK;
}

stbddc_status stbddc_operator_create(stbddc_mesh *mesh, int matrix_order, stbddc_operator **op)
{
  RETURN_CREATED(mesh, HANDLE_MESH, op, stbddc_operator_destroy, create(mesh, matrix_order, op));
}

stbddc_status operator_set_term(stbddc_operator *op, Term *place, Term term)
{
  SCOPED_BY(stored_destroy) Stored *unused = term.stored;
  const Grid *grid = handle_grid(op);
  REQUIRE(grid->rt, term.dependence >= STBDDC_CONSTANT && term.dependence <= STBDDC_VARIES_WITH_SOLUTION,
          STBDDC_ERROR_ARGUMENT,
          "the %s callback's dependence is %d, but must be STBDDC_CONSTANT, STBDDC_VARIES_IN_TIME or "
          "STBDDC_VARIES_WITH_SOLUTION",
          term.name, term.dependence);
  REQUIRE(grid->rt, place != &op->dirichlet || !term_reads_solution(&term), STBDDC_ERROR_UNSUPPORTED,
          "Dirichlet values cannot depend on the solution; use a Robin term, or set them anew between solves");
  if (term.by_elements) TRY(mesh_require_elements(op->mesh));
  TRY(grid_require_same(grid, grid->world, 2 * (uint64_t)term.dependence + term_is_set(&term),
                        "whether the callback is NULL, or what it depends on,"));
  if (!term_is_set(&term)) term.dependence = STBDDC_CONSTANT;
  unused = place->stored; /* NOLINT(clang-analyzer-deadcode.DeadStores): its clean-up reads it */
  op->matrix_version += place == &op->mass || place == &op->stiffness || place == &op->jacobian;
  term.version = op->matrix_version;
  *place = term;
  return STBDDC_OK;
}

stbddc_status stbddc_operator_set_mass(stbddc_operator *op, int dependence, stbddc_element_fn fn, void *user)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR,
                    operator_set_term(op, &op->mass, (Term){"mass", dependence, fn, NULL, user, NULL, 0}));
}

stbddc_status stbddc_operator_set_stiffness(stbddc_operator *op, int dependence, stbddc_element_fn fn, void *user)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR,
                    operator_set_term(op, &op->stiffness, (Term){"stiffness", dependence, fn, NULL, user, NULL, 0}));
}

stbddc_status stbddc_operator_set_load(stbddc_operator *op, int dependence, stbddc_element_fn fn, void *user)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR,
                    operator_set_term(op, &op->load, (Term){"load", dependence, fn, NULL, user, NULL, 0}));
}

stbddc_status operator_check_kind(const stbddc_operator *op, int kind)
{
  const Grid *grid = handle_grid(op);
  REQUIRE(grid->rt, kind == STBDDC_CONSISTENT || kind == STBDDC_ADDITIVE, STBDDC_ERROR_ARGUMENT,
          "the nodal load's kind is %d, but must be STBDDC_CONSISTENT or STBDDC_ADDITIVE", kind);
  return grid_require_same(grid, grid->world, (uint64_t)kind, "the nodal load's kind");
}

static stbddc_status set_nodal_load(stbddc_operator *op, int kind, Term term)
{
  TRY(operator_check_kind(op, kind));
  TRY(operator_set_term(op, &op->nodal_load, term));
  op->nodal_load_is_additive = kind == STBDDC_ADDITIVE;
  return STBDDC_OK;
}

stbddc_status stbddc_operator_set_nodal_load(stbddc_operator *op, int dependence, int kind, stbddc_vector_fn fn,
                                             void *user)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR,
                    set_nodal_load(op, kind, (Term){"nodal load", dependence, NULL, fn, user, NULL, 0}));
}

stbddc_status stbddc_operator_set_dirichlet(stbddc_operator *op, int dependence, stbddc_vector_fn fn, void *user)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR,
                    operator_set_term(op, &op->dirichlet, (Term){"Dirichlet", dependence, NULL, fn, user, NULL, 0}));
}

stbddc_status stbddc_operator_set_residual(stbddc_operator *op, stbddc_element_fn fn, void *user)
{
  const Term term = {"residual", STBDDC_VARIES_WITH_SOLUTION, .by_elements = fn, .user = user};
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, operator_set_term(op, &op->residual, term));
}

static stbddc_status set_nodal_residual(stbddc_operator *op, int kind, Term term)
{
  TRY(operator_check_kind(op, kind));
  TRY(operator_set_term(op, &op->nodal_residual, term));
  op->nodal_residual_is_additive = kind == STBDDC_ADDITIVE;
  return STBDDC_OK;
}

stbddc_status stbddc_operator_set_nodal_residual(stbddc_operator *op, int kind, stbddc_vector_fn fn, void *user)
{
  const Term term = {"nodal residual", STBDDC_VARIES_WITH_SOLUTION, .as_vector = fn, .user = user};
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_nodal_residual(op, kind, term));
}

stbddc_status stbddc_operator_set_jacobian(stbddc_operator *op, stbddc_element_fn fn, void *user)
{
  const Term term = {"Jacobian", STBDDC_VARIES_WITH_SOLUTION, .by_elements = fn, .user = user};
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, operator_set_term(op, &op->jacobian, term));
}

static stbddc_status set_load_support(stbddc_operator *op, int64_t count, const int64_t *elements)
{
  stbddc_mesh *mesh = op->mesh;
  Runtime *rt = handle_runtime(op);
  SCOPED bool *support = NULL;
  REQUIRE(rt, count >= 0 && (elements || !count), STBDDC_ERROR_ARGUMENT,
          "the elements of the load's support are NULL, or their number is negative");
  if (elements) TRY(mesh_require_elements(mesh));
  if (elements) ALLOCATE(rt, support, mesh->element_count);
  for (int64_t k = 0; k < count; k++) {
    REQUIRE(rt, elements[k] >= mesh->index_base && elements[k] - mesh->index_base < mesh->element_count,
            STBDDC_ERROR_ARGUMENT, "the load's support has element %lld, but the elements run from %d to %d",
            (long long)elements[k], mesh->index_base, mesh->element_count - 1 + mesh->index_base);
    support[elements[k] - mesh->index_base] = true;
  }
  TRY(grid_checkpoint(handle_grid(op)));
  SWAP(op->load_support, support);
  return STBDDC_OK;
}

stbddc_status stbddc_operator_set_load_support(stbddc_operator *op, int64_t count, const int64_t *elements)
{
  RETURN_COLLECTIVE(op, HANDLE_OPERATOR, set_load_support(op, count, elements));
}

stbddc_status stbddc_operator_set_batch_size(stbddc_operator *op, int64_t values)
{
  TRY(call_local(op, HANDLE_OPERATOR));
  REQUIRE(handle_runtime(op), !op->handle.context->busy, STBDDC_ERROR_ORDER,
          "stbddc_operator_set_batch_size was called from inside a callback");
  REQUIRE(handle_runtime(op), values > 0, STBDDC_ERROR_ARGUMENT, "the batch size is %lld, but must be positive",
          (long long)values);
  op->batch_size = values;
  return STBDDC_OK;
}

stbddc_status stbddc_operator_set_release(stbddc_operator *op, stbddc_release_fn fn, void *user)
{
  TRY(call_local(op, HANDLE_OPERATOR));
  REQUIRE(handle_runtime(op), !op->release, STBDDC_ERROR_ORDER, "the operator has a release function already");
  op->release = fn;
  op->release_user = user;
  return STBDDC_OK;
}
