/* The solver's handle, its settings and its state. */
#include "driver/solver.h"
#include "base/parallel.h"
#include "comm/environment.h"
#include "problem/checker.h"
#include <stdlib.h>

static void free_members(void *handle)
{
  stbddc_solver *solver = handle;
  setup_free(&solver->setup);
  RELEASE(solver->state, solver->iterate, solver->step_residuals, solver->times, solver->history.steps);
  events_free(&solver->events);
  run_free(&solver->run);
  partition_release(solver->host_partition);
  operator_release(solver->op);
}

void solver_release(stbddc_solver *solver)
{
  handle_release(solver, free_members);
}

stbddc_status stbddc_solver_destroy(stbddc_solver **solver)
{
  return handle_destroy(solver, HANDLE_SOLVER, free_members);
}

static stbddc_status create(stbddc_operator *op, stbddc_solver **result)
{
  Runtime *rt = handle_runtime(op);
  ALLOCATE(rt, *result, 1);
  stbddc_solver *solver = *result;
  handle_init(&solver->handle, HANDLE_SOLVER, op->handle.context);
  solver->op = handle_retain(op);
  solver->setup = (Setup){&solver->options, &solver->run, &solver->statistics.setups, .problem.op = op,
                          .fallbacks = &solver->statistics.fallbacks};
  ALLOCATE(rt, solver->state, op->mesh->dof_count);
  ALLOCATE(rt, solver->iterate, op->mesh->dof_count);
  TRY(run_create(op->mesh, &solver->run));
  TRY(environment_read(handle_grid(op), &solver->environment));
  environment_apply(&solver->environment, &solver->options);
  return STBDDC_OK;
}

stbddc_status stbddc_solver_create(stbddc_operator *op, stbddc_solver **solver)
{
  RETURN_CREATED(op, HANDLE_OPERATOR, solver, stbddc_solver_destroy, create(op, solver));
}

stbddc_status stbddc_solver_set_option(stbddc_solver *solver, const char *key, const char *value)
{
  TRY(call_local(solver, HANDLE_SOLVER));
  REQUIRE(handle_runtime(solver), !solver->handle.context->busy, STBDDC_ERROR_ORDER,
          "stbddc_solver_set_option was called from inside a callback");
  TRY(options_set(handle_runtime(solver), &solver->options, key, value));
  environment_apply(&solver->environment, &solver->options);
  return STBDDC_OK;
}

stbddc_status stbddc_solver_get_option(const stbddc_solver *solver, const char *key, char *value, int64_t size)
{
  TRY(call_local(solver, HANDLE_SOLVER));
  return options_get_text(handle_runtime(solver), &solver->options, key, value, size);
}

static stbddc_status set_partition(stbddc_solver *solver, stbddc_partition *partition)
{
  const Grid *grid = handle_grid(solver);
  REQUIRE(grid->rt, handle_is(partition, HANDLE_PARTITION), STBDDC_ERROR_ARGUMENT,
          "the partition is NULL, or no partition");
  REQUIRE(grid->rt, partition->mesh == solver->op->mesh, STBDDC_ERROR_ARGUMENT,
          "the partition belongs to another mesh than the solver's operator");
  TRY(grid_checkpoint(grid));
  handle_retain(partition);
  partition_release(solver->host_partition);
  solver->host_partition = partition;
  return STBDDC_OK;
}

stbddc_status stbddc_solver_set_partition(stbddc_solver *solver, stbddc_partition *partition)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, set_partition(solver, partition));
}

static stbddc_status set_output(stbddc_solver *solver, int delivery, stbddc_step_fn fn, void *user)
{
  const Grid *grid = handle_grid(solver);
  REQUIRE(grid->rt, delivery >= STBDDC_WHERE_HELD && delivery <= STBDDC_WITH_FEEDBACK, STBDDC_ERROR_ARGUMENT,
          "the delivery is %d, but must be STBDDC_WHERE_HELD, STBDDC_IN_TIME_ORDER or STBDDC_WITH_FEEDBACK", delivery);
  TRY(grid_require_same(grid, grid->world, (uint64_t)delivery, "the delivery of steps"));
  solver->output.function = fn;
  solver->output.user = user;
  solver->output.is_in_order = delivery != STBDDC_WHERE_HELD;
  solver->output.has_feedback = comm_any(grid->world, delivery == STBDDC_WITH_FEEDBACK && fn);
  return STBDDC_OK;
}

