/* The system of one window, for a host's own Krylov solver. */
#include "base/memory.h"
#include "base/parallel.h"
#include "solver/solver.h"

#include <string.h>

struct stbddc_preconditioner {
  Handle handle;
  stbddc_solver *solver;
  Window window;
  int64_t serial; /* of the set-up that it stands on */
  int threads;
  int64_t first; /* of the steps that this rank holds */
  int64_t count; /* of their stages */
};

typedef enum { GET_LOAD, APPLY_OPERATOR, APPLY_PRECONDITIONER } Action;

static void free_members(void *handle)
{
  solver_release(((stbddc_preconditioner *)handle)->solver);
}

stbddc_status stbddc_preconditioner_destroy(stbddc_preconditioner **preconditioner)
{
  return handle_destroy(preconditioner, HANDLE_PRECONDITIONER, free_members);
}

static stbddc_status create(stbddc_solver *solver, const Request *request, stbddc_preconditioner **result)
{
  Runtime *rt = handle_runtime(solver);
  REQUIRE(rt, request->steps >= 1, STBDDC_ERROR_ARGUMENT, "a window needs at least one step");
  const bool is_steady = request->dt == 0 && request->steps == 1;
  TRY(grid_require_same(handle_grid(solver), handle_grid(solver)->world, is_steady,
                        "the step size or the number of steps"));
  if (!is_steady) TRY(request_check(solver, request));
  REQUIRE(rt, !operator_is_nonlinear(solver->op), STBDDC_ERROR_UNSUPPORTED,
          "the operator depends on the solution, so its window is no linear system");
  TRY(solver_run(solver, request, solver_prepare));
  const Slabs *slabs = &solver->setup.system.slabs;
  ALLOCATE(rt, *result, 1);
  **result = (stbddc_preconditioner){.solver = handle_retain(solver),
                                     .window = {solver->step, request->steps, solver->time, request->dt, NULL, NULL},
                                     .serial = solver->setup.serial,
                                     .threads = rt->threads,
                                     .first = slabs_step(slabs, 0, 0),
                                     .count = slabs_held_steps(slabs, request->steps) * solver->setup.stages.count};
  handle_init(&(*result)->handle, HANDLE_PRECONDITIONER, solver->handle.context);
  return STBDDC_OK;
}

stbddc_status stbddc_preconditioner_create(stbddc_solver *solver, double dt, int64_t step_count,
                                           stbddc_preconditioner **preconditioner)
{
  RETURN_CREATED(solver, HANDLE_SOLVER, preconditioner, stbddc_preconditioner_destroy,
                 create(solver, &(Request){.dt = dt, .steps = step_count, .one_window = true}, preconditioner));
}

stbddc_status stbddc_preconditioner_get_length(const stbddc_preconditioner *preconditioner, int64_t *length)
{
  TRY(call_local(preconditioner, HANDLE_PRECONDITIONER));
  REQUIRE(handle_runtime(preconditioner), length, STBDDC_ERROR_ARGUMENT, "the place for the length is NULL");
  *length = preconditioner->count * preconditioner->solver->op->mesh->entry_count;
  return STBDDC_OK;
}

static stbddc_status check_call(const stbddc_preconditioner *self, int64_t length, const double *x, const double *y)
{
  Runtime *rt = handle_runtime(self);
  const int64_t expected = self->count * self->solver->op->mesh->entry_count;
  REQUIRE(rt, self->serial == self->solver->setup.serial, STBDDC_ERROR_ORDER,
          "the solver has been set up differently since this preconditioner was made; make a new one");
  REQUIRE(rt, length == expected, STBDDC_ERROR_ARGUMENT,
          "the length is %lld, but window vectors on rank %d have %lld entries", (long long)length,
          handle_grid(self)->rank, (long long)expected);
  REQUIRE(rt, (x && y) || !length, STBDDC_ERROR_ARGUMENT, "a window vector is NULL");
  /* Another solver of the context may have run since. */
  rt->threads = self->threads;
  return STBDDC_OK;
}

static stbddc_status read_vector(const stbddc_preconditioner *self, const double *host, double *vector)
{
  const Setup *setup = &self->solver->setup;
  const stbddc_mesh *mesh = self->solver->op->mesh;
  const Decomposition *dec = setup->shapes.decomposition;
  const int64_t row = slabs_row_width(&setup->system.slabs);
  system_clear_padding(&setup->system, self->window.steps, vector);
  for (int64_t i = 0; i < self->count; i++) {
    TRY(mesh_read_nodal(mesh, 1, host + i * mesh->entry_count, "a window vector", setup->by_mesh_dof));
    double *step = vector + slabs_place(&setup->system.slabs, self->first + i / setup->stages.count);
    const int32_t *rows = stages_rows(&setup->stages, (int)(i % setup->stages.count));
    for (int64_t d = 0; d < dec->free; d++) step[rows[d] * row] = setup->by_mesh_dof[dec->source[d]];
  }
  return STBDDC_OK;
}

