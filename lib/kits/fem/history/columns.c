/* Makes a history, chooses what it records, and reads its values. */
#include "kits/fem/history/record.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

static void drop_last_flow(stbddc_fem_history *history)
{
  FemFlow *flow = &history->flows.at[--history->flows.count];
  free(flow->group);
  fem_meter_free(&flow->meter);
}

static void drop_balance(stbddc_fem_history *history)
{
  for (int term = 0; term < BALANCE_TERMS; term++) fem_meter_free(&history->balance[term].meter);
  memset(history->balance, 0, sizeof history->balance);
}

static void free_members(void *handle)
{
  stbddc_fem_history *history = handle;
  for (int64_t s = 0; s < history->sensors.count; s++) free(history->sensors.at[s].name);
  while (history->flows.count) drop_last_flow(history);
  drop_balance(history);
  fem_csv_free(&history->csv);
  void *arrays[] = {history->sensors.at, history->flows.at, history->state, history->u, history->work, history->row};
  for (int i = 0; i < COUNT_OF(arrays); i++) free(arrays[i]);
  fem_release(history->problem);
}

static stbddc_status prepare(stbddc_fem_history *history, stbddc_fem_problem *problem)
{
  stbddc_context *context = history->csv.context = history->handle.context;
  history->problem = fem_retain(problem);
  TRY(fem_require_solver(problem, "a history can be made"));
  REQUIRE(context, !problem->mesh->labels, STBDDC_ERROR_UNSUPPORTED,
          "a history needs the whole mesh on every rank; make it with stbddc_fem_mesh_create_box_whole or "
          "stbddc_fem_mesh_read_gmsh");
  ALLOCATE(context, history->state, problem->mesh->node_count);
  ALLOCATE(context, history->u, problem->mesh->node_count);
  ALLOCATE(context, history->work, problem->mesh->node_count);
  return STBDDC_OK;
}

stbddc_status stbddc_fem_history_create(stbddc_fem_problem *problem, stbddc_fem_history **history)
{
  if (history) *history = NULL;
  if (!fem_is(problem, FEM_PROBLEM)) return STBDDC_ERROR_ARGUMENT;
  stbddc_fem_history *made = fem_handle_create(problem->handle.context, FEM_HISTORY, sizeof *made, free_members);
  return fem_hand_over(problem->handle.context, made ? prepare(made, problem) : STBDDC_ERROR_MEMORY, made, history);
}

stbddc_status stbddc_fem_history_destroy(stbddc_fem_history **history)
{
  return fem_destroy(history, FEM_HISTORY);
}

/* ---- Adding ---- */

static const FemSensor *find_sensor(const stbddc_fem_history *history, const char *name)
{
  for (int64_t s = 0; s < history->sensors.count; s++)
    if (!strcmp(history->sensors.at[s].name, name)) return &history->sensors.at[s];
  return NULL;
}

static const FemFlow *find_flow(const stbddc_fem_history *history, const char *group)
{
  for (int64_t f = 0; f < history->flows.count; f++)
    if (!strcmp(history->flows.at[f].group, group)) return &history->flows.at[f];
  return NULL;
}

static stbddc_status require_open(const stbddc_fem_history *history)
{
  REQUIRE(history->handle.context, !history->has_started, STBDDC_ERROR_ORDER,
          "nothing can be added to a history that has started");
  return STBDDC_OK;
}

static stbddc_status check_name(const stbddc_fem_history *history, const char *what, const char *name)
{
  bool is_text = name && *name && strlen(name) < GROUP_NAME_SIZE;
  for (const char *c = name; is_text && *c; c++) is_text = (unsigned char)*c >= ' ';
  REQUIRE(history->handle.context, is_text, STBDDC_ERROR_ARGUMENT,
          "the name of %s must be 1 to %d bytes without control characters", what, GROUP_NAME_SIZE - 1);
  return require_open(history);
}

static bool names_another_column(const char *name)
{
  for (int term = 0; term <= BALANCE_TERMS; term++)
    if (!strcmp(name, fem_balance_names[term].column)) return true;
  return !strcmp(name, "time") || !strncmp(name, FLUX_PREFIX, strlen(FLUX_PREFIX));
}

static stbddc_status append_sensor(stbddc_fem_history *history, const char *name, const double *point)
{
  stbddc_context *context = history->handle.context;
  FemSensor sensor = {0};
  TRY(check_name(history, "a probe", name));
  REQUIRE(context, !find_sensor(history, name), STBDDC_ERROR_ARGUMENT, "two probes are called \"%s\"", name);
  REQUIRE(context, !names_another_column(name), STBDDC_ERROR_ARGUMENT,
          "a probe cannot be called \"%s\", as the history's other columns are", name);
  REQUIRE(context, point && isfinite(point[0] + point[1] + point[2]), STBDDC_ERROR_ARGUMENT,
          "the probe \"%s\" has no finite position", name);
  TRY(fem_probe_create(history->problem->mesh, name, point, &sensor.probe));
  APPEND(context, history->sensors, sensor);
  char *copy = history->sensors.at[history->sensors.count - 1].name = fem_copy_text(context, name, strlen(name));
  return copy ? STBDDC_OK : STBDDC_ERROR_MEMORY;
}

