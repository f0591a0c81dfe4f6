/* What a host sets on a problem, and the facts that it reads back. */
#include "base/index_map.h"
#include "comm/environment.h"
#include "kits/iga/problem.h"

/* Splines of high degree reach errors that the library's usual tolerance would hide. */
static const char DEFAULT_RTOL[] = "1e-10";

static stbddc_status begin_setter(stbddc_iga *iga)
{
  TRY(call_local(iga, HANDLE_IGA));
  REQUIRE(handle_runtime(iga), !iga->handle.context->busy, STBDDC_ERROR_ORDER,
          "a problem cannot be changed from inside a callback");
  return STBDDC_OK;
}

static stbddc_status set_function(Function *function, stbddc_iga_fn fn, void *user)
{
  function->fn = fn;
  function->user = user;
  return STBDDC_OK;
}

stbddc_status stbddc_iga_set_source(stbddc_iga *iga, stbddc_iga_fn fn, void *user)
{
  TRY(begin_setter(iga));
  return set_function(&iga->source, fn, user);
}

stbddc_status stbddc_iga_set_initial(stbddc_iga *iga, stbddc_iga_fn fn, void *user)
{
  TRY(begin_setter(iga));
  return set_function(&iga->initial, fn, user);
}

stbddc_status stbddc_iga_set_dirichlet(stbddc_iga *iga, stbddc_iga_fn fn, void *user)
{
  TRY(begin_setter(iga));
  return set_function(&iga->dirichlet, fn, user);
}

stbddc_status stbddc_iga_set_monitor(stbddc_iga *iga, stbddc_monitor_fn fn, void *user)
{
  TRY(begin_setter(iga));
  iga->monitor = fn;
  iga->monitor_user = user;
  return STBDDC_OK;
}

/* For a key that the table has. */
static stbddc_status require_own_key(Runtime *rt, const char *key)
{
  REQUIRE(rt, iga_takes_option(key), STBDDC_ERROR_OPTION,
          "option \"%s\" does not apply to splines; they take rtol, atol, rtol_norm, max_iterations, restart, threads "
          "and iga.*",
          key);
  return STBDDC_OK;
}

stbddc_status stbddc_iga_set_option(stbddc_iga *iga, const char *key, const char *value)
{
  TRY(begin_setter(iga));
  Options changed = iga->options;
  TRY(options_set(handle_runtime(iga), &changed, key, value));
  TRY(require_own_key(handle_runtime(iga), key));
  environment_apply(&iga->environment, &changed);
  iga->options = changed;
  return STBDDC_OK;
}

Options iga_effective_options(const stbddc_iga *iga)
{
  Options options = iga->options;
  if (!options.is_set[OPTION_RTOL]) options_set(handle_runtime(iga), &options, option_key(OPTION_RTOL), DEFAULT_RTOL);
  return options;
}

stbddc_status stbddc_iga_get_option(const stbddc_iga *iga, const char *key, char *value, int64_t size)
{
  TRY(call_local(iga, HANDLE_IGA));
  const Options options = iga_effective_options(iga);
  TRY(options_get_text(handle_runtime(iga), &options, key, value, size));
  return require_own_key(handle_runtime(iga), key);
}

double iga_delta(const stbddc_iga *iga)
{
  const Splines *splines = &iga->problem.splines;
  const double delta = option_real(&iga->options, OPTION_IGA_DELTA);
  const double duration = basis_end(&splines->axis[TIME]) - basis_start(&splines->axis[TIME]);
  return delta != AUTO ? delta
                       : option_real(&iga->options, OPTION_IGA_THETA) * duration * splines_cell_diameter(splines);
}

int iga_threads(const stbddc_iga *iga)
{
  return parallel_choose_threads(option_integer(&iga->options, OPTION_THREADS), handle_grid(iga)->cores);
}

Rule iga_data_rule(const stbddc_iga *iga)
{
  const int points = (int)option_integer(&iga->options, OPTION_IGA_QUADRATURE);
  return (Rule){RULE_GAUSS, points == AUTO ? 0 : points, .above_degree = 3, .block_points = CALLBACK_POINTS};
}

