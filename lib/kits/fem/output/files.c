#include "kits/fem/output/files.h"
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool fem_is_first_rank(const stbddc_context *context)
{
  int space_rank = 0, time_rank = 0;
  stbddc_context_get_grid(context, &space_rank, NULL, &time_rank, NULL);
  return !space_rank && !time_rank;
}

stbddc_status fem_fail_to_write(stbddc_context *context, const char *path, int error)
{
  return FAIL(context, STBDDC_ERROR_FILE, "cannot write %.300s: %s", path, strerror(error));
}

stbddc_status fem_draft_open(stbddc_context *context, const char *path, FemDraft *draft)
{
  struct stat facts;
  draft->context = context, draft->path = path;
  REQUIRE(context, stat(path, &facts) || S_ISREG(facts.st_mode), STBDDC_ERROR_FILE,
          "cannot write %.300s: it exists and is not a plain file", path);
  REQUIRE(context, *path, STBDDC_ERROR_FILE, "cannot write a file whose name is empty");
  snprintf(draft->name, sizeof draft->name, "%s.%ld.part", path, (long)getpid());
  draft->file = fopen(draft->name, "wbe");
  return draft->file ? STBDDC_OK : fem_fail_to_write(context, path, errno);
}

stbddc_status fem_draft_publish(FemDraft *draft, bool syncs)
{
  FILE *file = draft->file;
  int error = fflush(file) || ferror(file) || (syncs && fsync(fileno(file))) ? (errno ? errno : EIO) : 0;
  if (fclose(file) && !error) error = errno;
  if (!error && rename(draft->name, draft->path)) error = errno;
  if (!error) return STBDDC_OK;
  unlink(draft->name);
  return fem_fail_to_write(draft->context, draft->path, error);
}

stbddc_status fem_try_path(stbddc_context *context, const char *path)
{
  FemDraft draft = {0};
  TRY(fem_draft_open(context, path, &draft));
  fclose(draft.file);
  unlink(draft.name);
  return STBDDC_OK;
}

int fem_write_at(int file, off_t offset, const char *text, size_t size)
{
  while (size) {
    const ssize_t written = pwrite(file, text, size, offset);
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) return written ? errno : EIO;
    text += written, offset += written, size -= (size_t)written;
  }
  return 0;
}

stbddc_status fem_read_file(stbddc_context *context, const char *path, char **bytes, size_t *size)
{
  struct stat facts;
  *bytes = NULL, *size = 0;
  const int error = stat(path, &facts) ? errno : 0;
  if (error == ENOENT) return STBDDC_OK;
  REQUIRE(context, !error && S_ISREG(facts.st_mode), STBDDC_ERROR_FILE, "cannot read %.300s: %s", path,
          error ? strerror(error) : "it is not a plain file");
  TRY(stbddc_context_require_memory(context, (double)facts.st_size, path));
  ALLOCATE(context, *bytes, facts.st_size + 1);
  FILE *file = fopen(path, "rbe");
  REQUIRE(context, file, STBDDC_ERROR_FILE, "cannot read %.300s: %s", path, strerror(errno));
  *size = fread(*bytes, 1, (size_t)facts.st_size, file);
  const int cause = ferror(file) ? errno : 0;
  fclose(file);
  REQUIRE(context, !cause, STBDDC_ERROR_FILE, "cannot read %.300s: %s", path, strerror(cause));
  return STBDDC_OK;
}
