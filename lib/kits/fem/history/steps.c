/* Starts a history, and records its steps. */
#include "kits/fem/history/restart.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The flows of the groups, and then those of the balance; NULL after the last. */
static FemFlow *flow_at(stbddc_fem_history *history, int64_t index)
{
  if (index < history->flows.count) return &history->flows.at[index];
  index -= history->flows.count;
  return history->has_balance && index < BALANCE_TERMS ? &history->balance[index] : NULL;
}

/* Reads each flow's `stage_rate`. */
static stbddc_status read_meters(stbddc_fem_history *history, double time, const double *u, const double *rate)
{
  FemFlow *flow;
  for (int64_t f = 0; (flow = flow_at(history, f)); f++)
    TRY(fem_meter_read(history->problem, &flow->meter, time, u, rate, &flow->stage_rate));
  return STBDDC_OK;
}

static void take_stages(stbddc_fem_history *history)
{
  FemFlow *flow;
  for (int64_t f = 0; (flow = flow_at(history, f)); f++)
    flow->rate = flow->stage_rate, flow->heat += flow->stage_heat, flow->stage_heat = 0;
  history->has_stage = false;
}

/* ---- The file ---- */

static stbddc_status name_columns(stbddc_fem_history *history)
{
  FemCsv *csv = &history->csv;
  csv->header.count = 0;
  TRY(fem_csv_add_column(csv, "", "time"));
  for (int64_t s = 0; s < history->sensors.count; s++) TRY(fem_csv_add_column(csv, "", history->sensors.at[s].name));
  for (int64_t f = 0; f < history->flows.count; f++)
    TRY(fem_csv_add_column(csv, FLUX_PREFIX, history->flows.at[f].group));
  for (int term = 0; history->has_balance && term <= BALANCE_TERMS; term++)
    TRY(fem_csv_add_column(csv, "", fem_balance_names[term].column));
  return STBDDC_OK;
}

static stbddc_status write_row(stbddc_fem_history *history)
{
  if (!history->csv.path) return STBDDC_OK;
  if (!history->row)
    ALLOCATE(history->handle.context, history->row,
             1 + history->sensors.count + history->flows.count + BALANCE_TERMS + 1);
  double *next = history->row;
  *next++ = history->time;
  for (int64_t s = 0; s < history->sensors.count; s++)
    *next++ = fem_probe_read(&history->sensors.at[s].probe, history->u);
  for (int64_t f = 0; f < history->flows.count; f++) *next++ = history->flows.at[f].rate;
  for (int term = 0; history->has_balance && term <= BALANCE_TERMS; term++) *next++ = fem_balance_value(history, term);
  return fem_csv_write_row(&history->csv, next - history->row, history->row);
}

static stbddc_status prepare_file(stbddc_fem_history *history, const char *path, bool continues)
{
  FemCsv *csv = &history->csv;
  free(csv->path), csv->path = NULL, csv->length = 0;
  if (!path || !fem_is_first_rank(csv->context)) return STBDDC_OK;
  TRY(fem_try_path(csv->context, path));
  csv->path = fem_copy_text(csv->context, path, strlen(path));
  if (!csv->path) return STBDDC_ERROR_MEMORY;
  TRY(name_columns(history));
  /* The file's times are rounded, and a spreadsheet may have rounded them further. */
  const double margin = 1e-14 * fabs(history->time) + 1e-4 * history->step_size;
  return continues ? fem_csv_resume(csv, history->time, margin) : STBDDC_OK;
}

/* ---- Starting ---- */

static stbddc_status begin(stbddc_fem_history *history, const stbddc_solver *solver, const char *path,
                           const char *checkpoint)
{
  const int64_t length = history->problem->mesh->node_count;
  REQUIRE(history->handle.context, !history->has_started, STBDDC_ERROR_ORDER, "a history can be started only once");
  REQUIRE(history->handle.context,
          !stbddc_solver_get_state(solver, &history->step, &history->time, length, history->state),
          STBDDC_ERROR_ARGUMENT, "a history starts from a solver of its own problem");
  if (checkpoint) TRY(fem_history_restore(history, checkpoint));
  TRY(stbddc_fem_problem_state_to_solution(history->problem, length, history->state, history->u));
  FemFlow *flow;
  for (int64_t f = 0; (flow = flow_at(history, f)); f++)
    TRY(fem_meter_read_at_start(history->problem, &flow->meter, history->time, history->u, &flow->rate));
  return prepare_file(history, path, checkpoint);
}

