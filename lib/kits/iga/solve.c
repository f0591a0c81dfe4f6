/* The steps of a solve. */
#include "kits/iga/problem.h"

/* Collective. The seconds of the slowest rank since *start, which moves on to now. */
static stbddc_status lap(const Grid *grid, double *start, double *seconds)
{
  TRY(grid_checkpoint(grid));
  const double now = clock_seconds();
  *seconds = now - *start;
  *start = now;
  comm_max(grid->world, 1, seconds);
  return STBDDC_OK;
}

static stbddc_status set_up(stbddc_iga *iga)
{
  const Grid *grid = handle_grid(iga);
  IgaSystem *system = &iga->system;
  const double delta = iga_delta(iga);
  iga->outcome.threads = comm_max_integer(grid->world, grid->rt->threads);
  if (!comm_any(grid->world, !system->problem || system->delta != delta || system->threads != grid->rt->threads))
    return STBDDC_OK;
  iga_system_free(system);
  return iga_system_create(&iga->problem, delta, system);
}

static stbddc_status compute(stbddc_iga *iga)
{
  const Grid *grid = handle_grid(iga);
  const int64_t length = iga->problem.layers.length;
  double clock = clock_seconds();
  TRY(parallel_equip(grid->rt));
  TRY(iga_require_same_settings(iga));
  TRY(set_up(iga));
  TRY(lap(grid, &clock, &iga->outcome.setup_s));

  SCOPED double *load = NULL;
  ALLOCATE(grid->rt, iga->u, length);
  ALLOCATE(grid->rt, load, length);
  TRY(lifting_interpolate(iga, iga->u));
  TRY(load_integrate(iga, load));
  clear_fixed(&iga->problem, load);
  TRY(lap(grid, &clock, &iga->outcome.load_s));

  TRY(iteration_run(iga, load));
  return lap(grid, &clock, &iga->outcome.solve_s);
}

static stbddc_status solve(stbddc_iga *iga)
{
  SHIELD_HOST;
  Runtime *rt = handle_runtime(iga);
  const Outcome *outcome = &iga->outcome;
  const int threads = rt->threads;
  RELEASE(iga->u);
  iga->outcome = (Outcome){0};
  rt->threads = iga_threads(iga);
  const stbddc_status status = compute(iga);
  rt->threads = threads;
  if (status) {
    RELEASE(iga->u);
    iga->outcome.reason = STOP_ERROR;
    return status;
  }
  REQUIRE(rt, outcome->reason != STOP_CANCELLED, STBDDC_CANCELLED,
          "the monitor cancelled the solve after %lld iterations", (long long)outcome->iterations);
  const Options options = iga_effective_options(iga);
  REQUIRE(rt, outcome->reason == STOP_CONVERGED, STBDDC_NOT_CONVERGED,
          "not converged (%s): after %lld iterations the relative residual is %.2e, the estimated error %.2g, and rtol "
          "is %g",
          stop_reason_name(outcome->reason), (long long)outcome->iterations, outcome->residual, outcome->error_estimate,
          option_real(&options, OPTION_RTOL));
  return STBDDC_OK;
}

stbddc_status stbddc_iga_solve(stbddc_iga *iga)
{
  RETURN_HOLDING(iga, solve(iga));
}

stbddc_status iga_require_solution(const stbddc_iga *iga)
{
  REQUIRE(handle_runtime(iga), iga->u, STBDDC_ERROR_ORDER, "there is no solution to read: call stbddc_iga_solve first");
  return STBDDC_OK;
}
