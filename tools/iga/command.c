/* stbddc iga: the heat equation on splines. */
#include "cli/report.h"
#include "iga/field.h"
#include "iga/frames.h"

#include <math.h>

enum { MAP, SOURCE, INITIAL, DIRICHLET, EXACT, EXACT_GRADIENT, EXACT_DT, FIELD_COUNT };

typedef struct {
  Program *program;
  SplineRequest request;
  Field fields[FIELD_COUNT];
  stbddc_iga_map *map;
  stbddc_iga *iga;
  Frames frames;
  double l2_error, h_error; /* NaN unless asked for */
} Run;

static long long integer_fact(const Run *run, const char *key)
{
  int64_t value = 0;
  stbddc_iga_get_integer(run->iga, key, &value);
  return value;
}

static double real_fact(const Run *run, const char *key)
{
  double value = NAN;
  stbddc_iga_get_real(run->iga, key, &value);
  return value;
}

static int create_map(Run *run)
{
  Program *program = run->program;
  SplineRequest *request = &run->request;
  const int dimension = request->dimension;
  if (!request->map)
    return program_check(
        program, stbddc_iga_map_create_box(program->context, dimension, (double[4]){0}, request->upper, &run->map));
  Field *field = &run->fields[MAP];
  TRY(program_agree(program, field_create(program, "--map", request->map, dimension, 1, field)));
  int32_t degrees[4];
  int64_t spans[4];
  for (int k = 0; k <= dimension; k++) {
    const bool is_constant = k == dimension && !expression_varies_in_time(field->copies[0]);
    degrees[k] = is_constant ? 0 : request->degree;
    spans[k] = is_constant ? 1 : request->spans[k];
  }
  return program_check(program, stbddc_iga_map_create_from_function(program->context, dimension, degrees, spans, 0,
                                                                    request->upper[dimension], field_callback, field,
                                                                    &run->map));
}

static int set_data(Run *run)
{
  Program *program = run->program;
  const SplineRequest *r = &run->request;
  Field *fields = run->fields;
  for (int i = 0; i < r->settings.count; i++) {
    Setting setting;
    TRY(arguments_read_setting(program, r->settings.items[i], &setting));
    CALL(program, stbddc_iga_set_option(run->iga, setting.key, setting.value));
  }
  const int threads = (int)integer_fact(run, "threads");
  TRY(field_create(program, "--source", r->source, 1, threads, &fields[SOURCE]));
  TRY(field_create(program, "--initial", r->initial, 1, threads, &fields[INITIAL]));
  TRY(field_create(program, "--dirichlet", r->dirichlet, 1, threads, &fields[DIRICHLET]));
  TRY(field_create(program, "--exact", r->exact, 1, threads, &fields[EXACT]));
  TRY(field_create(program, "--exact-gradient", r->exact_gradient, r->dimension, threads, &fields[EXACT_GRADIENT]));
  TRY(field_create(program, "--exact-dt", r->exact_dt, 1, threads, &fields[EXACT_DT]));
  if (r->source) CALL(program, stbddc_iga_set_source(run->iga, field_callback, &fields[SOURCE]));
  if (r->initial) CALL(program, stbddc_iga_set_initial(run->iga, field_callback, &fields[INITIAL]));
  if (r->dirichlet) CALL(program, stbddc_iga_set_dirichlet(run->iga, field_callback, &fields[DIRICHLET]));
  return EXIT_SOLVED;
}

static int exact_values(void *fields, double time, int64_t count, int dimension, const double *points, double *values)
{
  return field_callback((Field *)fields + EXACT, time, count, dimension, points, values);
}

static int exact_derivatives(void *fields, double time, int64_t count, int dimension, const double *points,
                             double *values)
{
  field_evaluate((Field *)fields + EXACT_GRADIENT, time, count, dimension, points, dimension + 1, values);
  field_evaluate((Field *)fields + EXACT_DT, time, count, dimension, points, dimension + 1, values + dimension);
  return 0;
}

