/* Brings the set-up up to date, and repeats only the stages whose inputs have changed. */
#include "base/index_map.h"
#include "base/memory.h"
#include "comm/room.h"
#include "linalg/lanes.h"
#include "operator/norms.h"
#include "solver/solver.h"

#include <limits.h>
#include <string.h>

void setup_free_method(Setup *setup)
{
  if (setup->method) setup->method->destroy(setup->preconditioner);
  setup->method = NULL;
  setup->preconditioner = NULL;
  setup->understatement = 1;
  setup->is_calibrated = false;
  setup->serial++;
}

static void free_vectors(Setup *setup)
{
  setup_free_method(setup);
  extremes_free(&setup->model.extremes);
  setup->model = (Model){0};
  double **vectors[] = {&setup->load,    &setup->solution,  &setup->residual,    &setup->correction,
                        &setup->initial, &setup->before,    &setup->step_values, &setup->by_mesh_dof,
                        &setup->nodal,   &setup->step_norms};
  gauge_free(&setup->gauge);
  for (int i = 0; i < COUNT_OF(vectors); i++) RELEASE(*vectors[i]);
  krylov_work_free(&setup->krylov);
  anderson_free(&setup->anderson);
}

static void free_plan(Setup *setup)
{
  free_vectors(setup);
  window_operator_free(&setup->a);
}

static void free_system(Setup *setup)
{
  free_plan(setup);
  system_free(&setup->system);
  subassembled_free(&setup->mass);
  subassembled_free(&setup->stiffness);
}

static void free_stages(Setup *setup)
{
  free_system(setup);
  stages_free(&setup->stages);
}

static void free_shapes(Setup *setup)
{
  free_stages(setup);
  shapes_free(&setup->shapes);
}

void setup_free(Setup *setup)
{
  free_shapes(setup);
  partition_release(setup->partition);
  setup->partition = NULL;
}

static stbddc_status update_partition(stbddc_solver *solver, const Request *request)
{
  Setup *setup = &solver->setup;
  const int64_t wished = solver->host_partition ? 0 : plan_subdomains(solver, request);
  const bool sharing = option_is(&solver->options, OPTION_SHARING, "on");
  if (!setup->partition || wished != setup->wished_subdomains ||
      (!wished && setup->partition != solver->host_partition)) {
    setup_free(setup);
    setup->wished_subdomains = wished;
    if (wished) TRY(partition_create(solver->op->mesh, wished, &setup->partition));
    else setup->partition = handle_retain(solver->host_partition);
  }
  if (setup->shapes.decomposition && setup->shapes.sharing == sharing) return STBDDC_OK;
  free_shapes(setup);
  TRY(shapes_create(&setup->partition->decomposition, sharing, &setup->shapes));
  return shapes_add_anchors(&setup->shapes);
}

static bool matrices_vary(const stbddc_operator *op, const Request *request)
{
  if (term_reads_solution(&op->stiffness) || (operator_is_nonlinear(op) && term_is_set(&op->jacobian))) return true;
  return request->dt > 0 &&
         (request->sizes || op->mass.dependence != STBDDC_CONSTANT || op->stiffness.dependence != STBDDC_CONSTANT);
}

static stbddc_status update_system(stbddc_solver *solver, const Request *request)
{
  Setup *setup = &solver->setup;
  const Scheme scheme = request->dt > 0 ? scheme_from_options(&solver->options) : scheme_radau(0);
  if (setup->stages.count != scheme.stages) {
    free_stages(setup);
    TRY(stages_create(&setup->shapes, scheme.stages, &setup->stages));
  }
  /* Varying matrices are asked for in each window. So is a steady problem's K, if it varies in time. */
  const bool varies = matrices_vary(solver->op, request);
  const bool same_values = varies || (setup->dt == request->dt && solver->op->stiffness.dependence == STBDDC_CONSTANT);
  if (setup->system.shapes && setup->matrix_version == solver->op->matrix_version && setup->varies == varies &&
      setup->system.scheme.theta == scheme.theta && (setup->dt > 0) == (request->dt > 0) && same_values)
    return STBDDC_OK;
  free_system(setup);
  setup->matrix_version = solver->op->matrix_version;
  setup->dt = request->dt;
  setup->varies = varies;
  setup->system = system_start(&setup->stages, scheme);
  setup->system.may_be_indefinite =
      solver->op->mass.is_split || solver->op->stiffness.is_split || solver->op->mesh->constraints;
  const Window first = request_window(request, solver->step, solver->time, 0, request->steps);
  const Term *mass = request->dt > 0 ? &solver->op->mass : &(Term){0}, *stiffness = &solver->op->stiffness;
  if (mass->dependence == STBDDC_CONSTANT)
    TRY(assemble_matrix(solver->op, mass, &setup->shapes, moment_of_step(&first, 0), &setup->mass));
  if (!varies || stiffness->dependence == STBDDC_CONSTANT)
    TRY(assemble_matrix(solver->op, stiffness, &setup->shapes, moment_of_step(&first, 0), &setup->stiffness));
  return varies ? STBDDC_OK
                : system_form_steps(&setup->system, &setup->mass, &setup->stiffness, window_scale(&first, 0));
}

