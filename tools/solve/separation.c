#include "solve/separation.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* ---- Reading ---- */

typedef struct {
  const char *begin, *end;
} Span;

/* What an expression depends on. */
enum { SPACE = 1, TIME = 2, SOLUTION = 4 };

static int find_variables(Span span)
{
  int variables = 0;
  for (const char *word = span.begin, *end; word < span.end; word = end + 1) {
    for (end = word; end < span.end && (isalnum((unsigned char)*end) || *end == '_');) end++;
    if (end - word == 1) variables |= strchr("xyz", *word) ? SPACE : *word == 't' ? TIME : *word == 'u' ? SOLUTION : 0;
    if (end - word == 6 && !strncmp(word, "grad_u", 6)) variables |= SOLUTION;
  }
  return variables;
}

/* The character after the one at `c`, or after the closing parenthesis if `c` opens one. */
static const char *step_over(const char *c)
{
  int depth = 0;
  do depth += (*c == '(') - (*c == ')');
  while (*++c && depth);
  return c;
}

/* Without the spaces and the parentheses around it. */
static Span strip(Span span)
{
  for (;; span.begin++, span.end--) {
    while (span.begin < span.end && isspace((unsigned char)*span.begin)) span.begin++;
    while (span.begin < span.end && isspace((unsigned char)span.end[-1])) span.end--;
    if (*span.begin != '(' || step_over(span.begin) != span.end) return span;
  }
}

static bool is_zero(Span span)
{
  char *end;
  span = strip(span);
  return strtod(span.begin, &end) == 0 && end == span.end;
}

/* Whether the sign at `c` belongs to a number, as in -2, 3*-2 or 1e-2. */
static bool is_sign_of_number(const char *begin, const char *c)
{
  if (c - begin > 1 && (c[-1] == 'e' || c[-1] == 'E') && (isdigit((unsigned char)c[-2]) || c[-2] == '.')) return true;
  while (c > begin && isspace((unsigned char)c[-1])) c--;
  return c == begin || strchr("+-*/^", c[-1]);
}

/* From the operator that binds least. NONE also stands for a power or a function. */
typedef enum { CHOICE, OR, AND, COMPARISON, SUM, PRODUCT, NONE } Operator;

static Operator operator_at(const char *begin, const char *c)
{
  if (*c == '?') return CHOICE;
  if (*c == '|' || *c == '&') return c[1] != *c ? NONE : *c == '|' ? OR : AND;
  if (strchr("<>=!", *c)) return COMPARISON;
  if (strchr("+-", *c)) return is_sign_of_number(begin, c) ? NONE : SUM;
  return strchr("*/", *c) ? PRODUCT : NONE;
}

/* The operation that is done last. A choice is `left ? right : otherwise`. */
typedef struct {
  Operator kind;
  Span left, symbol, right, otherwise;
} Operation;

static Operation parse(Span span)
{
  span = strip(span);
  Operation last = {.kind = NONE};
  for (const char *c = span.begin; c < span.end && last.kind != CHOICE; c = step_over(c)) {
    const Operator kind = operator_at(span.begin, c);
    const char *after = c + (kind == OR || kind == AND ? 2 : 1);
    if (kind <= last.kind) last = (Operation){kind, {span.begin, c}, {c, after}, .right = {after, span.end}};
  }
  if (last.kind != CHOICE) return last;
  const char *colon = last.right.begin;
  for (int open = 1; colon < span.end && (open += (*colon == '?') - (*colon == ':'));) colon = step_over(colon);
  last.right.end = colon, last.otherwise = (Span){colon + 1, span.end};
  return last;
}

/* ---- Writing ---- */

typedef struct {
  char *text;
  size_t length; /* goes on growing once the text is full */
} Writer;

static void put_span(Writer *out, Span span)
{
  const size_t size = (size_t)(span.end - span.begin);
  if (out->length + size < EXPRESSION_SIZE) memcpy(out->text + out->length, span.begin, size);
  out->length += size;
}

static Span span_of(const char *text)
{
  return (Span){text, text + strlen(text)};
}

static void put(Writer *out, const char *text)
{
  put_span(out, span_of(text));
}

static bool finish(Writer *out)
{
  if (out->length < EXPRESSION_SIZE) out->text[out->length] = 0;
  return out->length < EXPRESSION_SIZE;
}

/* Writes the factor that depends on SPACE, which also takes the constants, or the one that depends on TIME. A choice
 * stays a choice in both, since it may guard a value that is not defined elsewhere. */
static bool write_factor(Writer *out, Span span, int wanted)
{
  const int variables = find_variables(span);
  const Operation last = parse(span);
  bool separates = true;
  put(out, "(");
  if (variables != (SPACE | TIME)) {
    put_span(out, (variables ? variables : SPACE) == wanted ? span : span_of("1"));
  } else if (last.kind == PRODUCT || last.kind == AND || (last.kind == CHOICE && is_zero(last.otherwise))) {
    separates = write_factor(out, last.left, wanted);
    put_span(out, last.symbol);
    separates = separates && write_factor(out, last.right, wanted);
    if (last.kind == CHOICE) put(out, ":0");
  } else if (last.kind == CHOICE && is_zero(last.right) && find_variables(last.left) != (SPACE | TIME)) {
    put_span(out, (find_variables(last.left) == TIME) == (wanted == TIME) ? last.left : span_of("0"));
    put(out, "?0:");
    separates = write_factor(out, last.otherwise, wanted);
  } else {
    separates = false;
  }
  put(out, ")");
  return separates;
}

bool separate_variables(const char *text, char shape[EXPRESSION_SIZE], char amplitude[EXPRESSION_SIZE])
{
  Writer in_space = {shape, 0}, in_time = {amplitude, 0};
  return !(find_variables(span_of(text)) & SOLUTION) && write_factor(&in_space, span_of(text), SPACE) &&
         write_factor(&in_time, span_of(text), TIME) && finish(&in_space) && finish(&in_time);
}

static bool is_constant_in_time(Span span)
{
  return !(find_variables(span) & ~SPACE);
}

/* Writes a condition that holds wherever the expression may be other than zero. */
static void write_support(Writer *out, Span span)
{
  const Operation last = parse(span);
  put(out, "(");
  if (is_constant_in_time(span)) {
    put(out, "("), put_span(out, span), put(out, ")!=0");
  } else if (last.kind == CHOICE) {
    write_support(out, last.left);
    put(out, is_constant_in_time(last.left) ? "?" : "&&");
    write_support(out, last.right);
    put(out, is_constant_in_time(last.left) ? ":" : "||");
    write_support(out, last.otherwise);
  } else if (last.kind == COMPARISON || last.kind == NONE) {
    put(out, "1");
  } else if (*last.symbol.begin == '/') {
    write_support(out, last.left);
  } else {
    write_support(out, last.left);
    put(out, last.kind == SUM || last.kind == OR ? "||" : "&&");
    write_support(out, last.right);
  }
  put(out, ")");
}

bool find_support(const char *text, char support[EXPRESSION_SIZE])
{
  Writer out = {support, 0};
  write_support(&out, span_of(text));
  return finish(&out) && find_variables(span_of(support));
}
