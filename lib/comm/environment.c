#include "comm/environment.h"
#include "base/text.h"
#include <stdlib.h>

static const char VARIABLE[] = "STBDDC_OPTIONS", SEPARATORS[] = " \t\r\n,;";

static stbddc_status parse(Runtime *rt, const char *text, Options *options)
{
  for (size_t length; *(text += strspn(text, SEPARATORS)); text += length) {
    char word[MESSAGE_SIZE];
    length = strcspn(text, SEPARATORS);
    text_format(word, sizeof word, "%.*s", (int)MIN(length, sizeof word), text);
    char *value = strchr(word, '=');
    REQUIRE(rt, value && length < sizeof word, STBDDC_ERROR_OPTION,
            "%s has \"%.80s\", but takes words of the form key=value, such as \"method=stbddc rtol=1e-8\"", VARIABLE,
            word);
    *value++ = '\0';
    const stbddc_status status = options_set(rt, options, word, value);
    if (!status) continue;
    text_copy(rt->message, word, sizeof word);
    runtime_clear(rt);
    return FAIL(rt, status, "%s: %s", VARIABLE, word);
  }
  return STBDDC_OK;
}

stbddc_status environment_read(const Grid *grid, Options *environment)
{
  const char *text = grid->rank ? NULL : getenv(VARIABLE);
  TRY(grid_agree(grid, text ? parse(grid->rt, text, environment) : STBDDC_OK));
  comm_check(MPI_Bcast(environment, sizeof *environment, MPI_BYTE, 0, grid->world));
  return STBDDC_OK;
}

void environment_apply(const Options *environment, Options *options)
{
  for (OptionId id = 0; id < OPTION_COUNT; id++) {
    if (!environment->is_set[id]) continue;
    options->value[id] = environment->value[id];
    options->is_set[id] = true;
  }
}

void environment_log(Runtime *rt, const Options *environment)
{
  char value[64];
  for (OptionId id = 0; id < OPTION_COUNT; id++)
    if (environment->is_set[id] && !options_get_text(rt, environment, option_key(id), value, sizeof value))
      runtime_log(rt, "%s sets %s=%s", VARIABLE, option_key(id), value);
}
