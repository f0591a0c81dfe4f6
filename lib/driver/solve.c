#include "driver/solve.h"
#include "base/parallel.h"
#include "comm/environment.h"
#include "driver/adjoint_solve.h"
#include "driver/controller.h"
#include "driver/error_control.h"
#include "driver/periodic_state.h"
#include "driver/statistics.h"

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
  static const char *const words[] = {[ISA_PORTABLE] = "portable", [ISA_AVX2] = "avx2", [ISA_AVX512] = "avx512"};
  const Isa kernels = option_is(&solver->options, OPTION_KERNELS, "auto")
                          ? best
                          : (Isa)option_select(&solver->options, OPTION_KERNELS, words);
  REQUIRE(grid->rt, kernels <= best, STBDDC_ERROR_UNSUPPORTED,
          "the processor of rank %d cannot run the %s kernels; its best are %s", grid->rank, lanes_isa_name(kernels),
          lanes_isa_name(best));
  grid->rt->isa = kernels;
  grid->rt->threads = parallel_choose_threads(threads, grid->cores);
  TRY(parallel_equip(grid->rt));
  return require_same_options(solver);
}

static void log_surroundings(const stbddc_solver *solver)
{
  environment_log(handle_runtime(solver), &solver->environment);
  parallel_log_limit(handle_runtime(solver));
}

/* Runs `work` with the process and the statistics prepared for it. */
static stbddc_status run_call(stbddc_solver *solver, const Request *request,
                              stbddc_status (*work)(stbddc_solver *, const Request *))
{
  const Grid *grid = handle_grid(solver);
  Statistics *statistics = &solver->statistics;
  if (statistics->has_solved) *statistics = (Statistics){0};
  const HostState host = host_state_enter();
  memset(grid->rt->seconds, 0, sizeof grid->rt->seconds);
  if (!solver->has_run) log_surroundings(solver);
  solver->has_run = true;
  stbddc_status status = configure_runtime(solver);
  if (!status) status = work(solver, request);
  status = grid_agree(grid, status);
  if (status && status != STBDDC_NOT_CONVERGED && status != STBDDC_CANCELLED) statistics->stop_reason = STOP_ERROR;
  statistics->converged = statistics->has_solved && !status;
  statistics_share(solver);
  host_state_restore(&host);
  return status;
}

static void begin_steps(stbddc_solver *solver)
{
  solver->statistics.has_solved = true;
  solver->has_iterate = false;
  solver->history.count = 0;
}

static stbddc_status set_up_and_solve(stbddc_solver *solver, const Request *request)
{
  begin_steps(solver);
  if (!request->run.steps) return STBDDC_OK;
  TRY(setup_update(&solver->setup, solver->host_partition, request));
  const double start = clock_seconds() - handle_runtime(solver)->seconds[PHASE_SETUP];
  const bool is_own_run = request->run.is_steady || request->run.is_periodic;
  /* A steady or periodic solve is a run of its own, so its change does not loosen the tolerance of the steps that
   * follow. */
  if (is_own_run) run_begin(solver->op->mesh, solver->state, &solver->run);
  const stbddc_status status = (request->run.is_periodic ? periodic_state_solve : controller_solve)(solver, request);
  if (is_own_run) run_begin(solver->op->mesh, solver->state, &solver->run);
  count_seconds(handle_runtime(solver), PHASE_SOLVE, start + handle_runtime(solver)->seconds[PHASE_SETUP]);
  return status;
}

static stbddc_status solve(stbddc_solver *solver, double dt, int64_t steps)
{
  const Request request = solver_request(solver, dt, steps);
  TRY(solver_check_steps(solver, dt, steps));
  return run_call(solver, &request, set_up_and_solve);
}

stbddc_status stbddc_solver_solve(stbddc_solver *solver, double dt, int64_t step_count)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, solve(solver, dt, step_count));
}

static stbddc_status solve_graded(stbddc_solver *solver, int64_t steps, const double *sizes)
{
  const Grid *grid = handle_grid(solver);
  REQUIRE(grid->rt, sizes || steps <= 0, STBDDC_ERROR_ARGUMENT, "the step sizes are NULL");
  TRY(solver_check_steps(solver, 1, steps));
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
  Request request = solver_request(solver, steps ? sizes[0] : 1, steps);
  if (!equal) request.run.sizes = copy, request.run.ends = ends;
  return run_call(solver, &request, set_up_and_solve);
}

stbddc_status stbddc_solver_solve_graded(stbddc_solver *solver, int64_t step_count, const double *step_sizes)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, solve_graded(solver, step_count, step_sizes));
}

/* The steps choose a scheme of their own if the host has set none, so the options are put back afterwards. */
static stbddc_status control_steps(stbddc_solver *solver, const Request *request)
{
  Runtime *rt = handle_runtime(solver);
  const Options options = solver->options;
  begin_steps(solver);
  if (request->end == solver->time) return STBDDC_OK;
  const double start = clock_seconds();
  const stbddc_status status = error_control_solve(solver, request);
  count_seconds(rt, PHASE_SOLVE, start + rt->seconds[PHASE_SETUP]);
  solver->options = options;
  return status;
}