stbddc_status stbddc_fem_history_add_probe(stbddc_fem_history *history, const char *name, const double *point)
{
  if (!fem_is(history, FEM_HISTORY)) return STBDDC_ERROR_ARGUMENT;
  const int64_t before = history->sensors.count;
  const stbddc_status status = fem_agree(history->handle.context, append_sensor(history, name, point));
  if (status && history->sensors.count > before) free(history->sensors.at[--history->sensors.count].name);
  return status;
}

static stbddc_status append_flow(stbddc_fem_history *history, const char *group)
{
  stbddc_context *context = history->handle.context;
  TRY(check_name(history, "a flux's group", group));
  REQUIRE(context, !find_flow(history, group), STBDDC_ERROR_ARGUMENT, "the flux through \"%s\" is asked for twice",
          group);
  APPEND(context, history->flows, ((FemFlow){.group = NULL}));
  FemFlow *flow = &history->flows.at[history->flows.count - 1];
  flow->group = fem_copy_text(context, group, strlen(group));
  return flow->group ? fem_meter_of_group(history->problem, group, &flow->meter) : STBDDC_ERROR_MEMORY;
}

stbddc_status stbddc_fem_history_add_flux(stbddc_fem_history *history, const char *group)
{
  if (!fem_is(history, FEM_HISTORY)) return STBDDC_ERROR_ARGUMENT;
  const int64_t before = history->flows.count;
  const stbddc_status status = fem_agree(history->handle.context, append_flow(history, group));
  if (status && history->flows.count > before) drop_last_flow(history);
  return status;
}

static stbddc_status make_balance(stbddc_fem_history *history)
{
  TRY(require_open(history));
  for (int term = 0; !history->has_balance && term < BALANCE_TERMS; term++)
    TRY(fem_meter_of_balance(history->problem, term, &history->balance[term].meter));
  return STBDDC_OK;
}

stbddc_status stbddc_fem_history_add_balance(stbddc_fem_history *history)
{
  if (!fem_is(history, FEM_HISTORY)) return STBDDC_ERROR_ARGUMENT;
  const stbddc_status status = fem_agree(history->handle.context, make_balance(history));
  if (!status) history->has_balance = true;
  if (!history->has_balance) drop_balance(history);
  return status;
}

/* ---- Reading ---- */

static stbddc_status get_named(const stbddc_fem_history *history, const char *key, const char *name, double *value)
{
  const FemSensor *sensor = strcmp(key, "probe") ? NULL : find_sensor(history, name);
  const FemFlow *flow = strcmp(key, "flux") && strcmp(key, "heat") ? NULL : find_flow(history, name);
  REQUIRE(history->handle.context, sensor || flow, STBDDC_ERROR_ARGUMENT, "the history has no %.80s called \"%.100s\"",
          key, name);
  *value = sensor ? fem_probe_read(&sensor->probe, history->u) : strcmp(key, "flux") ? flow->heat : flow->rate;
  return STBDDC_OK;
}

stbddc_status stbddc_fem_history_get_value(const stbddc_fem_history *history, const char *key, const char *name,
                                           double *value)
{
  if (!fem_is(history, FEM_HISTORY)) return STBDDC_ERROR_ARGUMENT;
  stbddc_context *context = history->handle.context;
  REQUIRE(context, key && value, STBDDC_ERROR_ARGUMENT, "the key or the place for its value is NULL");
  REQUIRE(context, history->has_started, STBDDC_ERROR_ORDER, "a history has values only once it has started");
  if (name) return get_named(history, key, name, value);
  int term = 0;
  while (term <= BALANCE_TERMS && strcmp(key, fem_balance_names[term].key)) term++;
  const bool is_of_balance = term <= BALANCE_TERMS;
  REQUIRE(context, is_of_balance || !strcmp(key, "step_size"), STBDDC_ERROR_ARGUMENT,
          "without a name, a history has stored, source, boundary, imbalance and step_size, but no \"%.80s\"", key);
  REQUIRE(context, !is_of_balance || history->has_balance, STBDDC_ERROR_ORDER,
          "the history records no balance; add that before it starts");
  *value = is_of_balance ? fem_balance_value(history, term) : history->step_size;
  return STBDDC_OK;
}