/* Of all options but those that only steer the iteration. */
static uint64_t hash_options(const Options *options)
{
  static const bool only_steers[OPTION_COUNT] = {[OPTION_RTOL] = true,       [OPTION_RTOL_REFERENCE] = true,
                                                 [OPTION_RTOL_SCOPE] = true, [OPTION_MAX_ITERATIONS] = true,
                                                 [OPTION_RESTART] = true,    [OPTION_RETRIES] = true,
                                                 [OPTION_ITERATION] = true,  [OPTION_ATOL] = true};
  uint64_t hash = 0;
  for (OptionId id = 0; id < OPTION_COUNT; id++) {
    const double value = option_real(options, id);
    if (!only_steers[id]) hash = hash_bytes(hash, &value, sizeof value);
  }
  return hash;
}

static stbddc_status allocate_vectors(const stbddc_operator *op, Setup *setup)
{
  const Decomposition *dec = setup->system.decomposition;
  const Slabs *slabs = &setup->system.slabs;
  Runtime *rt = dec->grid->rt;
  ALLOCATE(rt, setup->load, system_length(&setup->system));
  ALLOCATE(rt, setup->solution, dec->total * slabs_row_width(slabs));
  ALLOCATE(rt, setup->residual, system_length(&setup->system));
  ALLOCATE(rt, setup->initial, dec->total);
  ALLOCATE(rt, setup->before, 2 * (int64_t)dec->total);
  ALLOCATE(rt, setup->step_values, setup->shapes.decomposition->total);
  ALLOCATE(rt, setup->by_mesh_dof, op->mesh->dof_count);
  ALLOCATE(rt, setup->nodal, op->mesh->entry_count);
  ALLOCATE(rt, setup->step_norms, norms_length(slabs));
  if (!setup->a.system) TRY(window_operator_create(&setup->system, &setup->mass, &setup->stiffness, &setup->a));
  return gauge_create(&setup->a, &setup->gauge);
}

stbddc_status setup_reserve_correction(Setup *setup)
{
  const Grid *grid = setup->system.slabs.grid;
  if (!setup->correction) ALLOCATE(grid->rt, setup->correction, system_length(&setup->system));
  return grid_checkpoint(grid);
}

static stbddc_status check_window_fits(const Decomposition *dec, const Plan *plan)
{
  const Grid *grid = dec->grid;
  REQUIRE(grid->rt, plan->window < INT_MAX / 2, STBDDC_ERROR_LIMIT, "a window has at most %d steps; set a shorter one",
          INT_MAX / 2 - 1);
  const Slabs slabs = slabs_create(grid, plan->window, plan->most_slabs);
  return room_require(grid, 3 * (dec->total + 1.0) * (double)slabs_row_width(&slabs), "the window",
                      "set a shorter window");
}

stbddc_status setup_create_method(stbddc_solver *solver)
{
  Setup *setup = &solver->setup;
  const Grid *grid = handle_grid(solver);
  TRY(grid_checkpoint(grid));
  setup->facts = (MethodFacts){0};
  setup->method = method_find(setup->plan.method);
  const stbddc_status status =
      grid_agree(grid, setup->method->create(&setup->system, &solver->options, &setup->facts, &setup->preconditioner));
  if (status) setup_free_method(setup);
  else if (setup->method->weigh && setup->gauge.has_weights)
    setup->method->weigh(setup->preconditioner, setup->gauge.weights);
  solver->statistics.seconds[PHASE_FACTOR] += setup->facts.factor_seconds;
  solver->statistics.seconds[PHASE_COARSE] += setup->facts.coarse_seconds;
  solver->statistics.setups++;
  return status;
}

