/* What the commands share: the ranks, the context, and one message for the failure that ends the run.
 * Functions of the program return an exit status. */
#ifndef STBDDC_TOOLS_PROGRAM_H
#define STBDDC_TOOLS_PROGRAM_H

#include <stbddc.h>
#include <stdbool.h>

enum { EXIT_SOLVED = 0, EXIT_FAILED = 1, EXIT_BAD_INPUT = 2 };

typedef struct {
  int rank, ranks;
  stbddc_context *context; /* made by program_start, destroyed by main */
  char message[1024];      /* the first failure; main prints it once */
} Program;

/* The commands. `argv` holds what follows the command's name. Every rank calls them. */
int solve_command(Program *program, int argc, char **argv);
int iga_command(Program *program, int argc, char **argv);

/* Collective. Makes the context; with `verbose` the library's log goes to stderr. */
int program_start(Program *program, int64_t time_ranks, bool verbose);

/* Records the message unless there is one already. */
void program_record(Program *program, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The exit status for a status of the library, whose message is recorded. */
int program_check(Program *program, stbddc_status status);

/* Collective. The status and message of the first rank that failed. Needed after whatever can fail on some ranks only,
 * before the next collective call. */
int program_agree(Program *program, int exit_status);

#define REFUSE(program, ...) (program_record(program, __VA_ARGS__), EXIT_BAD_INPUT)
#define GIVE_UP(program, ...) (program_record(program, __VA_ARGS__), EXIT_FAILED)

/* Returns from the caller if a function of the program fails. */
#define TRY(call)                                                                                                      \
  do {                                                                                                                 \
    const int tried_ = (call);                                                                                         \
    if (tried_) return tried_;                                                                                         \
  } while (0)

/* The same for a function of the library. */
#define CALL(program, call) TRY(program_check(program, call))

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

#endif
