#include "base/options.h"
#include "base/text.h"
#include <limits.h>

typedef struct {
  const char *key, *fallback, *choices, *help;
  double lowest, highest;
  bool whole;
} Row;

#define INTEGER(id, key, fallback, lowest, highest, help) {key, fallback, NULL, help, lowest, highest, true},
#define REAL(id, key, fallback, lowest, highest, help) {key, fallback, NULL, help, lowest, highest, false},
#define CHOICE(id, key, fallback, choices, help) {key, fallback, choices, help, 0, 0, true},
static const Row rows[OPTION_COUNT] = {
#include "base/options/all.def"
};

static const struct {
  const char *preset;
  OptionId id;
  const char *value;
} preset_values[] = {
#include "base/options/presets.def"
};

/* The word at `place` in "first|second|...", or NULL. */
static const char *choice_word(const char *choices, int place, size_t *length)
{
  for (; place > 0 && choices; place--) {
    choices = strchr(choices, '|');
    if (choices) choices++;
  }
  *length = choices ? strcspn(choices, "|") : 0;
  return choices;
}

static int choice_find(const char *choices, const char *text)
{
  size_t length;
  const char *word;
  for (int place = 0; (word = choice_word(choices, place, &length)); place++)
    if (strlen(text) == length && !strncmp(word, text, length)) return place;
  return -1;
}

static bool takes_auto(const Row *row)
{
  return !row->choices && !strcmp(row->fallback, "auto");
}

static bool parse(const Row *row, const char *text, double *value)
{
  if (row->choices) {
    *value = choice_find(row->choices, text);
    return *value >= 0;
  }
  *value = AUTO;
  if (!strcmp(text, "auto")) return takes_auto(row);
  return text_to_real(text, value) && *value >= row->lowest && *value <= row->highest &&
         (!row->whole || *value == floor(*value));
}

static void describe_values(const Row *row, char *text, size_t size)
{
  if (row->choices) text_format(text, size, "%s", row->choices);
  else
    text_format(text, size, "%s%s from %g to %g", takes_auto(row) ? "auto, or " : "",
                row->whole ? "an integer" : "a number", row->lowest, row->highest);
}

static stbddc_status find_key(Runtime *rt, const char *key, OptionId *id)
{
  REQUIRE(rt, key, STBDDC_ERROR_ARGUMENT, "the option's key is NULL");
  int nearest = 0, least = INT_MAX;
  for (int i = 0; i < OPTION_COUNT; i++) {
    *id = (OptionId)i;
    if (!strcmp(rows[i].key, key)) return STBDDC_OK;
    /* A key without its prefix is as near as a slip of one letter. */
    const char *dot = strchr(rows[i].key, '.');
    const int distance = dot && !strcmp(dot + 1, key) ? 1 : text_distance(rows[i].key, strlen(rows[i].key), key);
    if (distance < least) least = distance, nearest = i;
  }
  return FAIL(rt, STBDDC_ERROR_OPTION, "unknown option \"%.80s\"; did you mean \"%s\"?", key, rows[nearest].key);
}

static stbddc_status refuse_value(Runtime *rt, const Row *row, const char *text)
{
  char values[MESSAGE_SIZE / 2], hint[64] = "";
  describe_values(row, values, sizeof values);
  size_t length;
  const char *word;
  for (int place = 0, least = INT_MAX; (word = choice_word(row->choices, place, &length)); place++) {
    const int distance = text_distance(word, length, text);
    if (distance >= least) continue;
    least = distance;
    text_format(hint, sizeof hint, "; did you mean \"%.*s\"?", (int)length, word);
  }
  return FAIL(rt, STBDDC_ERROR_OPTION, "option \"%s\" takes %s, not \"%.80s\"%s", row->key, values, text, hint);
}

stbddc_status options_set(Runtime *rt, Options *options, const char *key, const char *value)
{
  OptionId id;
  double parsed;
  TRY(find_key(rt, key, &id));
  REQUIRE(rt, value, STBDDC_ERROR_ARGUMENT, "the value of option \"%s\" is NULL", key);
  if (!parse(&rows[id], value, &parsed)) return refuse_value(rt, &rows[id], value);
  options->value[id] = parsed;
  options->is_set[id] = true;
  return STBDDC_OK;
}

double option_real(const Options *options, OptionId id)
{
  if (options->is_set[id]) return options->value[id];
  const Row *presets = &rows[OPTION_BDDC_PRESET];
  const int preset = options->is_set[OPTION_BDDC_PRESET] ? (int)options->value[OPTION_BDDC_PRESET]
                                                         : choice_find(presets->choices, presets->fallback);
  const char *text = rows[id].fallback;
  for (int i = 0; i < COUNT_OF(preset_values); i++)
    if (preset_values[i].id == id && choice_find(presets->choices, preset_values[i].preset) == preset)
      text = preset_values[i].value;
  double value;
  parse(&rows[id], text, &value);
  return value;
}

int64_t option_integer(const Options *options, OptionId id)
{
  return (int64_t)option_real(options, id);
}

bool option_is(const Options *options, OptionId id, const char *word)
{
  return option_integer(options, id) == choice_find(rows[id].choices, word);
}

int option_select(const Options *options, OptionId id, const char *const *words)
{
  int place = 0;
  while (!option_is(options, id, words[place])) place++;
  return place;
}

const char *option_key(OptionId id)
{
  return rows[id].key;
}

stbddc_status options_get_text(Runtime *rt, const Options *options, const char *key, char *text, int64_t size)
{
  OptionId id;
  TRY(find_key(rt, key, &id));
  const double value = option_real(options, id);
  char written[64] = "auto";
  size_t length;
  const char *word = choice_word(rows[id].choices, rows[id].choices ? (int)value : 0, &length);
  if (word) text_format(written, sizeof written, "%.*s", (int)length, word);
  else if (!takes_auto(&rows[id]) || value != AUTO) text_format(written, sizeof written, "%.15g", value);
  REQUIRE(rt, !text_copy(written, text, size), STBDDC_ERROR_ARGUMENT, "the buffer for option \"%s\" is NULL or empty",
          key);
  return STBDDC_OK;
}

stbddc_status stbddc_get_option_count(int *count)
{
  if (!count) return STBDDC_ERROR_ARGUMENT;
  *count = OPTION_COUNT;
  return STBDDC_OK;
}

stbddc_status stbddc_get_option_text(int index, const char *field, char *text, int64_t size)
{
  if (index < 0 || index >= OPTION_COUNT || !field) return STBDDC_ERROR_ARGUMENT;
  const Row *row = &rows[index];
  char values[MESSAGE_SIZE];
  describe_values(row, values, sizeof values);
  if (!strcmp(field, "key")) return text_copy(row->key, text, size);
  if (!strcmp(field, "values")) return text_copy(values, text, size);
  if (!strcmp(field, "default")) return text_copy(row->fallback, text, size);
  if (!strcmp(field, "help")) return text_copy(row->help, text, size);
  return STBDDC_ERROR_ARGUMENT;
}