stbddc_status iga_require_same_settings(const stbddc_iga *iga)
{
  const Grid *grid = handle_grid(iga);
  uint64_t hash = iga->options.is_set[OPTION_RTOL];
  for (OptionId id = 0; id < OPTION_COUNT; id++)
    if (id != OPTION_THREADS) hash = hash_bytes(hash, &(double){option_real(&iga->options, id)}, sizeof(double));
  TRY(grid_require_same(grid, grid->world, hash, "an option"));
  TRY(grid_require_same(grid, grid->world, splines_hash(&iga->problem.splines), "the problem"));
  const uint64_t data = 4 * !iga->source.fn + 2 * !iga->initial.fn + !iga->dirichlet.fn;
  return grid_require_same(grid, grid->world, data, "which of the source, initial and Dirichlet values are set");
}

/* Finds a key among names, for a getter whose result goes to `place`. */
static stbddc_status find_fact(const stbddc_iga *iga, const char *key, const void *place, const char *const *names,
                               int count, int *index)
{
  Runtime *rt = handle_runtime(iga);
  REQUIRE(rt, key && place, STBDDC_ERROR_ARGUMENT, "the key of a fact, or the place for it, is NULL");
  for (*index = 0; *index < count; ++*index)
    if (!strcmp(key, names[*index])) return STBDDC_OK;
  return FAIL(rt, STBDDC_ERROR_ARGUMENT, "a spline problem has no fact \"%.80s\" of this type", key);
}

stbddc_status stbddc_iga_get_integer(const stbddc_iga *iga, const char *key, int64_t *value)
{
  static const char *const names[] = {"dimension", "state_length", "coefficients", "unknowns",
                                      "threads",   "iterations",   "converged"};
  int index;
  TRY(call_local(iga, HANDLE_IGA));
  TRY(find_fact(iga, key, value, names, COUNT_OF(names), &index));
  const Discretisation *problem = &iga->problem;
  const int64_t layers = problem->layers.count;
  const int64_t values[COUNT_OF(names)] = {problem->splines.dimension,
                                           problem->layers.size,
                                           problem->layers.size * layers,
                                           problem->free_count * (layers - 1),
                                           iga->u ? iga->outcome.threads : iga_threads(iga),
                                           iga->outcome.iterations,
                                           iga->outcome.reason == STOP_CONVERGED};
  *value = values[index];
  return STBDDC_OK;
}

stbddc_status stbddc_iga_get_real(const stbddc_iga *iga, const char *key, double *value)
{
  static const char *const names[] = {"delta", "residual", "error_estimate", "setup_s", "load_s", "solve_s"};
  int index;
  TRY(call_local(iga, HANDLE_IGA));
  TRY(find_fact(iga, key, value, names, COUNT_OF(names), &index));
  const Outcome *outcome = &iga->outcome;
  const double values[COUNT_OF(names)] = {iga->u ? iga->system.delta : iga_delta(iga),
                                          outcome->residual,
                                          outcome->error_estimate,
                                          outcome->setup_s,
                                          outcome->load_s,
                                          outcome->solve_s};
  *value = values[index];
  return STBDDC_OK;
}

stbddc_status stbddc_iga_get_text(const stbddc_iga *iga, const char *key, char *text, int64_t size)
{
  static const char *const names[] = {"method", "stop_reason"};
  static const char *const methods[] = {
      [DOMAIN_BOX] = "direct", [DOMAIN_FIXED] = "gmres", [DOMAIN_MOVING] = "gmres", [DOMAIN_MATRICES] = "qz"};
  int index;
  TRY(call_local(iga, HANDLE_IGA));
  TRY(find_fact(iga, key, size > 0 ? text : NULL, names, COUNT_OF(names), &index));
  return text_copy(index == 0 ? methods[iga->problem.domain] : stop_reason_name(iga->outcome.reason), text, size);
}