stbddc_status setup_precondition(const Setup *setup, bool may_be_rough, const double *r, double *z)
{
  const Method *method = setup->method;
  const Scaling *scaling = &setup->system.scaling;
  if (scaling->rows && r != z) memcpy(z, r, system_length(&setup->system) * sizeof *z);
  system_scale(&setup->system, scaling->rows, z);
  TRY((may_be_rough && method->apply_roughly ? method->apply_roughly : method->apply)(setup->preconditioner,
                                                                                      scaling->rows ? z : r, z));
  system_scale(&setup->system, scaling->columns, z);
  return STBDDC_OK;
}

static stbddc_status cut_slabs(stbddc_solver *solver, Slabs slabs)
{
  Setup *setup = &solver->setup;
  free_vectors(setup);
  TRY(system_set_slabs(&setup->system, slabs));
  if (!setup->varies) TRY(setup_create_method(solver));
  return allocate_vectors(solver->op, setup);
}

stbddc_status setup_fit(stbddc_solver *solver, int64_t steps)
{
  Setup *setup = &solver->setup;
  const Grid *grid = handle_grid(solver);
  const Plan plan = steps == setup->plan.window ? setup->plan : plan_shorten(solver, setup->plan, steps);
  const Slabs slabs = slabs_create(grid, steps, plan.most_slabs), *now = &setup->system.slabs;
  if (setup->load && slabs.count == now->count && slabs.length == now->length) return STBDDC_OK;
  const stbddc_status status = grid_agree(grid, cut_slabs(solver, slabs));
  if (status) free_plan(setup);
  return status;
}

static Plan choose_plan(const stbddc_solver *solver, const Request *request)
{
  const Plan plan = plan_windows(solver, request);
  const bool is_free = solver->setup.varies && !request->one_window && !window_is_chosen(&solver->options);
  const int64_t longest = is_free ? model_longest_window(solver) : plan.window;
  if (plan.window <= longest) return plan;
  return plan_shorten(solver, plan, divide_up(request->steps, divide_up(request->steps, longest)));
}

static stbddc_status update_plan(stbddc_solver *solver, const Request *request)
{
  Setup *setup = &solver->setup;
  const Grid *grid = handle_grid(solver);
  const Plan plan = choose_plan(solver, request);
  const uint64_t hash =
      hash_options(&solver->options) + 2 * (uint64_t)grid->rt->threads + operator_is_nonlinear(solver->op);
  const bool same = setup->load && hash == setup->options_hash && !strcmp(plan.method, setup->plan.method) &&
                    plan.window == setup->plan.window && plan.most_slabs == setup->plan.most_slabs;
  if (comm_any(grid->world, !same)) {
    free_plan(setup);
    setup->plan = plan;
    setup->options_hash = hash;
    TRY(grid_agree(grid, check_window_fits(setup->system.decomposition, &plan)));
    runtime_log(grid->rt, "%s: %lld subdomains, windows of %lld steps in %d slabs, %d threads, %s kernels", plan.method,
                (long long)setup->system.decomposition->all_subdomains, (long long)plan.window,
                slabs_create(grid, plan.window, plan.most_slabs).count, grid->rt->threads,
                lanes_isa_name(grid->rt->isa));
  }
  return setup_fit(solver, plan.window);
}

stbddc_status setup_update(stbddc_solver *solver, const Request *request)
{
  const Grid *grid = handle_grid(solver);
  Setup *setup = &solver->setup;
  const double start = clock_seconds();
  stbddc_status status = grid_agree(grid, update_partition(solver, request));
  if (status) setup_free(setup);
  count_seconds(solver, PHASE_PARTITION, start);

  const double partitioned = clock_seconds();
  if (!status) status = grid_agree(grid, update_system(solver, request));
  count_seconds(solver, PHASE_ASSEMBLY, partitioned);
  if (!status) status = grid_agree(grid, update_plan(solver, request));
  if (status) free_stages(setup);
  count_seconds(solver, PHASE_SETUP, start);
  return status;
}
