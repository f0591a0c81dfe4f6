#include "solve/results.h"

#include "cli/report.h"

#include <math.h>

typedef struct {
  double time, min, max, sum, integral, error, peak_mb;
} Results;

static int measure(Program *program, const Request *request, const Model *model, const double *u, Results *results)
{
  const char *const keys[] = {"min", "max", "sum", "integral", "l2_error"};
  double *const values[] = {&results->min, &results->max, &results->sum, &results->integral, &results->error};
  const int64_t length = model_mesh_integer(model, "length");
  for (int i = 0; i < COUNT_OF(keys) - !request->exact.count; i++)
    CALL(program, stbddc_fem_problem_measure(model->problem, keys[i], results->time, length, u, values[i]));
  results->peak_mb = report_peak_megabytes();
  return EXIT_SOLVED;
}

static double value_of(const Recorder *recorder, const char *key, const char *name)
{
  double value = NAN;
  stbddc_fem_history_get_value(recorder->history, key, name, &value);
  return value;
}

static const char *probe_name(const Request *request, int index, char name[NAME_SIZE])
{
  request_read_probe(request->probes.items[index], name, (double[3]){0});
  return name;
}

static void print_groups_json(Json *json, const Recorder *recorder, const char *title, const char *key)
{
  const TextList *groups = &recorder->request->fluxes;
  Json inner = json_open(json, title);
  for (int i = 0; i < groups->count; i++)
    json_real(&inner, groups->items[i], value_of(recorder, key, groups->items[i]));
  json_close(&inner);
}

static void print_history_json(Json *json, const Recorder *recorder)
{
  static const char *const of_balance[] = {"stored", "source", "boundary", "imbalance"};
  const Request *request = recorder->request;
  if (request->probes.count) {
    char name[NAME_SIZE];
    Json probes = json_open(json, "probes");
    for (int i = 0; i < request->probes.count; i++)
      json_real(&probes, name, value_of(recorder, "probe", probe_name(request, i, name)));
    json_close(&probes);
  }
  if (request->fluxes.count) print_groups_json(json, recorder, "fluxes", "flux");
  if (request->fluxes.count && !request->steady) print_groups_json(json, recorder, "heats", "heat");
  if (!request->balance) return;
  Json balance = json_open(json, "balance");
  for (int i = 0; i < COUNT_OF(of_balance); i++)
    json_real(&balance, of_balance[i], value_of(recorder, of_balance[i], NULL));
  json_close(&balance);
}

static void print_json(const Recorder *recorder, const Results *results)
{
  static const char *const of_mesh[] = {"dimension", "order", "cells", "nodes"};
  const Request *request = recorder->request;
  Json json = json_begin(stdout);
  report_solver_json(&json, recorder->program, recorder->model->solver, results->peak_mb);
  if (request->mesh) json_text(&json, "mesh", request->mesh);
  for (int i = 0; i < COUNT_OF(of_mesh); i++)
    json_integer(&json, of_mesh[i], model_mesh_integer(recorder->model, of_mesh[i]));
  if (request->restart) json_integer(&json, "restart_step", recorder->first_step);
  json_real(&json, "time", results->time);
  json_real(&json, "u_min", results->min);
  json_real(&json, "u_max", results->max);
  json_real(&json, "u_sum", results->sum);
  json_real(&json, "u_integral", results->integral);
  if (request->exact.count) json_real(&json, "l2_error", results->error);
  print_history_json(&json, recorder);
  json_end(&json);
}

static void print_steps(const Recorder *recorder)
{
  const Request *request = recorder->request;
  int64_t steps = 0, rejected = 0;
  stbddc_solver_get_integer(recorder->model->solver, "steps", &steps);
  stbddc_solver_get_integer(recorder->model->solver, "rejected_steps", &rejected);
  if (request->restart)
    report_line("restart", "%s, from step %lld at t = %g", request->restart, (long long)recorder->first_step,
                recorder->first_time);
  if (request->steady) report_line("time", "steady");
  else if (request->steps)
    report_line("time", "%lld step%s of %g", (long long)request->steps, plural(request->steps), request->dt);
  else
    report_line("time", "%lld step%s under error control, and %lld rejected", (long long)steps, plural(steps),
                (long long)rejected);
}

static void print_history_summary(const Recorder *recorder)
{
  const Request *request = recorder->request;
  char name[NAME_SIZE];
  for (int i = 0; i < request->probes.count; i++)
    report_line("probe", "%s: %.7g", name, value_of(recorder, "probe", probe_name(request, i, name)));
  for (int i = 0; i < request->fluxes.count; i++) {
    const char *group = request->fluxes.items[i];
    char total[64] = "";
    if (!request->steady) snprintf(total, sizeof total, ", and %.7g over the run", value_of(recorder, "heat", group));
    report_line("flux", "%s: %.7g into the domain%s", group, value_of(recorder, "flux", group), total);
  }
  if (request->balance)
    report_line("balance", "%.7g stored = %.7g from sources + %.7g through the boundary, to %.1e",
                value_of(recorder, "stored", NULL), value_of(recorder, "source", NULL),
                value_of(recorder, "boundary", NULL), fabs(value_of(recorder, "imbalance", NULL)));
}

static void print_summary(const Recorder *recorder, const Results *results)
{
  const Request *request = recorder->request;
  const Model *model = recorder->model;
  const long long cells = model_mesh_integer(model, "cells");
  report_line("mesh", "%s: %lld cell%s of order %d in %dD, %lld nodes", request->mesh ? request->mesh : "box", cells,
              plural(cells), (int)model_mesh_integer(model, "order"), (int)model_mesh_integer(model, "dimension"),
              (long long)model_mesh_integer(model, "nodes"));
  print_steps(recorder);
  report_solver_summary(recorder->program, model->solver, results->peak_mb);
  char when[64] = "";
  if (!request->steady) snprintf(when, sizeof when, ", at t = %g", results->time);
  report_line("u", "from %.7g to %.7g, integral %.7g%s", results->min, results->max, results->integral, when);
  if (request->exact.count) report_line("error", "%.4e in the L2 norm", results->error);
  print_history_summary(recorder);
  if (recorder->has_written) report_line("output", "%s", request->output);
}

int results_print(const Recorder *recorder, double time)
{
  Results results = {.time = time};
  TRY(measure(recorder->program, recorder->request, recorder->model, recorder->u, &results));
  if (recorder->program->rank == 0) (recorder->request->json ? print_json : print_summary)(recorder, &results);
  return EXIT_SOLVED;
}
