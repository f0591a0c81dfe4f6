#include "driver/statistics.h"
#include "base/text.h"
#include <limits.h>

void statistics_share(stbddc_solver *solver)
{
  const Grid *grid = handle_grid(solver);
  const WindowSolver *window = solver->setup.window;
  Statistics *statistics = &solver->statistics;
  if (window) {
    statistics->unknowns = window->equations.layout.space->all_free;
    statistics->subdomains = window->equations.layout.space->all_subdomains;
    statistics->window = solver->setup.plan.window;
    statistics->slabs = window->equations.layout.slabs.count;
    statistics->coarse_unknowns = window->lagged.pair.preconditioner.facts.coarse_unknowns;
    statistics->levels = window->lagged.pair.preconditioner.facts.level_count;
    statistics->method = window->lagged.method->name;
  }
  if (statistics->ending != ENDING_EVENT) statistics->event = solver->op->mesh->index_base - 1;
  statistics->next_dt = solver->next_dt;
  for (int phase = 0; phase < PHASE_COUNT; phase++) statistics->seconds[phase] += grid->rt->seconds[phase];
  statistics->threads = comm_max_integer(grid->world, grid->rt->threads);
  statistics->isa = (Isa)-comm_max_integer(grid->world, -(int64_t)grid->rt->isa);
  statistics->memory_mb = 1e-6 * (double)comm_sum_integer(grid->world, grid->rt->bytes);
  statistics->peak_memory_mb = 1e-6 * (double)comm_sum_integer(grid->world, grid->rt->peak_bytes);
  comm_max(grid->world, PHASE_COUNT, statistics->seconds);
}

stbddc_status statistics_record_steps(stbddc_solver *solver, int64_t count, const double *residuals)
{
  const int64_t known = solver->statistics.steps;
  if (known + count > solver->residual_capacity) {
    SCOPED double *longer = NULL;
    ALLOCATE(handle_runtime(solver), longer, 2 * (known + count));
    if (known) memcpy(longer, solver->step_residuals, known * sizeof *longer);
    SWAP(solver->step_residuals, longer);
    solver->residual_capacity = 2 * (known + count);
  }
  memcpy(solver->step_residuals + known, residuals, count * sizeof *solver->step_residuals);
  return grid_checkpoint(handle_grid(solver));
}

typedef enum { FACT_INTEGER, FACT_REAL, FACT_TEXT } FactType;

static const struct {
  const char *key;
  FactType type;
  size_t offset;
} facts[] = {
    {"unknowns", FACT_INTEGER, offsetof(Statistics, unknowns)},
    {"steps", FACT_INTEGER, offsetof(Statistics, steps)},
    {"windows", FACT_INTEGER, offsetof(Statistics, windows)},
    {"window", FACT_INTEGER, offsetof(Statistics, window)},
    {"slabs", FACT_INTEGER, offsetof(Statistics, slabs)},
    {"subdomains", FACT_INTEGER, offsetof(Statistics, subdomains)},
    {"coarse_unknowns", FACT_INTEGER, offsetof(Statistics, coarse_unknowns)},
    {"levels", FACT_INTEGER, offsetof(Statistics, levels)},
    {"threads", FACT_INTEGER, offsetof(Statistics, threads)},
    {"iterations", FACT_INTEGER, offsetof(Statistics, iterations)},
    {"max_iterations", FACT_INTEGER, offsetof(Statistics, max_iterations)},
    {"nonlinear_iterations", FACT_INTEGER, offsetof(Statistics, nonlinear_iterations)},
    {"retries", FACT_INTEGER, offsetof(Statistics, retries)},
    {"setups", FACT_INTEGER, offsetof(Statistics, setups)},
    {"fallbacks", FACT_INTEGER, offsetof(Statistics, fallbacks)},
    {"rejected_steps", FACT_INTEGER, offsetof(Statistics, rejected_steps)},
    {"event", FACT_INTEGER, offsetof(Statistics, event)},
    {"converged", FACT_INTEGER, offsetof(Statistics, converged)},
    {"residual", FACT_REAL, offsetof(Statistics, residual)},
    {"error_estimate", FACT_REAL, offsetof(Statistics, error_estimate)},
    {"next_dt", FACT_REAL, offsetof(Statistics, next_dt)},
    {"memory_mb", FACT_REAL, offsetof(Statistics, memory_mb)},
    {"peak_memory_mb", FACT_REAL, offsetof(Statistics, peak_memory_mb)},
    {"setup_s", FACT_REAL, offsetof(Statistics, seconds[PHASE_SETUP])},
    {"partition_s", FACT_REAL, offsetof(Statistics, seconds[PHASE_PARTITION])},
    {"assembly_s", FACT_REAL, offsetof(Statistics, seconds[PHASE_ASSEMBLY])},
    {"factor_s", FACT_REAL, offsetof(Statistics, seconds[PHASE_FACTOR])},
    {"coarse_setup_s", FACT_REAL, offsetof(Statistics, seconds[PHASE_COARSE])},
    {"solve_s", FACT_REAL, offsetof(Statistics, seconds[PHASE_SOLVE])},
    {"load_s", FACT_REAL, offsetof(Statistics, seconds[PHASE_LOAD])},
    {"iterate_s", FACT_REAL, offsetof(Statistics, seconds[PHASE_ITERATE])},
    {"output_s", FACT_REAL, offsetof(Statistics, seconds[PHASE_OUTPUT])},
    {"callback_s", FACT_REAL, offsetof(Statistics, seconds[PHASE_CALLBACK])},
    {"method", FACT_TEXT, offsetof(Statistics, method)},
    {"kernels", FACT_TEXT, offsetof(Statistics, isa)},
    {"stop_reason", FACT_TEXT, offsetof(Statistics, stop_reason)},
};