stbddc_status stbddc_fem_history_start(stbddc_fem_history *history, stbddc_solver *solver, const char *path,
                                       const char *checkpoint)
{
  if (!fem_is(history, FEM_HISTORY)) return STBDDC_ERROR_ARGUMENT;
  TRY(fem_agree(history->handle.context, begin(history, solver, path, checkpoint)));
  if (checkpoint)
    TRY(stbddc_solver_set_state(solver, history->step, history->time, history->problem->mesh->node_count,
                                history->state));
  history->has_started = true;
  return STBDDC_OK;
}

/* ---- Recording ---- */

static stbddc_status require_started(const stbddc_fem_history *history)
{
  if (!fem_is(history, FEM_HISTORY)) return STBDDC_ERROR_ARGUMENT;
  REQUIRE(history->handle.context, history->has_started, STBDDC_ERROR_ORDER, "the history has not been started");
  return STBDDC_OK;
}

/* Leaves u in the history's work vector. */
static stbddc_status convert(stbddc_fem_history *history, int64_t length, const double *state)
{
  TRY(require_started(history));
  REQUIRE(history->handle.context, !history->is_steady, STBDDC_ERROR_ORDER,
          "a history of a steady state takes nothing more");
  return stbddc_fem_problem_state_to_solution(history->problem, length, state, history->work);
}

static void keep_state(stbddc_fem_history *history, int64_t length, const double *state)
{
  memcpy(history->state, state, (size_t)length * sizeof *state);
  memcpy(history->u, history->work, (size_t)length * sizeof *state);
}

stbddc_status stbddc_fem_history_record_stage(stbddc_fem_history *history, double time, double weight, int64_t length,
                                              const double *state, const double *rate)
{
  TRY(convert(history, length, state));
  TRY(fem_require_nodal(history->problem->mesh, length, rate));
  /* A step that was not recorded to its end is taken again from its first stage. */
  const bool starts_anew = !history->has_stage || time <= history->stage_time;
  TRY(read_meters(history, time, history->work, rate));
  FemFlow *flow;
  for (int64_t f = 0; (flow = flow_at(history, f)); f++)
    flow->stage_heat = (starts_anew ? 0 : flow->stage_heat) + weight * flow->stage_rate;
  history->has_stage = true, history->stage_time = time;
  return STBDDC_OK;
}

stbddc_status stbddc_fem_history_record_step(stbddc_fem_history *history, int64_t step, double time, int64_t length,
                                             const double *state)
{
  TRY(convert(history, length, state));
  stbddc_context *context = history->handle.context;
  REQUIRE(context, step > history->step && time > history->time, STBDDC_ERROR_ORDER,
          "a history takes its steps in order, but step %lld at t = %g follows step %lld at t = %g", (long long)step,
          time, (long long)history->step, history->time);
  REQUIRE(context, history->has_stage || !flow_at(history, 0), STBDDC_ERROR_ORDER,
          "fluxes and the balance need each step's stages; pass on what stbddc_solver_set_stage_output gives");
  /* The first row has waited, so that a run that fails at once replaces no earlier file. */
  if (!history->csv.length) TRY(write_row(history));
  take_stages(history);
  keep_state(history, length, state);
  history->step_size = time - history->time, history->step = step, history->time = time;
  return write_row(history);
}

stbddc_status stbddc_fem_history_record_steady(stbddc_fem_history *history, int64_t length, const double *state)
{
  TRY(convert(history, length, state));
  TRY(read_meters(history, history->time, history->work, NULL));
  FemFlow *flow;
  for (int64_t f = 0; (flow = flow_at(history, f)); f++) flow->heat = flow->rate = flow->stage_rate;
  keep_state(history, length, state);
  history->is_steady = true;
  return write_row(history);
}

stbddc_status stbddc_fem_history_write_checkpoint(stbddc_fem_history *history, const char *path)
{
  TRY(require_started(history));
  REQUIRE(history->handle.context, path, STBDDC_ERROR_ARGUMENT, "the path of the checkpoint is NULL");
  return fem_is_first_rank(history->handle.context) ? fem_history_save(history, path) : STBDDC_OK;
}
