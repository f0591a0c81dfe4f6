/* Checks of how a call failed. */
#ifndef STBDDC_TESTS_OUTCOME_H
#define STBDDC_TESTS_OUTCOME_H

#include "check.h"

#include <stbddc.h>
#include <string.h>

/* Collective. Every rank has this status and the same message, which holds `words`. */
static inline bool check_refused(const stbddc_context *context, int status, int expected, const char *words,
                                 const char *file, int line)
{
  char message[512] = "", first[512];
  stbddc_context_get_message(context, message, sizeof message);
  memcpy(first, message, sizeof first);
  MPI_Bcast(first, sizeof first, MPI_CHAR, 0, MPI_COMM_WORLD);
  return check_that(status == expected && strstr(message, words) && !strcmp(message, first), file, line,
                    "got status %d and \"%s\"; expected %d and \"%s\", as on the first rank", status, message, expected,
                    words);
}

#define CHECK_REFUSED(context, call, expected, words) check_refused(context, call, expected, words, __FILE__, __LINE__)

static inline int comm_to_integer(MPI_Comm comm)
{
#ifdef MPI_ABI_VERSION
  return MPI_Comm_toint(comm);
#else
  return MPI_Comm_c2f(comm);
#endif
}

/* The rank that misbehaves. */
static inline bool is_culprit(void)
{
  return check_rank() == check_ranks() / 2;
}

static inline bool on_any_rank(int condition)
{
  MPI_Allreduce(MPI_IN_PLACE, &condition, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  return condition;
}

#endif
