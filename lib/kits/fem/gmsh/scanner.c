#include "kits/fem/gmsh/scanner.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { COUNT_LIMIT = 1000000000, TEXT_BETWEEN_SECTIONS_LIMIT = 1 << 20 };

/* ---- Characters ---- */

static int refill(GmshScanner *scanner)
{
  scanner->buffer_offset += scanner->end;
  scanner->at = 0;
  scanner->end = (int)fread(scanner->buffer, 1, sizeof scanner->buffer, scanner->file);
  return scanner->end ? scanner->buffer[0] : EOF;
}

static inline int peek(GmshScanner *scanner)
{
  return scanner->at < scanner->end ? scanner->buffer[scanner->at] : refill(scanner);
}

static int64_t offset(const GmshScanner *scanner)
{
  return scanner->buffer_offset + scanner->at;
}

static inline bool ends_line(int c)
{
  return c == '\n' || c == '\r' || c == EOF;
}

/* Old editors end a file with Ctrl-Z. */
static inline bool is_space(int c)
{
  return c == ' ' || c == '\t' || c == '\v' || c == '\f' || c == 0x1a;
}

static void skip_text(GmshScanner *scanner)
{
  for (int c; !ends_line(c = peek(scanner)) && c;) scanner->at++;
}

/* Skips spaces and a comment, and returns the character after them. No number begins with "#" or "/". */
static inline int skip_spaces(GmshScanner *scanner)
{
  int c;
  while (is_space(c = peek(scanner))) scanner->at++;
  if (c != '#' && c != '/') return c;
  skip_text(scanner);
  return peek(scanner);
}

/* LF, CRLF or CR */
static void pass_line_end(GmshScanner *scanner)
{
  if (peek(scanner) == '\r') scanner->at++;
  if (peek(scanner) == '\n') scanner->at++;
  scanner->line++;
}

static int skip_blank_lines(GmshScanner *scanner)
{
  int c;
  while ((c = skip_spaces(scanner)) != EOF && ends_line(c)) pass_line_end(scanner);
  return c;
}

/* A word that is too long is cut, and so is no number and no name. Bytes that cannot be printed become "?". */
static void take_word(GmshScanner *scanner, char word[WORD_SIZE])
{
  int length = 0;
  for (int c; !ends_line(c = peek(scanner)) && !is_space(c) && length < WORD_SIZE - 1; scanner->at++)
    word[length++] = (char)(c > ' ' && c < 0x7f ? c : '?');
  if (length == WORD_SIZE - 1) word[length - 1] = '?';
  word[length] = 0;
}

stbddc_status gmsh_scanner_open(stbddc_context *context, FILE *file, const char *name, GmshScanner *scanner)
{
  struct stat facts;
  scanner->context = context, scanner->file = file, scanner->name = name, scanner->line = 1;
  scanner->size = !fstat(fileno(file), &facts) && S_ISREG(facts.st_mode) ? facts.st_size : -1;
  scanner->plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  REQUIRE(context, scanner->plain, STBDDC_ERROR_MEMORY, "out of memory");
  refill(scanner);
  REQUIRE(context, !ferror(file), STBDDC_ERROR_FILE, "cannot read %.200s: %s", name, strerror(errno));
  const unsigned char *start = scanner->buffer;
  if (!memcmp(start, "\xef\xbb\xbf", 3)) scanner->at = 3;
  REQUIRE(context, memcmp(start, "\xff\xfe", 2) && memcmp(start, "\xfe\xff", 2), STBDDC_ERROR_FILE,
          "%.200s is encoded as UTF-16; save it as UTF-8", name);
  REQUIRE(context, memcmp(start, "\x1f\x8b", 2), STBDDC_ERROR_FILE, "%.200s is compressed; unpack it with gunzip",
          name);
  return STBDDC_OK;
}

void gmsh_scanner_close(GmshScanner *scanner)
{
  if (scanner->plain) freelocale(scanner->plain);
}

