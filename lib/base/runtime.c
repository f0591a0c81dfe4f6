#include "base/runtime.h"
#include "base/text.h"
#include <stdio.h>
#include <time.h>

stbddc_status runtime_fail(Runtime *rt, stbddc_status status, const char *format, ...)
{
  char message[MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  text_format_list(message, sizeof message, format, arguments);
  va_end(arguments);
#pragma omp critical(stbddc_failure)
  if (!rt->status) {
    rt->status = status;
    text_copy(message, rt->message, sizeof rt->message);
  }
  return status;
}

void runtime_clear(Runtime *rt)
{
  rt->status = STBDDC_OK;
  rt->agreed = false;
}

void runtime_log(Runtime *rt, const char *format, ...)
{
  if (!rt->log) return;
  char line[MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  text_format_list(line, sizeof line, format, arguments);
  va_end(arguments);
  rt->log(rt->log_user, line);
}

stbddc_status text_copy(const char *text, char *buffer, int64_t size)
{
  if (!buffer || size < 1) return STBDDC_ERROR_ARGUMENT;
  snprintf(buffer, (size_t)MIN(size, INT32_MAX), "%s", text);
  return STBDDC_OK;
}

double clock_seconds(void)
{
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

stbddc_status stbddc_get_version(int *major, int *minor, int *patch)
{
  if (major) *major = STBDDC_VERSION_MAJOR;
  if (minor) *minor = STBDDC_VERSION_MINOR;
  if (patch) *patch = STBDDC_VERSION_PATCH;
  return STBDDC_OK;
}

stbddc_status stbddc_get_status_text(stbddc_status status, char *text, int64_t size)
{
  static const char *const texts[] = {
      [STBDDC_OK] = "success",
      [STBDDC_ERROR_ARGUMENT] = "invalid argument",
      [STBDDC_ERROR_ORDER] = "calls out of order",
      [STBDDC_ERROR_OPTION] = "invalid option",
      [STBDDC_ERROR_MEMORY] = "out of memory",
      [STBDDC_ERROR_CALLBACK] = "a callback failed",
      [STBDDC_ERROR_NOT_FINITE] = "NaN or infinity in the input",
      [STBDDC_ERROR_SINGULAR] = "singular or indefinite matrix",
      [STBDDC_NOT_CONVERGED] = "not converged",
      [STBDDC_CANCELLED] = "cancelled",
      [STBDDC_ERROR_UNSUPPORTED] = "not supported",
      [STBDDC_ERROR_FILE] = "file error",
      [STBDDC_ERROR_MPI] = "MPI is not running, or refused a call",
      [STBDDC_ERROR_LIMIT] = "beyond a limit",
      [STBDDC_ERROR_INTERNAL] = "internal error",
  };
  return text_copy(status >= 0 && status < COUNT_OF(texts) ? texts[status] : "unknown status", text, size);
}