static void write_vector(const stbddc_preconditioner *self, const double *vector, double *host)
{
  const Setup *setup = &self->solver->setup;
  const stbddc_mesh *mesh = self->solver->op->mesh;
  const Decomposition *dec = setup->shapes.decomposition;
  const int64_t row = slabs_row_width(&setup->system.slabs);
  for (int64_t i = 0; i < self->count; i++) {
    const double *step = vector + slabs_place(&setup->system.slabs, self->first + i / setup->stages.count);
    const int32_t *rows = stages_rows(&setup->stages, (int)(i % setup->stages.count));
    for (int64_t d = 0; d < dec->total; d++) setup->step_values[d] = d < dec->free ? step[rows[d] * row] : 0;
    partition_to_mesh(setup->partition, setup->step_values, 1, setup->by_mesh_dof);
    mesh_write_nodal(mesh, setup->by_mesh_dof, host + i * mesh->entry_count);
  }
}

/* From setup.solution to setup.residual. */
static stbddc_status compute(const stbddc_preconditioner *self, Action action)
{
  Setup *setup = &self->solver->setup;
  if (action == GET_LOAD) {
    REQUIRE(handle_runtime(self),
            self->solver->step == self->window.steps_before && self->solver->time == self->window.start,
            STBDDC_ERROR_ORDER,
            "the solver's state has moved in time since this preconditioner was made; make a new one");
    return window_load(self->solver, &self->window);
  }
  TRY(grid_checkpoint(handle_grid(self)));
  if (action == APPLY_PRECONDITIONER) return setup_precondition(setup, false, setup->solution, setup->residual);
  window_operator_start(&setup->a, &self->window);
  window_multiply(&setup->a, setup->solution, setup->residual);
  return STBDDC_OK;
}

static stbddc_status act(const stbddc_preconditioner *self, Action action, int64_t length, const double *x, double *y)
{
  TRY(check_call(self, length, x, y));
  if (action != GET_LOAD) TRY(read_vector(self, x, self->solver->setup.solution));
  const HostState host = host_state_enter();
  const stbddc_status status = grid_agree(handle_grid(self), compute(self, action));
  host_state_restore(&host);
  if (!status) write_vector(self, self->solver->setup.residual, y);
  return status;
}

stbddc_status stbddc_preconditioner_get_load(stbddc_preconditioner *preconditioner, int64_t length, double *load)
{
  RETURN_COLLECTIVE(preconditioner, HANDLE_PRECONDITIONER, act(preconditioner, GET_LOAD, length, load, load));
}

stbddc_status stbddc_preconditioner_apply_operator(stbddc_preconditioner *preconditioner, int64_t length,
                                                   const double *x, double *y)
{
  RETURN_COLLECTIVE(preconditioner, HANDLE_PRECONDITIONER, act(preconditioner, APPLY_OPERATOR, length, x, y));
}

stbddc_status stbddc_preconditioner_apply(stbddc_preconditioner *preconditioner, int64_t length, const double *r,
                                          double *z)
{
  RETURN_COLLECTIVE(preconditioner, HANDLE_PRECONDITIONER, act(preconditioner, APPLY_PRECONDITIONER, length, r, z));
}

static stbddc_status take_dot(const stbddc_preconditioner *self, int64_t length, const double *x, const double *y,
                              double *dot)
{
  const Setup *setup = &self->solver->setup;
  REQUIRE(handle_runtime(self), dot, STBDDC_ERROR_ARGUMENT, "the place for the inner product is NULL");
  TRY(check_call(self, length, x, y));
  TRY(read_vector(self, x, setup->solution));
  TRY(read_vector(self, y, setup->residual));
  TRY(grid_checkpoint(handle_grid(self)));
  *dot = vector_dot(handle_grid(self), system_owned_length(&setup->system), setup->solution, setup->residual);
  return STBDDC_OK;
}

stbddc_status stbddc_preconditioner_dot(stbddc_preconditioner *preconditioner, int64_t length, const double *x,
                                        const double *y, double *dot)
{
  RETURN_COLLECTIVE(preconditioner, HANDLE_PRECONDITIONER, take_dot(preconditioner, length, x, y, dot));
}
