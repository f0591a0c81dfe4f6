/* The calls that set up and solve. */
#include "base/index_map.h"
#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/lanes.h"
#include "solver/solver.h"

#include <math.h>

static stbddc_status require_same_options(const stbddc_solver *solver)
{
  const Grid *grid = handle_grid(solver);
  double extremes[2][OPTION_COUNT];
  for (OptionId id = 0; id < OPTION_COUNT; id++) {
    extremes[0][id] = option_real(&solver->options, id);
    extremes[1][id] = -extremes[0][id];
  }
  TRY(grid_checkpoint(grid));
  comm_max(grid->world, 2 * OPTION_COUNT, extremes[0]);
  for (OptionId id = 0; id < OPTION_COUNT; id++)
    REQUIRE(grid->rt, extremes[0][id] == -extremes[1][id] || id == OPTION_THREADS || id == OPTION_KERNELS,
            STBDDC_ERROR_OPTION, "option \"%s\" differs between the ranks", option_key(id));
  return STBDDC_OK;
}

static stbddc_status configure_runtime(const stbddc_solver *solver)
{
  const Grid *grid = handle_grid(solver);
  const int64_t threads = option_integer(&solver->options, OPTION_THREADS);
  const Isa best = lanes_best_isa();
  /* The choices after "auto" are in the order of Isa. */
  const int64_t kernels = option_integer(&solver->options, OPTION_KERNELS) - 1;
  REQUIRE(grid->rt, kernels <= best, STBDDC_ERROR_UNSUPPORTED,
          "the processor of rank %d cannot run the %s kernels; its best are %s", grid->rank,
          lanes_isa_name((Isa)kernels), lanes_isa_name(best));
  grid->rt->isa = kernels < 0 ? best : (Isa)kernels;
  grid->rt->threads = threads == AUTO ? parallel_default_threads(grid->ranks_on_node) : (int)threads;
  TRY(parallel_equip(grid->rt));
  return require_same_options(solver);
}

stbddc_status request_check(const stbddc_solver *solver, const Request *request)
{
  const Grid *grid = handle_grid(solver);
  REQUIRE(grid->rt, request->dt > 0 && isfinite(request->dt), STBDDC_ERROR_ARGUMENT,
          "the step size is %g, but must be positive and finite", request->dt);
  REQUIRE(grid->rt, request->steps >= 0 && request->steps <= INT64_MAX / 2 - solver->step, STBDDC_ERROR_ARGUMENT,
          "the number of steps is %lld, but must be from 0 to about 2^62", (long long)request->steps);
  return grid_require_same(grid, grid->world, hash_bytes((uint64_t)request->steps, &request->dt, sizeof request->dt),
                           "the step size or the number of steps");
}

stbddc_status solver_run(stbddc_solver *solver, const Request *request,
                         stbddc_status (*work)(stbddc_solver *, const Request *))
{
  const Grid *grid = handle_grid(solver);
  Statistics *statistics = &solver->statistics;
  if (statistics->has_solved) *statistics = (Statistics){0};
  const HostState host = host_state_enter();
  grid->rt->callback_seconds = 0;
  stbddc_status status = configure_runtime(solver);
  if (!status) status = work(solver, request);
  status = grid_agree(grid, status);
  statistics->seconds[PHASE_CALLBACK] += grid->rt->callback_seconds;
  if (status && status != STBDDC_NOT_CONVERGED && status != STBDDC_CANCELLED) statistics->stop_reason = STOP_ERROR;
  statistics->converged = statistics->has_solved && !status;
  statistics_share(solver);
  host_state_restore(&host);
  return status;
}

static stbddc_status set_up_and_solve(stbddc_solver *solver, const Request *request)
{
  solver->statistics.has_solved = true;
  solver->has_iterate = false;
  if (!request->steps) return STBDDC_OK;
  TRY(setup_update(solver, request));
  const double start = clock_seconds();
  /* A steady solve is a run of its own, so its change does not loosen the tolerance of the steps that follow. */
  if (request->dt == 0) run_begin(solver->op->mesh, solver->state, &solver->run);
  const stbddc_status status = solve_windows(solver, request);
  if (request->dt == 0) run_begin(solver->op->mesh, solver->state, &solver->run);
  count_seconds(solver, PHASE_SOLVE, start);
  return status;
}

static stbddc_status solve(stbddc_solver *solver, const Request *request)
{
  TRY(request_check(solver, request));
  return solver_run(solver, request, set_up_and_solve);
}

stbddc_status stbddc_solver_solve(stbddc_solver *solver, double dt, int64_t step_count)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, solve(solver, &(Request){.dt = dt, .steps = step_count}));
}

static stbddc_status solve_graded(stbddc_solver *solver, int64_t steps, const double *sizes)
{
  const Grid *grid = handle_grid(solver);
  REQUIRE(grid->rt, sizes || steps <= 0, STBDDC_ERROR_ARGUMENT, "the step sizes are NULL");
  TRY(request_check(solver, &(Request){.dt = 1, .steps = steps}));
  SCOPED double *copy = NULL;
  ALLOCATE(grid->rt, copy, 2 * steps);
  double *ends = copy + steps;
  long double time = solver->time;
  bool equal = true;
  for (int64_t i = 0; i < steps; i++) {
    REQUIRE(grid->rt, sizes[i] > 0 && isfinite(sizes[i]), STBDDC_ERROR_ARGUMENT,
            "the size of step %lld is %g, but must be positive and finite", (long long)(solver->step + i + 1),
            sizes[i]);
    copy[i] = sizes[i];
    ends[i] = (double)(time += sizes[i]);
    equal &= sizes[i] == sizes[0];
  }
  TRY(grid_require_same(grid, grid->world, hash_bytes(0, copy, steps * sizeof *copy), "the list of step sizes"));
  const Request request = {steps ? sizes[0] : 1, steps, .sizes = equal ? NULL : copy, .ends = equal ? NULL : ends};
  return solver_run(solver, &request, set_up_and_solve);
}

stbddc_status stbddc_solver_solve_graded(stbddc_solver *solver, int64_t step_count, const double *step_sizes)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, solve_graded(solver, step_count, step_sizes));
}

stbddc_status stbddc_solver_solve_steady(stbddc_solver *solver)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, solver_run(solver, &(Request){.steps = 1}, set_up_and_solve));
}

stbddc_status solver_prepare(stbddc_solver *solver, const Request *request)
{
  TRY(setup_update(solver, request));
  const double start = clock_seconds();
  const Window first = request_window(request, solver->step, solver->time, 0, solver->setup.plan.window);
  const stbddc_status status = window_prepare(solver, &first);
  count_seconds(solver, PHASE_SETUP, start);
  return status;
}

static stbddc_status set_up(stbddc_solver *solver, const Request *request)
{
  TRY(request_check(solver, request));
  return request->steps ? solver_run(solver, request, solver_prepare) : STBDDC_OK;
}

stbddc_status stbddc_solver_setup(stbddc_solver *solver, double dt, int64_t step_count)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, set_up(solver, &(Request){.dt = dt, .steps = step_count}));
}
