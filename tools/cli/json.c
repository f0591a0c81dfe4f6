#include "cli/json.h"

#include <math.h>
#include <stdlib.h>

/* The bytes of the well-formed UTF-8 character at `c`, which is not ASCII; 0 if there is none. */
static int character_length(const unsigned char *c)
{
  if (*c < 0xc2 || *c > 0xf4) return 0;
  const int length = 2 + (*c >= 0xe0) + (*c >= 0xf0);
  long code = *c & (0x7f >> length);
  for (int i = 1; i < length; i++) {
    if ((c[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (c[i] & 0x3f);
  }
  const bool shortest = length == 2 || code >= (length == 3 ? 0x800 : 0x10000);
  return shortest && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) ? length : 0;
}

static void write_string(FILE *file, const char *text)
{
  fputc('"', file);
  for (const unsigned char *c = (const unsigned char *)text; *c;) {
    const int length = *c < 0x80 ? 1 : character_length(c);
    if (!length) fputs("\\ufffd", file);
    else if (*c == '"' || *c == '\\') fprintf(file, "\\%c", *c);
    else if (*c < ' ') fprintf(file, "\\u%04x", *c);
    else fwrite(c, 1, (size_t)length, file);
    c += length ? length : 1;
  }
  fputc('"', file);
}

static void write_key(Json *json, const char *key)
{
  if (json->count++) fputs(", ", json->file);
  write_string(json->file, key);
  fputs(": ", json->file);
}

Json json_begin(FILE *file)
{
  fputc('{', file);
  return (Json){.file = file};
}

void json_integer(Json *json, const char *key, int64_t value)
{
  write_key(json, key);
  fprintf(json->file, "%lld", (long long)value);
}

void json_real(Json *json, const char *key, double value)
{
  char text[32] = "null";
  /* The fewest digits that read back as the same number. */
  for (int digits = 15; isfinite(value) && digits <= 17; digits++) {
    snprintf(text, sizeof text, "%.*g", digits, value);
    if (strtod(text, NULL) == value) break;
  }
  write_key(json, key);
  fputs(text, json->file);
}

void json_boolean(Json *json, const char *key, bool value)
{
  write_key(json, key);
  fputs(value ? "true" : "false", json->file);
}

void json_text(Json *json, const char *key, const char *value)
{
  write_key(json, key);
  write_string(json->file, value);
}

Json json_open(Json *json, const char *key)
{
  write_key(json, key);
  return json_begin(json->file);
}

void json_close(Json *inner)
{
  fputc('}', inner->file);
}

void json_end(Json *json)
{
  fputs("}\n", json->file);
}
