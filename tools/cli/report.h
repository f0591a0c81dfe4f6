/* What a command says about a solve, while it runs and afterwards. */
#ifndef STBDDC_TOOLS_REPORT_H
#define STBDDC_TOOLS_REPORT_H

#include "cli/json.h"
#include "cli/program.h"

typedef struct {
  int64_t steps; /* 0 for a steady problem */
  double last_shown;
  bool on_screen;
} Progress;

/* Shows a line of progress during the solver's long solves, if stderr is a terminal. */
int progress_attach(Program *program, stbddc_solver *solver, int64_t steps, Progress *progress);
void progress_clear(Progress *progress);

/* Collective. The largest resident memory of each process, summed. */
double report_peak_megabytes(void);

/* The solver's facts about its latest solve, as JSON keys or as lines on stdout. */
void report_solver_json(Json *json, const Program *program, const stbddc_solver *solver, double peak_mb);
void report_solver_summary(const Program *program, const stbddc_solver *solver, double peak_mb);

/* Prints "label  text" on stdout, aligned with the lines of report_solver_summary. */
void report_line(const char *label, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* "s" unless the count is 1. */
const char *plural(int64_t count);

#endif
