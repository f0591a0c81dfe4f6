#include "cli/program.h"

int solve_command(Program *program, int argc, char **argv)
{
  (void)argc, (void)argv;
  return REFUSE(program, "this build has no solve command");
}
