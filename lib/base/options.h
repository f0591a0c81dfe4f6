/* The typed option table. Its rows are in options/, one file for each part of the library. */
#pragma once
#include "base/runtime.h"

/* Rows have one of these forms. A number whose default is "auto" also takes that word, and then reads as AUTO.
 *   INTEGER(id, key, default, lowest, highest, help)
 *   REAL(id, key, default, lowest, highest, help)
 *   CHOICE(id, key, default, "first|second|...", help)      is read with option_is or option_select */
#define INTEGER(id, ...) OPTION_##id,
#define REAL(id, ...) OPTION_##id,
#define CHOICE(id, ...) OPTION_##id,
typedef enum {
#include "base/options/all.def"
  OPTION_COUNT
} OptionId;
#undef INTEGER
#undef REAL
#undef CHOICE

enum { AUTO = -1 };

/* All zero is a valid state, with every option at its default. */
typedef struct {
  double value[OPTION_COUNT];
  bool is_set[OPTION_COUNT];
} Options;

stbddc_status options_set(Runtime *rt, Options *options, const char *key, const char *value);
stbddc_status options_get_text(Runtime *rt, const Options *options, const char *key, char *text, int64_t size);

/* The value that was set, else the preset's, else the default. */
double option_real(const Options *options, OptionId id);
int64_t option_integer(const Options *options, OptionId id);

/* Whether a choice has this word as its value. */
bool option_is(const Options *options, OptionId id, const char *word);

/* The place of a choice's value in the caller's own list of all its words, which is usually indexed by an enum. */
int option_select(const Options *options, OptionId id, const char *const *words);

const char *option_key(OptionId id);