void gmsh_fail(const GmshScanner *scanner, stbddc_status status, const char *format, ...)
{
  char cause[FEM_MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  fem_format_list(cause, sizeof cause, format, arguments);
  va_end(arguments);
  fem_fail(scanner->context, status, "%.200s, %s %lld: %s", scanner->name, scanner->is_binary_file ? "byte" : "line",
           (long long)(scanner->is_binary_file ? offset(scanner) : scanner->line), cause);
}

/* ---- Numbers ---- */

static stbddc_status require_more(GmshScanner *scanner, const char *what)
{
  GMSH_REQUIRE(scanner, peek(scanner) != EOF, STBDDC_ERROR_FILE, "the file %s where %s should be",
               ferror(scanner->file) ? "cannot be read" : "ends", what);
  return STBDDC_OK;
}

static stbddc_status read_word(GmshScanner *scanner, const char *what, char word[WORD_SIZE])
{
  if (skip_blank_lines(scanner) == EOF) TRY(require_more(scanner, what));
  take_word(scanner, word);
  return STBDDC_OK;
}

static stbddc_status read_bytes(GmshScanner *scanner, const char *what, int count, void *value)
{
  unsigned char *bytes = value;
  for (int i = 0; i < count; i++) {
    if (scanner->at == scanner->end) TRY(require_more(scanner, what));
    bytes[scanner->swaps_bytes ? count - 1 - i : i] = scanner->buffer[scanner->at++];
  }
  return STBDDC_OK;
}

static stbddc_status read_integer(GmshScanner *scanner, const char *what, int bytes, int64_t *value)
{
  if (scanner->reads_binary && bytes == 8) return read_bytes(scanner, what, 8, value);
  if (scanner->reads_binary) {
    int32_t narrow = 0;
    TRY(read_bytes(scanner, what, 4, &narrow));
    *value = narrow;
    return STBDDC_OK;
  }
  char word[WORD_SIZE] = "";
  TRY(read_word(scanner, what, word));
  const char *first = word + (word[0] == '-' || word[0] == '+'), *c = first;
  int64_t magnitude = 0;
  for (; *c >= '0' && *c <= '9' && magnitude < INT64_MAX / 10; c++) magnitude = 10 * magnitude + (*c - '0');
  GMSH_REQUIRE(scanner, c > first && !*c, STBDDC_ERROR_FILE, "expected %s, but found \"%.40s\"", what, word);
  *value = word[0] == '-' ? -magnitude : magnitude;
  return STBDDC_OK;
}

stbddc_status gmsh_int(GmshScanner *scanner, const char *what, int64_t *value)
{
  return read_integer(scanner, what, 4, value);
}

stbddc_status gmsh_size(GmshScanner *scanner, const char *what, int64_t *value)
{
  return read_integer(scanner, what, scanner->size_bytes, value);
}

stbddc_status gmsh_real(GmshScanner *scanner, const char *what, double *value)
{
  if (scanner->reads_binary) return read_bytes(scanner, what, 8, value);
  char word[WORD_SIZE], *end;
  TRY(read_word(scanner, what, word));
  *value = strtod_l(word, &end, scanner->plain);
  GMSH_REQUIRE(scanner, end > word && !*end, STBDDC_ERROR_FILE, "expected %s, but found \"%.40s\"%s", what, word,
               *end == ',' ? "; decimals take a point, and spaces separate numbers" : "");
  return STBDDC_OK;
}

stbddc_status gmsh_count(GmshScanner *scanner, const char *things, int values, int64_t *count)
{
  char what[WORD_SIZE];
  snprintf(what, sizeof what, "the number of %s", things);
  TRY(gmsh_size(scanner, what, count));
  GMSH_REQUIRE(scanner, *count >= 0, STBDDC_ERROR_FILE, "%s is %lld", what, (long long)*count);
  /* A number takes a digit and a space at least. */
  const int64_t left = scanner->size - offset(scanner);
  GMSH_REQUIRE(scanner, scanner->size < 0 || *count <= left / (2 * values), STBDDC_ERROR_FILE,
               "%lld %s are announced, but the file ends %lld bytes later", (long long)*count, things, (long long)left);
  GMSH_REQUIRE(scanner, *count <= COUNT_LIMIT, STBDDC_ERROR_LIMIT, "%s is %lld, and the limit is %d", what,
               (long long)*count, COUNT_LIMIT);
  return STBDDC_OK;
}

/* ---- Lines and sections ---- */

stbddc_status gmsh_end_line(GmshScanner *scanner, const char *what)
{
  if (scanner->reads_binary) return STBDDC_OK;
  char word[WORD_SIZE] = "";
  if (!ends_line(skip_spaces(scanner))) take_word(scanner, word);
  GMSH_REQUIRE(scanner, !word[0], STBDDC_ERROR_FILE,
               "\"%.40s\" follows %s; this line has a value too many, or the one before has too few", word, what);
  pass_line_end(scanner);
  return STBDDC_OK;
}

bool gmsh_sees(GmshScanner *scanner, char character)
{
  return skip_spaces(scanner) == character;
}

bool gmsh_line_begins_with(GmshScanner *scanner, char character)
{
  return skip_blank_lines(scanner) == character;
}

stbddc_status gmsh_rest_of_line(GmshScanner *scanner, const char *what, char *text, int size)
{
  int length = 0;
  for (int c = skip_spaces(scanner); !ends_line(c); scanner->at++, c = peek(scanner)) {
    GMSH_REQUIRE(scanner, length < size - 1 || is_space(c), STBDDC_ERROR_LIMIT, "%s is longer than %d bytes", what,
                 size - 1);
    if (length < size - 1) text[length++] = (char)c;
  }
  while (length && is_space(text[length - 1])) length--;
  text[length] = 0;
  pass_line_end(scanner);
  return STBDDC_OK;
}

stbddc_status gmsh_begin_section(GmshScanner *scanner, char name[WORD_SIZE])
{
  const int64_t start = offset(scanner);
  name[0] = 0;
  for (int c; (c = skip_blank_lines(scanner)) != '$'; skip_text(scanner)) {
    if (c == EOF) return ferror(scanner->file) ? require_more(scanner, "a section") : STBDDC_OK;
    GMSH_REQUIRE(scanner, c && offset(scanner) - start < TEXT_BETWEEN_SECTIONS_LIMIT, STBDDC_ERROR_FILE,
                 "found no section such as $MeshFormat here; is this a Gmsh mesh?");
  }
  scanner->at++;
  take_word(scanner, name);
  GMSH_REQUIRE(scanner, name[0], STBDDC_ERROR_FILE, "a section has no name");
  skip_text(scanner);
  pass_line_end(scanner);
  return STBDDC_OK;
}

stbddc_status gmsh_end_section(GmshScanner *scanner, const char *name)
{
  char marker[WORD_SIZE + 4], word[WORD_SIZE];
  snprintf(marker, sizeof marker, "$End%s", name);
  scanner->reads_binary = false;
  TRY(read_word(scanner, marker, word));
  GMSH_REQUIRE(scanner, !strcmp(word, marker), STBDDC_ERROR_FILE,
               "expected %s, but found \"%.40s\"; the section may hold more than it announces", marker, word);
  return STBDDC_OK;
}

stbddc_status gmsh_skip_section(GmshScanner *scanner, const char *name)
{
  char marker[WORD_SIZE + 4];
  snprintf(marker, sizeof marker, "$End%s", name);
  for (int matched = 0, previous = 0; marker[matched];) {
    if (scanner->at == scanner->end) TRY(require_more(scanner, marker));
    const int c = scanner->buffer[scanner->at++];
    matched = c == marker[matched] ? matched + 1 : c == '$';
    scanner->line += c == '\r' || (c == '\n' && previous != '\r');
    previous = c;
  }
  return STBDDC_OK;
}
