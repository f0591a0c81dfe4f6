#include "cli/arguments.h"

#include <stdio.h>
#include <string.h>

int arguments_read_setting(Program *program, const char *text, Setting *setting)
{
  const char *equals = strchr(text, '=');
  if (!equals) return REFUSE(program, "--set takes KEY=VALUE, not \"%s\"", text);
  snprintf(setting->key, sizeof setting->key, "%.*s", (int)(equals - text), text);
  setting->value = equals + 1;
  return EXIT_SOLVED;
}

int arguments_set_options(Program *program, const TextList *settings, stbddc_solver *solver)
{
  for (int i = 0; i < settings->count; i++) {
    Setting setting;
    TRY(arguments_read_setting(program, settings->items[i], &setting));
    CALL(program, stbddc_solver_set_option(solver, setting.key, setting.value));
  }
  return EXIT_SOLVED;
}