stbddc_status stbddc_solver_set_output(stbddc_solver *solver, int delivery, stbddc_step_fn fn, void *user)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, set_output(solver, delivery, fn, user));
}

static stbddc_status set_stage_output(stbddc_solver *solver, stbddc_stage_fn fn, void *user)
{
  solver->output.stage_function = fn;
  solver->output.stage_user = user;
  return STBDDC_OK;
}

stbddc_status stbddc_solver_set_stage_output(stbddc_solver *solver, stbddc_stage_fn fn, void *user)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, set_stage_output(solver, fn, user));
}

static stbddc_status set_event(stbddc_solver *solver, int count, stbddc_event_fn fn, void *user)
{
  const Grid *grid = handle_grid(solver);
  REQUIRE(grid->rt, count > 0 || !fn, STBDDC_ERROR_ARGUMENT,
          "the number of event functions is %d, but must be positive", count);
  SCOPED_BY(events_free) Events events = {fn, user, .count = fn ? count : 0};
  ALLOCATE(grid->rt, events.signs, events.count);
  ALLOCATE(grid->rt, events.values, events.count);
  TRY(grid_require_same(grid, grid->world, (uint64_t)events.count, "the number of event functions"));
  SWAP(solver->events, events);
  return STBDDC_OK;
}

stbddc_status stbddc_solver_set_event(stbddc_solver *solver, int count, stbddc_event_fn fn, void *user)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, set_event(solver, count, fn, user));
}

stbddc_status stbddc_solver_set_monitor(stbddc_solver *solver, stbddc_monitor_fn fn, void *user)
{
  TRY(call_local(solver, HANDLE_SOLVER));
  solver->monitor = fn;
  solver->monitor_user = user;
  return STBDDC_OK;
}

static int compare_times(const void *left, const void *right)
{
  const double a = *(const double *)left, b = *(const double *)right;
  return (a > b) - (a < b);
}

static stbddc_status set_times(stbddc_solver *solver, int64_t count, const double *given)
{
  const Grid *grid = handle_grid(solver);
  REQUIRE(grid->rt, count >= 0 && (given || !count), STBDDC_ERROR_ARGUMENT,
          "the times are NULL, or their number is negative");
  SCOPED double *times = NULL;
  ALLOCATE(grid->rt, times, count);
  for (int64_t i = 0; i < count; i++) {
    REQUIRE(grid->rt, isfinite(given[i]), STBDDC_ERROR_NOT_FINITE, "the list of times has %g at entry %lld", given[i],
            (long long)i + solver->op->mesh->index_base);
    times[i] = given[i];
  }
  qsort(times, count, sizeof *times, compare_times);
  TRY(grid_require_same(grid, grid->world, hash_bytes(0, times, count * sizeof *times), "the list of times"));
  SWAP(solver->times, times);
  solver->time_count = count;
  return STBDDC_OK;
}

stbddc_status stbddc_solver_set_times(stbddc_solver *solver, int64_t count, const double *times)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, set_times(solver, count, times));
}

stbddc_status stbddc_solver_get_length(const stbddc_solver *solver, int64_t *length)
{
  TRY(call_local(solver, HANDLE_SOLVER));
  return stbddc_mesh_get_length(solver->op->mesh, length);
}

