#include "driver/setup.h"

static void free_window(Setup *setup)
{
  window_solver_destroy(&setup->window);
  setup->serial++;
}

static void free_frozen(Setup *setup)
{
  free_window(setup);
  frozen_free(&setup->frozen);
}

static void free_stages(Setup *setup)
{
  free_frozen(setup);
  guess_free(&setup->guess);
  stages_free(&setup->stages);
}

void setup_free(Setup *setup)
{
  free_stages(setup);
  problem_free(&setup->problem);
}

/* Whether the operator of a linear solve differs from step to step, or from iteration to iteration. */
static bool matrices_vary(const stbddc_operator *op, const Window *run)
{
  if (term_reads_solution(&op->stiffness) || (operator_is_nonlinear(op) && term_is_set(&op->jacobian))) return true;
  return !run->is_steady &&
         (run->sizes || op->mass.dependence != STBDDC_CONSTANT || op->stiffness.dependence != STBDDC_CONSTANT);
}

static stbddc_status update_partition(Setup *setup, stbddc_partition *partition, const Demand *demand,
                                      bool keeps_method)
{
  if (!keeps_method) TRY(choice_update(demand, &setup->choice));
  const Cutting cutting = {partition, setup->choice.subdomains, setup->choice.method->form,
                           option_is(setup->options, OPTION_SHARING, "on"), demand->first};
  if (problem_is_cut(&setup->problem, cutting)) return STBDDC_OK;
  free_stages(setup);
  return problem_cut(&setup->problem, cutting);
}

static stbddc_status update_step_size(Setup *setup, double dt, bool *needs_new_setup)
{
  FrozenMatrices *frozen = &setup->frozen;
  bool fits = frozen->count && frozen->steps->dt == dt;
  if (!fits && setup->window && setup->inputs.method == setup->choice.method)
    TRY(window_solver_rescale(setup->window, dt, &fits));
  if (fits) frozen->steps->dt = dt;
  *needs_new_setup = !fits;
  return STBDDC_OK;
}

static stbddc_status update_matrices(Setup *setup, const Window *run, const Demand *demand)
{
  Problem *problem = &setup->problem;
  FrozenMatrices *frozen = &setup->frozen;
  if (setup->stages.count != demand->scheme.stages) {
    free_stages(setup);
    TRY(stages_create(&problem->patterns, demand->scheme.stages, &setup->stages));
  }
  bool has_changed =
      frozen->scheme.theta != demand->scheme.theta || setup->inputs.matrices_vary != demand->matrices_vary;
  TRY(problem_update_matrices(problem, demand->first, run->is_steady, &has_changed));
  if (has_changed) guess_free(&setup->guess);
  if (!has_changed && !demand->matrices_vary) TRY(update_step_size(setup, window_scale(run, 0), &has_changed));
  if (has_changed) free_frozen(setup);
  frozen->scheme = demand->scheme;
  frozen->may_be_indefinite = problem_may_be_locally_indefinite(problem);
  if (!has_changed || demand->matrices_vary) return STBDDC_OK;
  return frozen_set_constant(&setup->stages, &problem->mass.local, &problem->stiffness.local, window_scale(run, 0),
                             frozen);
}

/* The options that only steer the iteration may differ. */
static bool have_same_setup(const Options *a, const Options *b)
{
  static const bool only_steers[OPTION_COUNT] = {
      [OPTION_RTOL] = true,           [OPTION_RTOL_REFERENCE] = true, [OPTION_RTOL_SCOPE] = true,
      [OPTION_MAX_ITERATIONS] = true, [OPTION_RESTART] = true,        [OPTION_RETRIES] = true,
      [OPTION_ITERATION] = true,      [OPTION_ATOL] = true,           [OPTION_TIME_RTOL] = true,
      [OPTION_TIME_ATOL] = true,      [OPTION_TIME_MAX_STEP] = true,  [OPTION_GUESS] = true};
  for (OptionId id = 0; id < OPTION_COUNT; id++)
    if (!only_steers[id] && option_real(a, id) != option_real(b, id)) return false;
  return true;
}

