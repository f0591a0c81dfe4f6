/* Words and numbers from a Gmsh file, as text or in binary. Every failure names the file and the place. */
#pragma once
#include "kits/fem/kit.h"
#include <locale.h>
#include <stdio.h>

enum { WORD_SIZE = 128 };

typedef struct {
  stbddc_context *context;
  FILE *file;
  const char *name;
  int64_t size; /* -1 for a pipe */
  locale_t plain;
  bool is_binary_file, reads_binary, swaps_bytes;
  int size_bytes; /* of a size_t in the file */
  int64_t line, buffer_offset;
  int at, end;
  unsigned char buffer[1 << 16];
} GmshScanner;

/* Skips a byte-order mark. Close the scanner after a failure too; the file stays open. */
stbddc_status gmsh_scanner_open(stbddc_context *context, FILE *file, const char *name, GmshScanner *scanner);
void gmsh_scanner_close(GmshScanner *scanner);

void gmsh_fail(const GmshScanner *scanner, stbddc_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#define GMSH_REQUIRE(scanner, condition, status, ...)                                                                  \
  do {                                                                                                                 \
    if (!(condition)) return gmsh_fail(scanner, status, __VA_ARGS__), (stbddc_status)(status);                         \
  } while (0)

/* `what` names the value in messages: "a node tag". In binary these read an int, a size_t and a double. */
stbddc_status gmsh_int(GmshScanner *scanner, const char *what, int64_t *value);
stbddc_status gmsh_size(GmshScanner *scanner, const char *what, int64_t *value);
stbddc_status gmsh_real(GmshScanner *scanner, const char *what, double *value);

/* A number of `things`, each at least `values` numbers long, that the rest of the file can hold. */
stbddc_status gmsh_count(GmshScanner *scanner, const char *things, int values, int64_t *count);

/* In text, fails if the line holds more than `what`. */
stbddc_status gmsh_end_line(GmshScanner *scanner, const char *what);

/* The rest of the line, without the spaces around it. */
stbddc_status gmsh_rest_of_line(GmshScanner *scanner, const char *what, char *text, int size);

/* Whether the next character after the spaces is this one. */
bool gmsh_sees(GmshScanner *scanner, char character);

/* The same after any blank lines. */
bool gmsh_line_begins_with(GmshScanner *scanner, char character);

/* Goes past the next line that begins with "$", and gives the word after that sign; "" at the end of the file. */
stbddc_status gmsh_begin_section(GmshScanner *scanner, char name[WORD_SIZE]);

/* The section's last line must come next, or anywhere later. */
stbddc_status gmsh_end_section(GmshScanner *scanner, const char *name);
stbddc_status gmsh_skip_section(GmshScanner *scanner, const char *name);
