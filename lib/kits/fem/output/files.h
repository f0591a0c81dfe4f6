/* Files that are whole at every moment: one is written as a draft, and gets its name only once it is complete. */
#pragma once
#include "kits/fem/kit.h"
#include <limits.h>
#include <stdio.h>
#include <sys/types.h>

enum { PATH_SIZE = PATH_MAX + 64 };

typedef struct {
  stbddc_context *context;
  const char *path;
  char name[PATH_SIZE + 32];
  FILE *file;
} FemDraft;

/* Whether this is the rank that writes files. */
bool fem_is_first_rank(const stbddc_context *context);

/* Records why a file cannot be written, from its errno. */
stbddc_status fem_fail_to_write(stbddc_context *context, const char *path, int error);

/* Fails unless a plain file can be made there, so that a wrong path shows before the solve. Changes nothing. */
stbddc_status fem_try_path(stbddc_context *context, const char *path);

/* A draft that is open must be published. With `syncs` it is on the disk before it gets its name. */
stbddc_status fem_draft_open(stbddc_context *context, const char *path, FemDraft *draft);
stbddc_status fem_draft_publish(FemDraft *draft, bool syncs);

/* Returns errno, or 0. */
int fem_write_at(int file, off_t offset, const char *text, size_t size);

/* Reads a plain file, and ends it with a zero. If it does not exist, *bytes is NULL. Free it after a failure too. */
stbddc_status fem_read_file(stbddc_context *context, const char *path, char **bytes, size_t *size);
