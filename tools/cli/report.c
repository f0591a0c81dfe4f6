#include "cli/report.h"

#include <math.h>
#include <stdarg.h>
#include <sys/resource.h>
#include <unistd.h>

enum { TEXT_SIZE = 64 };

static int show_progress(void *user, int64_t first_step, int64_t iteration, double residual)
{
  const double seconds_between_lines = 0.25, now = MPI_Wtime();
  Progress *progress = user;
  if (now - progress->last_shown < seconds_between_lines) return 0;
  progress->last_shown = now;
  progress->on_screen = true;
  fprintf(stderr, "\rstbddc: ");
  if (progress->steps)
    fprintf(stderr, "%lld of %lld steps done, ", (long long)first_step - 1, (long long)progress->steps);
  fprintf(stderr, "iteration %lld, residual %.1e\033[K", (long long)iteration, residual);
  return 0;
}

static int stay_silent(void *user, int64_t first_step, int64_t iteration, double residual)
{
  (void)user, (void)first_step, (void)iteration, (void)residual;
  return 0;
}

int progress_attach(Program *program, stbddc_solver *solver, int64_t steps, Progress *progress)
{
  *progress = (Progress){.steps = steps, .last_shown = MPI_Wtime()};
  const bool shows = program->rank == 0 && isatty(STDERR_FILENO);
  return program_check(program, stbddc_solver_set_monitor(solver, shows ? show_progress : stay_silent, progress));
}

void progress_clear(Progress *progress)
{
  if (progress->on_screen) fprintf(stderr, "\r\033[K");
  progress->on_screen = false;
}

double report_peak_megabytes(void)
{
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  double megabytes = (double)usage.ru_maxrss / 1024;
  MPI_Allreduce(MPI_IN_PLACE, &megabytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return megabytes;
}

static long long integer_of(const stbddc_solver *solver, const char *key)
{
  int64_t value = 0;
  stbddc_solver_get_integer(solver, key, &value);
  return value;
}

static double real_of(const stbddc_solver *solver, const char *key)
{
  double value = NAN;
  stbddc_solver_get_real(solver, key, &value);
  return value;
}

static const char *text_of(const stbddc_solver *solver, const char *key, char text[TEXT_SIZE])
{
  text[0] = 0;
  stbddc_solver_get_text(solver, key, text, TEXT_SIZE);
  return text;
}

void report_solver_json(Json *json, const Program *program, const stbddc_solver *solver, double peak_mb)
{
  static const char *const texts[] = {"method", "stop_reason", "kernels"};
  static const char *const integers[] = {
      "unknowns",      "steps",           "iterations", "max_iterations",       "windows", "window", "slabs",
      "subdomains",    "coarse_unknowns", "levels",     "nonlinear_iterations", "retries", "setups", "threads",
      "rejected_steps"};
  static const char *const reals[] = {"residual",    "error_estimate", "setup_s",  "solve_s",
                                      "partition_s", "assembly_s",     "factor_s", "coarse_setup_s",
                                      "load_s",      "iterate_s",      "output_s", "callback_s"};
  char text[TEXT_SIZE];
  json_boolean(json, "converged", integer_of(solver, "converged"));
  for (int i = 0; i < COUNT_OF(texts); i++) json_text(json, texts[i], text_of(solver, texts[i], text));
  for (int i = 0; i < COUNT_OF(integers); i++) json_integer(json, integers[i], integer_of(solver, integers[i]));
  int time_ranks = 1;
  stbddc_context_get_grid(program->context, NULL, NULL, NULL, &time_ranks);
  json_integer(json, "ranks", program->ranks);
  json_integer(json, "time_ranks", time_ranks);
  for (int i = 0; i < COUNT_OF(reals); i++) json_real(json, reals[i], real_of(solver, reals[i]));
  json_real(json, "peak_mb", peak_mb);
}

void report_solver_summary(const Program *program, const stbddc_solver *solver, double peak_mb)
{
  char text[TEXT_SIZE], in_time[2 * TEXT_SIZE] = "";
  const long long subdomains = integer_of(solver, "subdomains"), slabs = integer_of(solver, "slabs"),
                  windows = integer_of(solver, "windows"), threads = integer_of(solver, "threads"),
                  iterations = integer_of(solver, "iterations");
  if (slabs > 1 || windows > 1)
    snprintf(in_time, sizeof in_time, ", %lld window%s of %lld slab%s", windows, plural(windows), slabs, plural(slabs));
  report_line("method", "%s on %lld unknowns, %lld subdomain%s%s", text_of(solver, "method", text),
              integer_of(solver, "unknowns"), subdomains, plural(subdomains), in_time);
  const long long nonlinear = integer_of(solver, "nonlinear_iterations");
  if (nonlinear) report_line("nonlinear", "%lld iteration%s", nonlinear, plural(nonlinear));
  report_line("result", "%s after %lld iteration%s, residual %.1e, estimated error %.1e",
              text_of(solver, "stop_reason", text), iterations, plural(iterations), real_of(solver, "residual"),
              real_of(solver, "error_estimate"));
  report_line("cost", "%.3g s set-up, %.3g s solve, %.0f MB, on %d rank%s of %lld thread%s", real_of(solver, "setup_s"),
              real_of(solver, "solve_s"), peak_mb, program->ranks, plural(program->ranks), threads, plural(threads));
}

void report_line(const char *label, const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  printf("%-10s", label);
  vprintf(format, arguments);
  printf("\n");
  va_end(arguments);
}

const char *plural(int64_t count)
{
  return count == 1 ? "" : "s";
}
