#include "cli/arguments.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { WORD_SIZE = 128, HELP_INDENT = 28, HELP_WIDTH = 110 };

static bool read_count(const char *text, int64_t *value)
{
  char *end;
  errno = 0;
  *value = strtoll(text, &end, 10);
  return !errno && !*end && *value >= 1;
}

static bool read_real(const char *text, double *value)
{
  char *end;
  *value = strtod(text, &end);
  return !*end && isfinite(*value) && *value > 0;
}

/* The fewest insertions, deletions and replacements that turn one word into the other. */
static int edit_distance(const char *a, const char *b)
{
  const int length = (int)strnlen(b, WORD_SIZE - 1);
  int row[WORD_SIZE] = {0};
  for (int j = 0; j <= length; j++) row[j] = j;
  for (; *a; a++) {
    int diagonal = row[0]++;
    for (int j = 1; j <= length; j++) {
      const int replaced = diagonal + (*a != b[j - 1]), moved = 1 + (row[j] < row[j - 1] ? row[j] : row[j - 1]);
      diagonal = row[j];
      row[j] = replaced < moved ? replaced : moved;
    }
  }
  return row[length];
}

static int find_flag(Program *program, const Flag *flags, int flag_count, const char *name, const Flag **found)
{
  const Flag *nearest = NULL;
  int least = 3;
  for (const Flag *flag = flags; flag < flags + flag_count; flag++) {
    const int distance = flag->name ? edit_distance(name, flag->name) : least;
    if (distance < least) nearest = flag, least = distance;
  }
  *found = nearest;
  if (!nearest) return REFUSE(program, "unknown flag \"%s\"; --help lists the flags", name);
  return least ? REFUSE(program, "unknown flag \"%s\"; did you mean %s?", name, nearest->name) : EXIT_SOLVED;
}

static int store_value(Program *program, const Flag *flag, const char *value)
{
  if (flag->text) *flag->text = value;
  if (flag->is_auto && (*flag->is_auto = !strcmp(value, "auto"))) return EXIT_SOLVED;
  if (flag->count && !read_count(value, flag->count))
    return REFUSE(program, "%s takes a positive whole number%s, not \"%s\"", flag->name,
                  flag->is_auto ? " or auto" : "", value);
  if (flag->real && !read_real(value, flag->real))
    return REFUSE(program, "%s takes a positive number such as 0.01, not \"%s\"", flag->name, value);
  if (!flag->list) return EXIT_SOLVED;
  if (flag->list->count == LIST_LIMIT)
    return REFUSE(program, "%s can be given %d times at most", flag->name, LIST_LIMIT);
  flag->list->items[flag->list->count++] = value;
  return EXIT_SOLVED;
}

int arguments_parse(Program *program, const Flag *flags, int flag_count, int argc, char **argv)
{
  for (int i = 0; i < argc; i++) {
    if (argv[i][0] != '-')
      return REFUSE(program, "\"%s\" belongs to no flag; put an expression with spaces in quotes", argv[i]);
    const char *equals = strchr(argv[i], '=');
    char name[WORD_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(argv[i], "="), argv[i]);
    const Flag *flag;
    TRY(find_flag(program, flags, flag_count, name, &flag));
    if (flag->on && equals) return REFUSE(program, "%s takes no value", name);
    if (flag->on) *flag->on = true;
    else if (equals) TRY(store_value(program, flag, equals + 1));
    else if (i + 1 < argc && strncmp(argv[i + 1], "--", 2) != 0) TRY(store_value(program, flag, argv[++i]));
    else return REFUSE(program, "%s needs a value: %s %s", name, name, flag->value);
  }
  return EXIT_SOLVED;
}

bool arguments_ask_for_help(int argc, char **argv)
{
  for (int i = 0; i < argc; i++)
    if (!strcmp(argv[i], "--help") || !strcmp(argv[i], "-h")) return true;
  return false;
}

/* Prints the text in a column of its own, broken between words. */
static void print_entry(const char *name, const char *value, const char *text)
{
  int column = printf("  %s %s", name, value ? value : "");
  if (column >= HELP_INDENT) column = HELP_WIDTH;
  while (*text) {
    const int length = (int)strcspn(text, " \n");
    if (column + length >= HELP_WIDTH) column = printf("\n") - 1;
    column += printf("%*s%.*s", column < HELP_INDENT ? HELP_INDENT - column : 1, "", length, text);
    text += length;
    if (*text && *text++ == '\n') column = HELP_WIDTH;
  }
  printf("\n");
}

static void print_option_keys(void)
{
  int count = 0;
  stbddc_get_option_count(&count);
  printf("\nKeys for --set\n");
  for (int i = 0; i < count; i++) {
    char key[WORD_SIZE], values[256], preset[WORD_SIZE], help[512], text[1024];
    stbddc_get_option_text(i, "key", key, sizeof key);
    stbddc_get_option_text(i, "values", values, sizeof values);
    stbddc_get_option_text(i, "default", preset, sizeof preset);
    stbddc_get_option_text(i, "help", help, sizeof help);
    snprintf(text, sizeof text, "%s\n[%s; default %s]", help, values, preset);
    print_entry(key, NULL, text);
  }
}

void arguments_print_help(const Program *program, const char *introduction, const Flag *flags, int flag_count)
{
  if (program->rank) return;
  printf("%s", introduction);
  for (const Flag *flag = flags; flag < flags + flag_count; flag++) {
    if (flag->name) print_entry(flag->name, flag->value, flag->help);
    else printf("\n%s\n", flag->help);
  }
  print_option_keys();
  printf("\nExit status: 0 solved, 1 failed or not converged, 2 bad usage or input.\n");
}

/* Returns the number of words, or 0 if there are more than three or one is too long. */
static int split_at_x(const char *text, char words[3][WORD_SIZE])
{
  for (int count = 0; count < 3; count++) {
    const size_t length = strcspn(text, "xX");
    if (length >= WORD_SIZE) return 0;
    snprintf(words[count], WORD_SIZE, "%.*s", (int)length, text);
    if (!text[length]) return count + 1;
    text += length + 1;
  }
  return 0;
}

int arguments_read_counts(Program *program, const char *flag, const char *text, int64_t values[3], int *count)
{
  char words[3][WORD_SIZE];
  bool good = (*count = split_at_x(text, words)) > 0;
  for (int i = 0; good && i < *count; i++) good = read_count(words[i], &values[i]);
  if (good) return EXIT_SOLVED;
  return REFUSE(program, "%s takes one to three positive whole numbers such as 8x8, not \"%s\"", flag, text);
}

int arguments_read_reals(Program *program, const char *flag, const char *text, double values[3], int *count)
{
  char words[3][WORD_SIZE];
  bool good = (*count = split_at_x(text, words)) > 0;
  for (int i = 0; good && i < *count; i++) good = read_real(words[i], &values[i]);
  if (good) return EXIT_SOLVED;
  return REFUSE(program, "%s takes one to three positive numbers such as 2.4x1, not \"%s\"", flag, text);
}

int arguments_read_list(const char *text, int most, double *values)
{
  for (int count = 0; count < most; count++) {
    char *end;
    values[count] = strtod(text, &end);
    if (end == text || !isfinite(values[count])) return 0;
    text = end + strspn(end, " ");
    if (!*text) return count + 1;
    if (*text++ != ',') return 0;
  }
  return 0;
}
