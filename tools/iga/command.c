#include "cli/program.h"

int iga_command(Program *program, int argc, char **argv)
{
  (void)argc, (void)argv;
  return REFUSE(program, "this build has no iga command");
}