static stbddc_status find_fact(const stbddc_solver *solver, const char *key, FactType type, const void *place,
                               const void **fact)
{
  static const char *const getters[] = {"integer", "real", "text"};
  TRY(call_local(solver, HANDLE_SOLVER));
  Runtime *rt = handle_runtime(solver);
  REQUIRE(rt, key && place, STBDDC_ERROR_ARGUMENT, "the key, or the place for its value, is NULL");
  int nearest = 0, least = INT_MAX;
  for (int i = 0; i < COUNT_OF(facts); i++) {
    const int distance = strcmp(facts[i].key, key) ? 1 + text_distance(facts[i].key, strlen(facts[i].key), key) : 0;
    if (distance < least) least = distance, nearest = i;
  }
  REQUIRE(rt, !least, STBDDC_ERROR_ARGUMENT, "unknown key \"%.80s\"; did you mean \"%s\"?", key, facts[nearest].key);
  REQUIRE(rt, facts[nearest].type == type, STBDDC_ERROR_ARGUMENT, "\"%s\" is read with stbddc_solver_get_%s", key,
          getters[facts[nearest].type]);
  *fact = (const char *)&solver->statistics + facts[nearest].offset;
  return STBDDC_OK;
}

stbddc_status stbddc_solver_get_integer(const stbddc_solver *solver, const char *key, int64_t *value)
{
  const void *fact;
  TRY(find_fact(solver, key, FACT_INTEGER, value, &fact));
  *value = *(const int64_t *)fact;
  return STBDDC_OK;
}

stbddc_status stbddc_solver_get_real(const stbddc_solver *solver, const char *key, double *value)
{
  const void *fact;
  TRY(find_fact(solver, key, FACT_REAL, value, &fact));
  *value = *(const double *)fact;
  return STBDDC_OK;
}

stbddc_status stbddc_solver_get_text(const stbddc_solver *solver, const char *key, char *text, int64_t size)
{
  const void *fact;
  TRY(find_fact(solver, key, FACT_TEXT, text, &fact));
  const Statistics *statistics = &solver->statistics;
  if (fact == &statistics->method) fact = statistics->method ? statistics->method : "";
  if (fact == &statistics->isa) fact = lanes_isa_name(statistics->isa);
  if (fact == &statistics->stop_reason)
    fact = statistics->ending == ENDING_EVENT     ? "event"
           : statistics->ending == ENDING_STOPPED ? "stopped"
                                                  : stop_reason_name(statistics->stop_reason);
  REQUIRE(handle_runtime(solver), !text_copy(fact, text, size), STBDDC_ERROR_ARGUMENT, "the buffer for \"%s\" is empty",
          key);
  return STBDDC_OK;
}

stbddc_status stbddc_solver_get_step_residuals(const stbddc_solver *solver, int64_t length, double *residuals)
{
  TRY(call_local(solver, HANDLE_SOLVER));
  REQUIRE(handle_runtime(solver), length == solver->statistics.steps, STBDDC_ERROR_ARGUMENT,
          "the length is %lld, but the latest solve converged %lld steps", (long long)length,
          (long long)solver->statistics.steps);
  REQUIRE(handle_runtime(solver), residuals || !length, STBDDC_ERROR_ARGUMENT, "the place for the residuals is NULL");
  for (int64_t i = 0; i < length; i++) residuals[i] = solver->step_residuals[i];
  return STBDDC_OK;
}
