#include "cli/arguments.h"

#include <stdio.h>
#include <string.h>

int arguments_set_options(Program *program, const TextList *settings, stbddc_solver *solver)
{
  for (int i = 0; i < settings->count; i++) {
    const char *setting = settings->items[i], *equals = strchr(setting, '=');
    if (!equals) return REFUSE(program, "--set takes KEY=VALUE, not \"%s\"", setting);
    char key[128];
    snprintf(key, sizeof key, "%.*s", (int)(equals - setting), setting);
    CALL(program, stbddc_solver_set_option(solver, key, equals + 1));
  }
  return EXIT_SOLVED;
}