static void print_json(const Run *run, const char *method, const char *reason, double peak_mb)
{
  static const char *const integers[] = {"dimension", "unknowns", "coefficients", "iterations", "threads"};
  static const char *const reals[] = {"delta", "residual", "error_estimate", "setup_s", "load_s", "solve_s"};
  Json json = json_begin(stdout);
  json_boolean(&json, "converged", integer_fact(run, "converged"));
  json_text(&json, "method", method);
  json_text(&json, "stop_reason", reason);
  json_integer(&json, "degree", run->request.degree);
  for (int i = 0; i < COUNT_OF(integers); i++) json_integer(&json, integers[i], integer_fact(run, integers[i]));
  json_integer(&json, "ranks", run->program->ranks);
  for (int i = 0; i < COUNT_OF(reals); i++) json_real(&json, reals[i], real_fact(run, reals[i]));
  json_real(&json, "peak_mb", peak_mb);
  json_real(&json, "l2_error", run->l2_error);
  json_real(&json, "h_error", run->h_error);
  json_end(&json);
}

static void print_summary(const Run *run, const char *method, const char *reason, double peak_mb)
{
  const long long iterations = integer_fact(run, "iterations"), threads = integer_fact(run, "threads");
  report_line("method", "%s on %lld unknowns in space and time, of degree %d", method, integer_fact(run, "unknowns"),
              run->request.degree);
  report_line("result", "%s after %lld iteration%s, residual %.1e, estimated error %.1e", reason, iterations,
              plural(iterations), real_fact(run, "residual"), real_fact(run, "error_estimate"));
  if (!isnan(run->l2_error)) report_line("L2 error", "%.5e", run->l2_error);
  if (!isnan(run->h_error)) report_line("h error", "%.5e", run->h_error);
  report_line("cost", "%.3g s set-up, %.3g s load, %.3g s solve, %.0f MB, on %d rank%s of %lld thread%s",
              real_fact(run, "setup_s"), real_fact(run, "load_s"), real_fact(run, "solve_s"), peak_mb,
              run->program->ranks, plural(run->program->ranks), threads, plural(threads));
}

static void report(const Run *run)
{
  const double peak_mb = report_peak_megabytes();
  char method[32] = "", reason[32] = "";
  stbddc_iga_get_text(run->iga, "method", method, sizeof method);
  stbddc_iga_get_text(run->iga, "stop_reason", reason, sizeof reason);
  if (run->program->rank == 0) (run->request.json ? print_json : print_summary)(run, method, reason, peak_mb);
}

static int solve(Run *run)
{
  Program *program = run->program;
  const SplineRequest *request = &run->request;
  TRY(program_start(program, 1, false));
  TRY(create_map(run));
  CALL(program, stbddc_iga_create(run->map, request->degree, request->spans, &run->iga));
  TRY(program_agree(program, set_data(run)));
  if (request->output) TRY(frames_create(program, request, &run->frames));

  const stbddc_status status = stbddc_iga_solve(run->iga);
  const int exit_status = program_check(program, status);
  if (status == STBDDC_NOT_CONVERGED) report(run);
  TRY(exit_status);

  if (request->output) TRY(frames_write(program, request, run->map, run->iga, &run->frames));
  if (request->exact)
    CALL(program, stbddc_iga_compute_errors(run->iga, exact_values, exact_derivatives, run->fields, &run->l2_error,
                                            request->exact_dt ? &run->h_error : NULL));
  report(run);
  return EXIT_SOLVED;
}

int iga_command(Program *program, int argc, char **argv)
{
  Run run = {.program = program, .l2_error = NAN, .h_error = NAN};
  TRY(spline_request_read(program, argc, argv, &run.request));
  const int status = run.request.help ? EXIT_SOLVED : solve(&run);
  frames_destroy(&run.frames);
  stbddc_iga_destroy(&run.iga);
  stbddc_iga_map_destroy(&run.map);
  for (int i = 0; i < FIELD_COUNT; i++) field_destroy(&run.fields[i]);
  return status;
}
