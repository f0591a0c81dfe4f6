#include "driver/adjoint_solve.h"
#include "driver/controller.h"
#include "spacetime/adjoint.h"

typedef struct {
  stbddc_solver *solver;
  const AdjointRequest *request;
  Adjoint adjoint;
  double *ends, *sizes; /* of the steps in reverse; the last end is the start of the forward solve */
  double *stages;       /* [MAX_STAGES][dof_count] */

  /* These trade places with the solver's own while the adjoint runs. The state stays zero, since each window gets what
   * came before it as a load. */
  double *state;
  Run run;
} BackwardRun;

static void backward_run_free(BackwardRun *back)
{
  adjoint_free(&back->adjoint);
  run_free(&back->run);
  RELEASE(back->ends, back->sizes, back->stages, back->state);
}

static stbddc_status backward_run_create(stbddc_solver *solver, const AdjointRequest *request, BackwardRun *back)
{
  const History *history = &solver->history;
  const stbddc_mesh *mesh = solver->op->mesh;
  Runtime *rt = handle_runtime(solver);
  *back = (BackwardRun){solver, request,
                        .adjoint = {.source = request->source, .source_is_additive = request->source_is_additive}};
  ALLOCATE(rt, back->ends, history->count + 1);
  ALLOCATE(rt, back->sizes, history->count);
  ALLOCATE(rt, back->stages, (int64_t)MAX_STAGES * mesh->dof_count);
  ALLOCATE(rt, back->state, mesh->dof_count);
  ALLOCATE(rt, back->adjoint.carry, mesh->dof_count);
  for (int64_t k = 0; k < history->count; k++) {
    back->ends[k] = history->steps[history->count - 1 - k].end;
    back->sizes[k] = history->steps[history->count - 1 - k].size;
  }
  back->ends[history->count] = history->start;
  return run_create(mesh, &back->run);
}

/* Returns false if the receiver has refused on any rank in space. *answer is what it returned on this one. */
static bool hand_over_step(const BackwardRun *back, const Window *window, int64_t step, int *answer)
{
  const WindowSolver *solved = back->solver->setup.window;
  const StepBuffers *buffers = &solved->buffers;
  const Scheme *scheme = &solved->equations.a.scheme;
  const StageMatrix reflection = adjoint_reflection(scheme);
  const stbddc_mesh *mesh = back->solver->op->mesh;
  const AdjointRequest *request = back->request;
  for (int i = scheme->stages - 1; i >= 0; i--) {
    const Moment moment = moment_in_step(window, step, scheme->point[i]);
    for (int64_t d = 0; d < mesh->dof_count; d++) {
      double multiplier = 0;
      for (int j = 0; j < scheme->stages; j++)
        multiplier += reflection.at[i][j] * back->stages[j * (int64_t)mesh->dof_count + d];
      buffers->by_mesh_dof[d] = scheme->weight[i] * moment.dt * multiplier;
    }
    mesh_write_nodal(mesh, buffers->by_mesh_dof, buffers->nodal);
    const double start = clock_seconds();
    if (request->receiver)
      *answer = request->receiver(request->source.user, moment.step, moment.time, mesh->entry_count, buffers->nodal);
    count_seconds(handle_runtime(mesh), PHASE_CALLBACK, start);
    runtime_clear(handle_runtime(mesh));
    if (comm_any(handle_grid(mesh)->space, *answer)) return false;
  }
  return true;
}

static stbddc_status hand_over(const BackwardRun *back, const Window *window, int64_t steps)
{
  const WindowSolver *solved = back->solver->setup.window;
  const Grid *grid = handle_grid(back->solver);
  if (!comm_any(grid->world, back->request->receiver)) return STBDDC_OK;
  int answer = 0;
  int64_t handed = 0;
  for (int64_t step = 0; step < steps; step++) {
    for (int j = 0; j < solved->equations.a.scheme.stages; j++)
      output_fetch(&solved->buffers, solved->equations.solution, step, j, 0,
                   back->stages + j * (int64_t)back->solver->op->mesh->dof_count);
    if (!grid->time_rank && handed == step) handed += hand_over_step(back, window, step, &answer);
  }
  REQUIRE(grid->rt, !answer, STBDDC_ERROR_CALLBACK, "step %lld: the adjoint's output callback returned %d",
          (long long)moment_of_step(window, handed).step, answer);
  return grid_checkpoint(grid);
}

/* Solves for `count` of the reversed steps from number `first` on, which one set-up serves. */
static stbddc_status solve_stretch(BackwardRun *back, int64_t first, int64_t count)
{
  stbddc_solver *solver = back->solver;
  const History *history = &solver->history;
  const Request request = {.run = {.steps_before = first,
                                   .steps = count,
                                   .is_controlled = history->is_controlled,
                                   .dt = back->sizes[first],
                                   .sizes = history->is_graded ? back->sizes + first : NULL,
                                   .ends = back->ends + first,
                                   .adjoint = &back->adjoint,
                                   .last_step = history->steps_before + history->count},
                           .keeps_method = solver->setup.window};
  Tolerance tolerance = tolerance_from_options(&solver->options);
  WindowController controller;
  TRY(setup_update(&solver->setup, solver->host_partition, &request));
  controller_begin(solver, &controller);
  tolerance.share = (double)MIN(controller.longest, count) / (double)history->count;
  for (int64_t done = 0; done < count;) {
    Attempt attempt = {0};
    Outcome outcome = {0};
    TRY(controller_try(solver, &controller, &request, done, tolerance, &attempt, &outcome));
    controller_count(solver, &controller, &attempt, &outcome);
    const WindowEquations *equations = &solver->setup.window->equations;
    TRY(adjoint_find_carry(&equations->a, equations->solution, outcome.converged - 1));
    TRY(hand_over(back, &attempt.window, outcome.converged));
    done += outcome.converged;
  }
  return STBDDC_OK;
}

static stbddc_status write_gradient(const BackwardRun *back)
{
  const stbddc_partition *partition = back->solver->setup.problem.partition;
  const Decomposition *dec = &partition->decomposition;
  double *carry = back->adjoint.carry;
  TRY(exchange_combine_once(&dec->interface_plan, COMBINE_SUM, 1, carry + dec->interior));
  TRY(exchange_combine_once(&dec->fixed_plan, COMBINE_SUM, 1, carry + dec->free));
  partition_to_mesh(partition, carry, back->stages);
  if (back->request->gradient) mesh_write_nodal(partition->mesh, back->stages, back->request->gradient);
  return STBDDC_OK;
}

static stbddc_status go_back(BackwardRun *back)
{
  stbddc_solver *solver = back->solver;
  const History *history = &solver->history;
  TRY(options_set(handle_runtime(solver), &solver->options, "scheme", history->scheme));
  solver->options.value[OPTION_THETA] = history->theta;
  solver->options.is_set[OPTION_THETA] = true;
  for (int64_t first = 0, end = 0; first < history->count; first = end) {
    while (end < history->count && (history->is_graded || back->sizes[end] == back->sizes[first])) end++;
    TRY(solve_stretch(back, first, end - first));
  }
  return write_gradient(back);
}

stbddc_status adjoint_solve(stbddc_solver *solver, const AdjointRequest *request)
{
  SCOPED_BY(backward_run_free) BackwardRun back = {0};
  const Options options = solver->options;
  TRY(grid_agree(handle_grid(solver), backward_run_create(solver, request, &back)));
  SWAP(solver->state, back.state);
  SWAP(solver->run, back.run);
  const stbddc_status status = go_back(&back);
  SWAP(solver->state, back.state);
  SWAP(solver->run, back.run);
  solver->options = options;
  return status;
}
