#include "solve/results.h"

#include "cli/report.h"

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

static void print_json(const Program *program, const Request *request, const Model *model, const Results *results)
{
  static const char *const of_mesh[] = {"dimension", "order", "cells", "nodes"};
  Json json = json_begin(stdout);
  report_solver_json(&json, program, model->solver, results->peak_mb);
  if (request->mesh) json_text(&json, "mesh", request->mesh);
  for (int i = 0; i < COUNT_OF(of_mesh); i++) json_integer(&json, of_mesh[i], model_mesh_integer(model, of_mesh[i]));
  json_real(&json, "time", results->time);
  json_real(&json, "u_min", results->min);
  json_real(&json, "u_max", results->max);
  json_real(&json, "u_sum", results->sum);
  json_real(&json, "u_integral", results->integral);
  if (request->exact.count) json_real(&json, "l2_error", results->error);
  json_end(&json);
}

static void print_summary(const Program *program, const Request *request, const Model *model, const Results *results)
{
  const long long cells = model_mesh_integer(model, "cells");
  report_line("mesh", "%s: %lld cell%s of order %d in %dD, %lld nodes", request->mesh ? request->mesh : "box", cells,
              plural(cells), (int)model_mesh_integer(model, "order"), (int)model_mesh_integer(model, "dimension"),
              (long long)model_mesh_integer(model, "nodes"));
  if (request->steady) report_line("time", "steady");
  else report_line("time", "%lld step%s of %g", (long long)request->steps, plural(request->steps), request->dt);
  report_solver_summary(program, model->solver, results->peak_mb);
  char when[64] = "";
  if (!request->steady) snprintf(when, sizeof when, ", at t = %g", results->time);
  report_line("u", "from %.7g to %.7g, integral %.7g%s", results->min, results->max, results->integral, when);
  if (request->exact.count) report_line("error", "%.4e in the L2 norm", results->error);
}

int results_print(Program *program, const Request *request, const Model *model, double time, const double *u)
{
  Results results = {.time = time};
  TRY(measure(program, request, model, u, &results));
  if (program->rank == 0) (request->json ? print_json : print_summary)(program, request, model, &results);
  return EXIT_SOLVED;
}
