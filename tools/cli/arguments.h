/* Command-line flags, read and explained from one table. */
#ifndef STBDDC_TOOLS_ARGUMENTS_H
#define STBDDC_TOOLS_ARGUMENTS_H

#include "cli/program.h"

enum { LIST_LIMIT = 1000 };

/* The values of a flag that may be repeated. They point into argv. */
typedef struct {
  int count;
  const char *items[LIST_LIMIT];
} TextList;

/* A flag sets exactly one of the targets, and leaves it alone if it is not given. A row with only `help` is a heading.
 * A value follows its flag after a space or "=". */
typedef struct {
  const char *name, *value, *help; /* "--dt", "DT", "the step size"; a newline in `help` continues below */
  bool *on;                        /* takes no value */
  const char **text;
  int64_t *count; /* an integer from 1 */
  double *real;   /* finite and positive */
  TextList *list;
  bool *is_auto; /* beside `count`, if the value may also be the word "auto" */
} Flag;

int arguments_parse(Program *program, const Flag *flags, int flag_count, int argc, char **argv);

/* Whether --help or -h is among the arguments. */
bool arguments_ask_for_help(int argc, char **argv);

/* Prints `introduction`, the flags, and the keys that --set takes, on the first rank. */
void arguments_print_help(const Program *program, const char *introduction, const Flag *flags, int flag_count);

/* Read one to three values joined by "x", such as 240x240, and how many there are. */
int arguments_read_counts(Program *program, const char *flag, const char *text, int64_t values[3], int *count);
int arguments_read_reals(Program *program, const char *flag, const char *text, double values[3], int *count);

/* Reads up to `most` finite numbers with commas between them. Returns how many, or 0 if the text is anything else. */
int arguments_read_list(const char *text, int most, double *values);

typedef struct {
  char key[128];
  const char *value; /* points into the text */
} Setting;

/* Splits one KEY=VALUE of --set. */
int arguments_read_setting(Program *program, const char *text, Setting *setting);

/* Gives the solver each KEY=VALUE of --set. */
int arguments_set_options(Program *program, const TextList *settings, stbddc_solver *solver);

#endif
