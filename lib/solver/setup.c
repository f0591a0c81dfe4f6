/* Brings the set-up up to date, and repeats only the stages whose inputs have changed. */
#include "base/index_map.h"
#include "base/memory.h"
#include "linalg/lanes.h"
#include "solver/solver.h"

#include <limits.h>
#include <string.h>

static void free_method(Setup *setup)
{
  if (setup->method) setup->method->destroy(setup->preconditioner);
  setup->method = NULL;
  setup->preconditioner = NULL;
  setup->serial++;
  RELEASE(setup->load);
  RELEASE(setup->solution);
  RELEASE(setup->correction);
  RELEASE(setup->initial);
  RELEASE(setup->step_values);
  RELEASE(setup->by_mesh_dof);
  RELEASE(setup->nodal);
  RELEASE(setup->squares);
  krylov_work_free(&setup->krylov);
}

static void free_system(Setup *setup)
{
  free_method(setup);
  system_free(&setup->system);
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
    if (wished) TRY(partition_create(solver->op->mesh, wished, PARTITIONER_AUTO, &setup->partition));
    else setup->partition = handle_retain(solver->host_partition);
  }
  if (setup->shapes.decomposition && setup->shapes.sharing == sharing) return STBDDC_OK;
  free_shapes(setup);
  return shapes_create(&setup->partition->decomposition, sharing, &setup->shapes);
}

static stbddc_status update_system(stbddc_solver *solver, const Request *request)
{
  Setup *setup = &solver->setup;
  const bool varies = solver->op->stiffness.dependence != STBDDC_CONSTANT;
  const Scheme scheme = request->dt > 0 ? scheme_from_options(&solver->options) : scheme_radau(0);
  if (setup->stages.count != scheme.stages) {
    free_stages(setup);
    TRY(stages_create(&setup->shapes, scheme.stages, &setup->stages));
  }
  if (setup->system.shapes && setup->matrix_version == solver->op->matrix_version && setup->dt == request->dt &&
      setup->system.scheme.theta == scheme.theta && !varies)
    return STBDDC_OK;
  free_system(setup);
  setup->matrix_version = solver->op->matrix_version;
  setup->dt = request->dt;
  const Window first = {solver->step, request->steps, solver->time, request->dt};
  setup->system = system_start(&setup->stages, scheme);
  return system_assemble(&setup->system, solver->op, &first);
}

/* Of all options but those that only steer the iteration. */
static uint64_t hash_options(const Options *options)
{
  uint64_t hash = 0;
  for (OptionId id = 0; id < OPTION_COUNT; id++) {
    const double value = option_real(options, id);
    if (id != OPTION_RTOL && id != OPTION_RTOL_REFERENCE && id != OPTION_MAX_ITERATIONS && id != OPTION_RESTART &&
        id != OPTION_ITERATION)
      hash = hash_bytes(hash, &value, sizeof value);
  }
  return hash;
}

static stbddc_status allocate_vectors(const stbddc_mesh *mesh, Setup *setup)
{
  const Decomposition *dec = setup->system.decomposition;
  const Slabs *slabs = &setup->system.slabs;
  Runtime *rt = dec->grid->rt;
  ALLOCATE(rt, setup->load, system_length(&setup->system));
  ALLOCATE(rt, setup->solution, dec->total * slabs_row_width(slabs));
  ALLOCATE(rt, setup->initial, dec->total);
  ALLOCATE(rt, setup->step_values, setup->shapes.decomposition->total);
  ALLOCATE(rt, setup->by_mesh_dof, mesh->dof_count);
  ALLOCATE(rt, setup->nodal, mesh->entry_count);
  ALLOCATE(rt, setup->squares, (int64_t)slabs->count * slabs->length + rt->threads * slabs_row_width(slabs));
  return grid_checkpoint(dec->grid);
}

static stbddc_status check_window_fits(const Decomposition *dec, const Plan *plan)
{
  const Grid *grid = dec->grid;
  REQUIRE(grid->rt, plan->window < INT_MAX / 2, STBDDC_ERROR_LIMIT, "a window has at most %d steps; set a shorter one",
          INT_MAX / 2 - 1);
  const Slabs slabs = slabs_create(grid, plan->window, plan->most_slabs);
  const double bytes = 2.0 * sizeof(double) * (dec->total + 1.0) * (double)slabs_row_width(&slabs);
  REQUIRE(grid->rt, bytes <= (double)memory_available(), STBDDC_ERROR_MEMORY,
          "a window of %lld steps needs over %.0f MB on rank %d, which has %.0f MB; set a shorter window",
          (long long)plan->window, bytes / 1e6, grid->rank, (double)memory_available() / 1e6);
  return STBDDC_OK;
}

static stbddc_status update_method(stbddc_solver *solver, const Request *request)
{
  Setup *setup = &solver->setup;
  const Grid *grid = handle_grid(solver);
  TRY(grid_checkpoint(grid));
  const Plan plan = plan_windows(solver, request);
  const uint64_t hash = hash_options(&solver->options) + (uint64_t)grid->rt->threads;
  const bool same = setup->method && hash == setup->options_hash && !strcmp(plan.method, setup->plan.method) &&
                    plan.window == setup->plan.window && plan.most_slabs == setup->plan.most_slabs;
  if (!comm_any(grid->world, !same)) return STBDDC_OK;

  free_method(setup);
  setup->plan = plan;
  setup->options_hash = hash;
  TRY(check_window_fits(setup->system.decomposition, &plan));
  TRY(system_set_slabs(&setup->system, slabs_create(grid, plan.window, plan.most_slabs)));
  runtime_log(grid->rt, "%s: %lld subdomains, windows of %lld steps in %d slabs, %d threads, %s kernels", plan.method,
              (long long)setup->system.decomposition->all_subdomains, (long long)plan.window, setup->system.slabs.count,
              grid->rt->threads, lanes_isa_name(grid->rt->isa));
  MethodFacts facts = {0};
  setup->method = method_find(plan.method);
  TRY(setup->method->create(&setup->system, &solver->options, &facts, &setup->preconditioner));
  solver->statistics.seconds[PHASE_FACTOR] += facts.factor_seconds;
  solver->statistics.seconds[PHASE_COARSE] += facts.coarse_seconds;
  setup->facts = facts;
  return allocate_vectors(solver->op->mesh, setup);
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
  if (!status) status = grid_agree(grid, update_method(solver, request));
  if (status) free_stages(setup);
  count_seconds(solver, PHASE_SETUP, start);
  return status;
}