static stbddc_status solve_until(stbddc_solver *solver, double end, double first_dt)
{
  const Grid *grid = handle_grid(solver);
  Request request = solver_request(solver, first_dt, 0);
  request.end = end;
  REQUIRE(grid->rt, isfinite(end) && end >= solver->time, STBDDC_ERROR_ARGUMENT,
          "the end time is %.17g, but must be finite and not before the state's time, %.17g", end, solver->time);
  REQUIRE(grid->rt, isfinite(first_dt) && first_dt >= 0, STBDDC_ERROR_ARGUMENT,
          "the first step size is %g, but must be positive and finite, or 0 to have it chosen", first_dt);
  TRY(grid_require_same(grid, grid->world, hash_bytes(0, (double[]){end, first_dt}, 2 * sizeof end),
                        "the end time or the first step size"));
  return run_call(solver, &request, control_steps);
}

stbddc_status stbddc_solver_solve_until(stbddc_solver *solver, double end_time, double first_dt)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, solve_until(solver, end_time, first_dt));
}

static stbddc_status solve_periodic(stbddc_solver *solver, double dt, int64_t steps)
{
  Request request = solver_request(solver, dt, steps);
  request.is_one_window = request.run.is_periodic = true;
  REQUIRE(handle_runtime(solver), steps >= 1, STBDDC_ERROR_ARGUMENT, "a period needs at least one step");
  TRY(solver_check_steps(solver, dt, steps));
  return run_call(solver, &request, set_up_and_solve);
}

stbddc_status stbddc_solver_solve_periodic(stbddc_solver *solver, double dt, int64_t step_count)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, solve_periodic(solver, dt, step_count));
}

static stbddc_status go_back(stbddc_solver *solver, const Request *request)
{
  Runtime *rt = handle_runtime(solver);
  const double start = clock_seconds();
  solver->statistics.has_solved = true;
  const stbddc_status status = adjoint_solve(solver, request->adjoint);
  count_seconds(rt, PHASE_SOLVE, start + rt->seconds[PHASE_SETUP]);
  return status;
}

static stbddc_status solve_adjoint(stbddc_solver *solver, int kind, int64_t length, const AdjointRequest *adjoint)
{
  Runtime *rt = handle_runtime(solver);
  REQUIRE(rt, adjoint->source.as_vector, STBDDC_ERROR_ARGUMENT, "the callback for the adjoint's source is NULL");
  if (adjoint->gradient) TRY(mesh_check_nodal(solver->op->mesh, length, adjoint->gradient, "the gradient"));
  REQUIRE(rt, !operator_is_nonlinear(solver->op), STBDDC_ERROR_UNSUPPORTED,
          "the operator depends on the solution, and only linear problems have an adjoint solve");
  REQUIRE(rt, solver->history.count, STBDDC_ERROR_ORDER,
          "an adjoint solve goes back through the steps of the latest solve, but there are none, or that was steady or "
          "periodic");
  TRY(operator_check_kind(solver->op, kind));
  return run_call(solver, &(Request){.adjoint = adjoint}, go_back);
}

stbddc_status stbddc_solver_solve_adjoint(stbddc_solver *solver, int kind, stbddc_vector_fn source,
                                          stbddc_step_fn output, void *user, int64_t length, double *gradient)
{
  const AdjointRequest adjoint = {{"adjoint source", STBDDC_VARIES_IN_TIME, .as_vector = source, .user = user},
                                  kind == STBDDC_ADDITIVE,
                                  output,
                                  gradient};
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, solve_adjoint(solver, kind, length, &adjoint));
}

static stbddc_status solve_steady(stbddc_solver *solver)
{
  Request request = solver_request(solver, 0, 1);
  request.run.is_steady = true;
  return run_call(solver, &request, set_up_and_solve);
}

stbddc_status stbddc_solver_solve_steady(stbddc_solver *solver)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, solve_steady(solver));
}

static stbddc_status prepare(stbddc_solver *solver, const Request *request)
{
  Setup *setup = &solver->setup;
  TRY(setup_update(setup, solver->host_partition, request));
  const double start = clock_seconds();
  const Window first = request_window(request, 0, setup->plan.window);
  setup->serial += setup->inputs.matrices_vary;
  const stbddc_status status = window_prepare(setup->window, &first, solver->state);
  count_seconds(handle_runtime(solver), PHASE_SETUP, start);
  return status;
}

stbddc_status solver_prepare(stbddc_solver *solver, const Request *request)
{
  return run_call(solver, request, prepare);
}

static stbddc_status set_up(stbddc_solver *solver, double dt, int64_t steps)
{
  const Request request = solver_request(solver, dt, steps);
  TRY(solver_check_steps(solver, dt, steps));
  return steps ? solver_prepare(solver, &request) : STBDDC_OK;
}

stbddc_status stbddc_solver_setup(stbddc_solver *solver, double dt, int64_t step_count)
{
  RETURN_COLLECTIVE(solver, HANDLE_SOLVER, set_up(solver, dt, step_count));
}