static stbddc_status update_plan(Setup *setup, const Request *request, bool varies)
{
  const Decomposition *dec = setup->stages.decomposition;
  Runtime *rt = dec->grid->rt;
  const bool is_nonlinear = operator_is_nonlinear(setup->problem.op);
  const PlanInputs inputs = {setup->choice.method, setup->options, &setup->stages,
                             &setup->frozen,       varies,         is_nonlinear};
  const Plan plan = plan_windows(&inputs, request);
  const Period period = request->run.is_periodic ? (Period){request->run.steps, request->run.dt} : (Period){0};
  const bool is_same = setup->window && period.dt == setup->period.dt && inputs.method == setup->inputs.method &&
                       plan.window == setup->plan.window && plan.most_slabs == setup->plan.most_slabs &&
                       have_same_setup(setup->options, &setup->planned_options) &&
                       rt->threads == setup->planned_threads && setup->window->equations.is_nonlinear == is_nonlinear;
  if (comm_any(dec->grid->world, !is_same)) {
    free_window(setup);
    setup->inputs = inputs;
    setup->plan = plan;
    setup->period = period;
    setup->planned_options = *setup->options;
    setup->planned_threads = rt->threads;
    TRY(grid_agree(dec->grid, plan_require_room(dec, plan)));
    runtime_log(rt, "%s: %lld subdomains, windows of %lld steps in %d slabs, %d threads, %s kernels",
                inputs.method->name, (long long)dec->all_subdomains, (long long)plan.window,
                slabs_create(dec->grid, plan.window, plan.most_slabs).count, rt->threads, lanes_isa_name(rt->isa));
  }
  return setup_fit(setup, plan.window);
}

stbddc_status setup_fit(Setup *setup, int64_t steps)
{
  const Grid *grid = setup->stages.decomposition->grid;
  const Plan plan = steps == setup->plan.window ? setup->plan : plan_slabs(&setup->inputs, steps);
  const Slabs slabs = slabs_create(grid, steps, plan.most_slabs),
              *now = setup->window ? &setup->window->equations.layout.slabs : NULL;
  if (now && slabs.count == now->count && slabs.length == now->length) return STBDDC_OK;
  free_window(setup);
  const LaggedPreconditioner lagged = {setup->inputs.method,        setup->options,          &setup->frozen,
                                       setup->inputs.matrices_vary, .builds = setup->builds, .period = setup->period};
  const stbddc_status status =
      grid_agree(grid, window_solver_create(&setup->problem, layout_create(&setup->stages, slabs), lagged, setup->run,
                                            &setup->window));
  if (status) free_window(setup);
  return status;
}

static stbddc_status update(Setup *setup)
{
  stbddc_partition *partition = setup->partition;
  const Request *request = &setup->request;
  const stbddc_operator *op = setup->problem.op;
  const Grid *grid = handle_grid(op);
  const Window *run = &request->run;
  const Demand demand = {op,
                         setup->options,
                         run->is_steady ? scheme_radau(0) : scheme_from_options(setup->options),
                         moment_of_step(run, 0),
                         run->steps,
                         run->is_steady,
                         request->is_one_window && !run->is_periodic, /* which any method can take */
                         matrices_vary(op, run),
                         partition};
  const double start = clock_seconds();
  stbddc_status status = grid_agree(grid, update_partition(setup, partition, &demand, request->keeps_method));
  count_seconds(grid->rt, PHASE_PARTITION, start);
  const double partitioned = clock_seconds();
  if (!status) status = grid_agree(grid, update_matrices(setup, run, &demand));
  count_seconds(grid->rt, PHASE_ASSEMBLY, partitioned);
  if (status) setup_free(setup);
  else if ((status = grid_agree(grid, update_plan(setup, request, demand.matrices_vary)))) free_stages(setup);
  count_seconds(grid->rt, PHASE_SETUP, start);
  return status;
}

stbddc_status setup_update(Setup *setup, stbddc_partition *partition, const Request *request)
{
  setup->partition = partition;
  setup->request = *request;
  const stbddc_status status = update(setup);
  return status ? setup_fall_back(setup, status) : STBDDC_OK;
}

/* A matrix that is singular to one method may only be indefinite, or singular on a subdomain or a level. */
stbddc_status setup_fall_back(Setup *setup, stbddc_status status)
{
  Runtime *rt = handle_runtime(setup->problem.op);
  /* Error control answers a nonlinear failure with a smaller step. */
  const bool is_last_chance = setup->choice.is_tentative && !setup->request.run.is_controlled;
  bool has_stalled =
      status == STBDDC_NOT_CONVERGED && setup->window && (setup->window->linear.has_stalled || is_last_chance);
  for (; (has_stalled || status == STBDDC_ERROR_SINGULAR) && choice_fall_back(&setup->choice); has_stalled = false) {
    char cause[sizeof rt->message];
    const stbddc_status failure = status;
    memcpy(cause, rt->message, sizeof cause);
    runtime_clear(rt);
    runtime_log(rt, "method=%s has failed, so a stronger method takes over: %s", setup->choice.method->name, cause);
    ++*setup->fallbacks;
    setup->request.keeps_method = false;
    status = update(setup);
    /* The last resort knows least about the problem, so the cause that was found before it is the one to report. */
    const bool repeats_cause = status == failure && !setup->choice.may_fall_back;
    if (!repeats_cause && status != STBDDC_ERROR_MEMORY) continue;
    runtime_clear(rt);
    if (repeats_cause) return FAIL(rt, status, "%s", cause);
    return FAIL(rt, status, "there is not enough memory for a stronger method, after %s", cause);
  }
  return status;
}
