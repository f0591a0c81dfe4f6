#include "kits/fem/kit.h"
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void fem_format_list(char *text, size_t size, const char *format, va_list arguments)
{
  locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0), previous = uselocale(plain);
  vsnprintf(text, size, format, arguments);
  uselocale(previous);
  if (plain) freelocale(plain);
}

void fem_format(char *text, size_t size, const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  fem_format_list(text, size, format, arguments);
  va_end(arguments);
}

double fem_parse_real(const char *text, char **end)
{
  locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0), previous = uselocale(plain);
  const double value = strtod(text, end);
  uselocale(previous);
  if (plain) freelocale(plain);
  return value;
}

void fem_fail(stbddc_context *context, stbddc_status status, const char *format, ...)
{
  char message[FEM_MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  fem_format_list(message, sizeof message, format, arguments);
  va_end(arguments);
  stbddc_context_fail(context, status, message);
}

static void *report_if_null(stbddc_context *context, void *block, int64_t count, size_t size)
{
  if (!block)
    fem_fail(context, STBDDC_ERROR_MEMORY, "out of memory: cannot get %.3g MB", (double)count * (double)size / 1e6);
  return block;
}

void *fem_allocate(stbddc_context *context, int64_t count, size_t size)
{
  return report_if_null(context, calloc(count ? (size_t)count : 1, size), count, size);
}

char *fem_copy_text(stbddc_context *context, const char *text, size_t length)
{
  char *copy = fem_allocate(context, (int64_t)length + 1, 1);
  return copy ? memcpy(copy, text, length) : NULL;
}

void fem_free_scoped(void *address_of_pointer)
{
  void *block;
  memcpy(&block, address_of_pointer, sizeof block);
  free(block);
}

void *fem_grow(stbddc_context *context, void *items, int64_t *capacity, size_t size)
{
  const int64_t larger = *capacity + *capacity / 2 + 4;
  void *grown = report_if_null(context, realloc(items, (size_t)larger * size), larger, size);
  if (grown) *capacity = larger;
  return grown;
}

void *fem_handle_create(stbddc_context *context, FemKind kind, size_t size, void (*free_members)(void *handle))
{
  FemHandle *handle = fem_allocate(context, 1, size);
  if (!handle) return NULL;
  *handle = (FemHandle){.kind = kind, .references = 1, .free_members = free_members};
  stbddc_context_share(context, &handle->context);
  return handle;
}

void *fem_retain(void *handle)
{
  ((FemHandle *)handle)->references++;
  return handle;
}

void fem_release(void *handle)
{
  FemHandle *header = handle;
  if (!header || --header->references) return;
  header->free_members(handle);
  stbddc_context_destroy(&header->context);
  header->kind = 0;
  free(handle);
}

stbddc_status fem_destroy(void *address, FemKind kind)
{
  void *handle = NULL;
  if (address) memcpy(&handle, address, sizeof handle);
  if (!handle) return STBDDC_OK;
  if (!fem_is(handle, kind)) return STBDDC_ERROR_ARGUMENT;
  fem_release(handle);
  memset(address, 0, sizeof handle);
  return STBDDC_OK;
}

stbddc_status fem_hand_over(stbddc_context *context, stbddc_status status, void *handle, void *address)
{
  if (!status && !address) status = FAIL(context, STBDDC_ERROR_ARGUMENT, "the place for the new handle is NULL");
  status = fem_agree(context, status);
  if (status) fem_release(handle), handle = NULL;
  if (address) memcpy(address, &handle, sizeof handle);
  return status;
}