static stbddc_status set_state(stbddc_solver *solver, int64_t step, double time, int64_t length, const double *u)
{
  const Grid *grid = handle_grid(solver);
  const stbddc_mesh *mesh = solver->op->mesh;
  REQUIRE(grid->rt, step >= 0, STBDDC_ERROR_ARGUMENT, "the state's step is %lld, but must not be negative",
          (long long)step);
  REQUIRE(grid->rt, isfinite(time), STBDDC_ERROR_NOT_FINITE, "the state's time is %g", time);
  SCOPED double *state = NULL;
  ALLOCATE(grid->rt, state, mesh->dof_count);
  if (u) TRY(mesh_check_nodal(mesh, length, u, "the state"));
  TRY(grid_require_same(grid, grid->world, hash_bytes((uint64_t)step, &time, sizeof time), "the state's step or time"));
  TRY(mesh_read_nodal(mesh, 1, u, "the state", state));
  TRY(mesh_require_consistent(mesh, state, "the state"));
  SWAP(solver->state, state);
  run_begin(mesh, solver->state, &solver->run);
  solver->step = step;
  solver->time = time;
  solver->next_dt = 0;
  solver->has_iterate = false;
  return STBDDC_OK;
}

stbddc_status stbddc_solver_set_state(stbddc_solver *solver, int64_t step, double time, int64_t length, const double *u)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, set_state(solver, step, time, length, u));
}

stbddc_status stbddc_solver_get_state(const stbddc_solver *solver, int64_t *step, double *time, int64_t length,
                                      double *u)
{
  TRY(call_local(solver, HANDLE_SOLVER));
  if (u) TRY(mesh_check_nodal(solver->op->mesh, length, u, "the state"));
  if (u) mesh_write_nodal(solver->op->mesh, solver->state, u);
  if (step) *step = solver->step;
  if (time) *time = solver->time;
  return STBDDC_OK;
}

stbddc_status stbddc_solver_get_iterate(const stbddc_solver *solver, int64_t length, double *u)
{
  TRY(call_local(solver, HANDLE_SOLVER));
  REQUIRE(handle_runtime(solver), solver->has_iterate, STBDDC_ERROR_ORDER,
          "there is an iterate only after a solve that did not converge or was cancelled");
  TRY(mesh_check_nodal(solver->op->mesh, length, u, "the iterate"));
  mesh_write_nodal(solver->op->mesh, solver->iterate, u);
  return STBDDC_OK;
}

stbddc_status stbddc_solver_get_held_steps(const stbddc_solver *solver, int64_t *first, int64_t *count)
{
  TRY(call_local(solver, HANDLE_SOLVER));
  const Setup *setup = &solver->setup;
  REQUIRE(handle_runtime(solver), setup->window, STBDDC_ERROR_ORDER,
          "the steps are dealt to the ranks in the set-up; call stbddc_solver_setup first");
  if (first) *first = solver->step + 1 + slabs_step(&setup->window->equations.layout.slabs, 0, 0);
  if (count) *count = slabs_held_steps(&setup->window->equations.layout.slabs, setup->plan.window);
  return STBDDC_OK;
}

stbddc_status solver_check_steps(const stbddc_solver *solver, double dt, int64_t steps)
{
  const Grid *grid = handle_grid(solver);
  REQUIRE(grid->rt, dt > 0 && isfinite(dt), STBDDC_ERROR_ARGUMENT,
          "the step size is %g, but must be positive and finite", dt);
  REQUIRE(grid->rt, steps >= 0 && steps <= INT64_MAX / 2 - solver->step, STBDDC_ERROR_ARGUMENT,
          "the number of steps is %lld, but must be from 0 to about 2^62", (long long)steps);
  return grid_require_same(grid, grid->world, hash_bytes((uint64_t)steps, &dt, sizeof dt),
                           "the step size or the number of steps");
}

static stbddc_status check_callbacks(const stbddc_solver *solver, double dt)
{
  TRY(solver_check_steps(solver, dt, 2));
  const Moment first = {.step = solver->step + 1, .time = solver->time + dt, .dt = dt};
  const Moment second = {.step = first.step + 1, .time = first.time + dt, .dt = dt};
  const HostState host = host_state_enter();
  const stbddc_status status = operator_check_callbacks(solver->op, first, second, solver->state);
  host_state_restore(&host);
  return status;
}

stbddc_status stbddc_solver_check_callbacks(stbddc_solver *solver, double dt)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, check_callbacks(solver, dt));
}
