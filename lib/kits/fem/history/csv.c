#include "kits/fem/history/csv.h"
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static stbddc_status append_text(stbddc_context *context, FemText *text, const char *more)
{
  for (; *more; more++) APPEND(context, *text, *more);
  return STBDDC_OK;
}

/* A spreadsheet takes a cell for a formula if it begins with one of these signs, and an apostrophe keeps it text. In
 * many countries it also begins a cell after each semicolon. */
static bool looks_like_formula(const char *cell)
{
  cell += strspn(cell, " \"");
  return *cell && strchr("=+-@", *cell);
}

stbddc_status fem_csv_add_column(FemCsv *csv, const char *prefix, const char *name)
{
  const char *quote = strpbrk(name, ",;\"") ? "\"" : "";
  TRY(append_text(csv->context, &csv->header, csv->header.count ? "," : ""));
  TRY(append_text(csv->context, &csv->header, quote));
  TRY(append_text(csv->context, &csv->header, prefix));
  for (const char *c = name; *c; c++) {
    if ((c == name ? !*prefix : c[-1] == ';') && looks_like_formula(c)) APPEND(csv->context, csv->header, '\'');
    if (*c == '"') APPEND(csv->context, csv->header, '"');
    APPEND(csv->context, csv->header, *c);
  }
  return append_text(csv->context, &csv->header, quote);
}

/* Moves *line past the rows that stay. A kill can leave a last line that is not whole. */
static stbddc_status pass_rows(FemCsv *csv, const char **line, double time, double margin)
{
  double latest = -HUGE_VAL;
  for (long long number = 2; **line; number++) {
    const char *end = *line + strcspn(*line, "\n");
    const bool is_blank = strspn(*line, " \r") == (size_t)(end - *line);
    char *rest;
    const double at = fem_parse_real(*line, &rest);
    const bool is_row = rest > *line && strchr(",\r\n", *rest) && at > latest;
    if (!*end && !(is_row && fabs(at - time) <= margin)) break;
    REQUIRE(csv->context, is_blank || is_row, STBDDC_ERROR_FILE,
            "cannot continue %.300s: line %lld does not begin with a time after that of the line before", csv->path,
            number);
    if (!is_blank && at > time + margin) break;
    if (!is_blank) latest = at;
    csv->lacks_newline = !*end;
    *line = end + (*end != 0);
  }
  return STBDDC_OK;
}

stbddc_status fem_csv_resume(FemCsv *csv, double time, double margin)
{
  SCOPED char *text = NULL;
  size_t size;
  TRY(fem_read_file(csv->context, csv->path, &text, &size));
  if (!size) return STBDDC_OK;
  const char *line = text + (strncmp(text, "\xef\xbb\xbf", 3) ? 0 : 3);
  const size_t length = strcspn(line, "\r\n");
  REQUIRE(csv->context, strchr(line, '\n'), STBDDC_ERROR_FILE,
          "cannot continue %.300s: none of its lines ends in a line feed", csv->path);
  REQUIRE(csv->context, length == (size_t)csv->header.count && !memcmp(line, csv->header.at, length), STBDDC_ERROR_FILE,
          "cannot continue %.150s: its columns are %.*s, but this run has %.*s", csv->path,
          (int)fmin((double)length, 130), line, (int)fmin((double)csv->header.count, 130), csv->header.at);
  line = strchr(line, '\n') + 1;
  TRY(pass_rows(csv, &line, time, margin));
  csv->length = line - text;
  return STBDDC_OK;
}

static stbddc_status format_row(FemCsv *csv, int64_t count, const double *values)
{
  csv->row.count = 0;
  for (int64_t i = 0; !csv->length && i < csv->header.count; i++) APPEND(csv->context, csv->row, csv->header.at[i]);
  if (!csv->length || csv->lacks_newline) APPEND(csv->context, csv->row, '\n');
  for (int64_t i = 0; i < count; i++) {
    char number[32];
    fem_format(number, sizeof number, "%.15g%c", values[i], i + 1 < count ? ',' : '\n');
    TRY(append_text(csv->context, &csv->row, number));
  }
  return STBDDC_OK;
}

stbddc_status fem_csv_write_row(FemCsv *csv, int64_t count, const double *values)
{
  TRY(format_row(csv, count, values));
  if (!csv->is_open) {
    csv->file = open(csv->path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    csv->is_open = csv->file >= 0;
    if (!csv->is_open || ftruncate(csv->file, csv->length)) return fem_fail_to_write(csv->context, csv->path, errno);
  }
  const int error = fem_write_at(csv->file, csv->length, csv->row.at, (size_t)csv->row.count);
  if (error) return fem_fail_to_write(csv->context, csv->path, ftruncate(csv->file, csv->length) ? errno : error);
  csv->length += csv->row.count, csv->lacks_newline = false;
  return STBDDC_OK;
}

stbddc_status fem_csv_sync(const FemCsv *csv)
{
  return csv->is_open && fsync(csv->file) ? fem_fail_to_write(csv->context, csv->path, errno) : STBDDC_OK;
}

void fem_csv_free(FemCsv *csv)
{
  if (csv->is_open) close(csv->file);
  free(csv->path);
  free(csv->header.at);
  free(csv->row.at);
}
