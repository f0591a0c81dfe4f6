/* Reads the lines of the input as the arguments of "stbddc solve": the flags, the library's options, the expressions.
 */
#include "base/options.h"
#undef TRY
#undef COUNT_OF

#include "cli/expression.h"
#include "solve/request.h"
#include "target.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ARGUMENTS = 4 * LIST_LIMIT };

/* The real one comes with MPI, whose start would take most of each run. */
void program_record(Program *program, const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(program->message, sizeof program->message, format, arguments);
  va_end(arguments);
}

/* What an option accepts, it must give back as a text that it accepts too. */
static void try_setting(Options *options, const char *setting)
{
  Runtime rt = {0};
  char *key = strdup(setting), *equals = key ? strchr(key, '=') : NULL, text[64];
  if (equals) *equals = 0;
  if (options_set(&rt, options, key, equals ? equals + 1 : NULL)) {
    if (!rt.message[0]) abort();
  } else if (options_get_text(&rt, options, key, text, sizeof text) || options_set(&rt, options, key, text)) {
    abort();
  }
  free(key);
}

static void try_expression(Program *program, const char *text)
{
  Expression *expression = NULL;
  double values[3];
  if (!expression_create(program, "--source", text, 1, &expression))
    expression_evaluate(expression, 0.5, 1, 3, (double[]){1, 2, 3}, values);
  expression_destroy(expression);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  char *text = strndup((const char *)data, size), *argv[MOST_ARGUMENTS];
  int argc = 0;
  for (char *rest = text; rest && argc < MOST_ARGUMENTS;) argv[argc++] = strsep(&rest, "\n");
  if (argc && !*argv[argc - 1]) argc--;

  Program program = {.ranks = 1};
  Request request = {0};
  Options options = {0};
  if (request_read(&program, argc, argv, &request) && !program.message[0]) abort();
  for (int i = 0; i < request.settings.count; i++) try_setting(&options, request.settings.items[i]);
  if (request.source.count) try_expression(&program, request.source.items[0]);
  free(text);
  return 0;
}
