#include "cli/program.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>

static void print_log_line(void *user, const char *line)
{
  (void)user;
  fprintf(stderr, "stbddc: %s\n", line);
}

int program_start(Program *program, int64_t time_ranks, bool verbose)
{
  if (time_ranks < 1 || program->ranks % time_ranks)
    return REFUSE(program, "--time-ranks %lld does not divide the number of ranks, which is %d", (long long)time_ranks,
                  program->ranks);
  CALL(program, stbddc_context_create(MPI_COMM_WORLD, (int)time_ranks, &program->context));
  if (verbose) CALL(program, stbddc_context_set_log(program->context, print_log_line, NULL));
  return EXIT_SOLVED;
}

void program_record(Program *program, const char *format, ...)
{
  if (program->message[0]) return;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(program->message, sizeof program->message, format, arguments);
  va_end(arguments);
}

int program_check(Program *program, stbddc_status status)
{
  if (!status) return EXIT_SOLVED;
  char text[512] = "";
  if (stbddc_context_get_message(program->context, text, sizeof text) || !text[0])
    stbddc_get_status_text(status, text, sizeof text);
  switch (status) {
  case STBDDC_ERROR_ARGUMENT:
  case STBDDC_ERROR_OPTION:
  case STBDDC_ERROR_CALLBACK: /* the callbacks evaluate the user's expressions on the user's mesh */
  case STBDDC_ERROR_NOT_FINITE:
  case STBDDC_ERROR_UNSUPPORTED:
  case STBDDC_ERROR_FILE:
  case STBDDC_ERROR_MEMORY:
  case STBDDC_ERROR_LIMIT: return REFUSE(program, "%s", text);
  default: return GIVE_UP(program, "%s", text);
  }
}

int program_agree(Program *program, int exit_status)
{
  int first = exit_status ? program->rank : INT_MAX;
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  if (first == INT_MAX) return exit_status;
  int agreed = exit_status;
  MPI_Bcast(&agreed, 1, MPI_INT, first, MPI_COMM_WORLD);
  MPI_Bcast(program->message, sizeof program->message, MPI_CHAR, first, MPI_COMM_WORLD);
  return agreed ? agreed : EXIT_FAILED;
}
