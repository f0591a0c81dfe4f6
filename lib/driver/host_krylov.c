/* The system of one window, for a host's own Krylov solver. */
#include "base/parallel.h"
#include "driver/solve.h"

struct stbddc_preconditioner {
  Handle handle;
  stbddc_solver *solver;
  Window window;
  int64_t serial; /* of the set-up that it stands on */
  int threads;
  int64_t first; /* of the steps that this rank holds */
  int64_t count; /* of their stages */
  double *x, *y; /* window vectors */
};

typedef enum { GET_LOAD, APPLY_OPERATOR, APPLY_PRECONDITIONER } Action;

static void free_members(void *handle)
{
  stbddc_preconditioner *self = handle;
  RELEASE(self->x, self->y);
  solver_release(self->solver);
}

stbddc_status stbddc_preconditioner_destroy(stbddc_preconditioner **preconditioner)
{
  return handle_destroy(preconditioner, HANDLE_PRECONDITIONER, free_members);
}

/* The host asks for a steady problem by one step of size 0. */
static stbddc_status create(stbddc_solver *solver, double dt, int64_t steps, stbddc_preconditioner **result)
{
  Runtime *rt = handle_runtime(solver);
  Request request = solver_request(solver, dt, steps);
  request.is_one_window = true;
  request.run.is_steady = dt == 0 && steps == 1;
  REQUIRE(rt, steps >= 1, STBDDC_ERROR_ARGUMENT, "a window needs at least one step");
  TRY(grid_require_same(handle_grid(solver), handle_grid(solver)->world, request.run.is_steady,
                        "the step size or the number of steps"));
  if (!request.run.is_steady) TRY(solver_check_steps(solver, dt, steps));
  REQUIRE(rt, !operator_is_nonlinear(solver->op), STBDDC_ERROR_UNSUPPORTED,
          "the operator depends on the solution, so its window is no linear system");
  TRY(solver_prepare(solver, &request));
  const WindowLayout *layout = &solver->setup.window->equations.layout;
  ALLOCATE(rt, *result, 1);
  **result = (stbddc_preconditioner){.solver = handle_retain(solver),
                                     .window = request.run,
                                     .serial = solver->setup.serial,
                                     .threads = rt->threads,
                                     .first = slabs_step(&layout->slabs, 0, 0),
                                     .count = slabs_held_steps(&layout->slabs, steps) * layout->stages->count};
  handle_init(&(*result)->handle, HANDLE_PRECONDITIONER, solver->handle.context);
  ALLOCATE(rt, (*result)->x, layout->length);
  ALLOCATE(rt, (*result)->y, layout->length);
  return STBDDC_OK;
}

stbddc_status stbddc_preconditioner_create(stbddc_solver *solver, double dt, int64_t step_count,
                                           stbddc_preconditioner **preconditioner)
{
  RETURN_CREATED(solver, HANDLE_SOLVER, preconditioner, stbddc_preconditioner_destroy,
                 create(solver, dt, step_count, preconditioner));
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
  return grid_checkpoint(handle_grid(self));
}

static stbddc_status read_vector(const stbddc_preconditioner *self, const double *host, double *vector)
{
  const StepBuffers *buffers = &self->solver->setup.window->buffers;
  const WindowLayout *layout = buffers->layout;
  const stbddc_mesh *mesh = self->solver->op->mesh;
  const Decomposition *dec = layout->space;
  layout_clear_padding(layout, self->window.steps, vector);
  for (int64_t i = 0; i < self->count; i++) {
    TRY(mesh_read_nodal(mesh, 1, host + i * mesh->entry_count, "a window vector", buffers->by_mesh_dof));
    double *step = vector + slabs_place(&layout->slabs, self->first + i / layout->stages->count);
    const int32_t *rows = stages_rows(layout->stages, (int)(i % layout->stages->count));
    for (int64_t d = 0; d < dec->free; d++) step[rows[d] * layout->width] = buffers->by_mesh_dof[dec->source[d]];
  }
  return STBDDC_OK;
}

static void write_vector(const stbddc_preconditioner *self, const double *vector, double *host)
{
  const StepBuffers *buffers = &self->solver->setup.window->buffers;
  const WindowLayout *layout = buffers->layout;
  const stbddc_mesh *mesh = self->solver->op->mesh;
  const Decomposition *dec = layout->space;
  for (int64_t i = 0; i < self->count; i++) {
    const double *step = vector + slabs_place(&layout->slabs, self->first + i / layout->stages->count);
    const int32_t *rows = stages_rows(layout->stages, (int)(i % layout->stages->count));
    for (int64_t d = 0; d < dec->total; d++) buffers->in_space[d] = d < dec->free ? step[rows[d] * layout->width] : 0;
    partition_to_mesh(buffers->partition, buffers->in_space, buffers->by_mesh_dof);
    mesh_write_nodal(mesh, buffers->by_mesh_dof, host + i * mesh->entry_count);
  }
}

/* From x to y. The load has the known values moved into it, so it is the residual of zero. */
static stbddc_status compute(const stbddc_preconditioner *self, Action action)
{
  const stbddc_solver *solver = self->solver;
  WindowEquations *equations = &solver->setup.window->equations;
  if (action == GET_LOAD) {
    REQUIRE(handle_runtime(self), solver->step == self->window.steps_before && solver->time == self->window.start,
            STBDDC_ERROR_ORDER,
            "the solver's state has moved in time since this preconditioner was made; make a new one");
    TRY(equations_load(equations, &self->window, solver->state));
    equations_start_from_zero(equations);
    layout_update(&equations->layout, 1, equations->residual, 0, self->y);
    return STBDDC_OK;
  }
  TRY(grid_checkpoint(handle_grid(self)));
  if (action == APPLY_PRECONDITIONER)
    return preconditioner_apply(&solver->setup.window->lagged.pair.preconditioner, false, self->x, self->y);
  window_operator_start(&equations->a, &self->window);
  window_multiply(&equations->a, self->x, self->y);
  return STBDDC_OK;
}

static stbddc_status act(const stbddc_preconditioner *self, Action action, int64_t length, const double *x, double *y)
{
  TRY(check_call(self, length, x, y));
  if (action != GET_LOAD) TRY(read_vector(self, x, self->x));
  const HostState host = host_state_enter();
  const stbddc_status status = grid_agree(handle_grid(self), compute(self, action));
  host_state_restore(&host);
  if (!status) write_vector(self, self->y, y);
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
  REQUIRE(handle_runtime(self), dot, STBDDC_ERROR_ARGUMENT, "the place for the inner product is NULL");
  TRY(check_call(self, length, x, y));
  TRY(read_vector(self, x, self->x));
  TRY(read_vector(self, y, self->y));
  TRY(grid_checkpoint(handle_grid(self)));
  *dot = vector_dot(handle_grid(self), self->solver->setup.window->equations.layout.owned, self->x, self->y);
  return STBDDC_OK;
}

stbddc_status stbddc_preconditioner_dot(stbddc_preconditioner *preconditioner, int64_t length, const double *x,
                                        const double *y, double *dot)
{
  RETURN_COLLECTIVE(preconditioner, HANDLE_PRECONDITIONER, take_dot(preconditioner, length, x, y, dot));
}
