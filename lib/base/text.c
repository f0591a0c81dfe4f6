#include "base/text.h"
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The switch affects the calling thread alone. */
static locale_t locale_enter_c(void)
{
  const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  return plain ? uselocale(plain) : (locale_t)0;
}

static void locale_leave(locale_t host)
{
  if (host) freelocale(uselocale(host));
}

void text_format_list(char *buffer, size_t size, const char *format, va_list arguments)
{
  const locale_t host = locale_enter_c();
  vsnprintf(buffer, size, format, arguments);
  locale_leave(host);
}

void text_format(char *buffer, size_t size, const char *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  text_format_list(buffer, size, format, arguments);
  va_end(arguments);
}

bool text_to_real(const char *text, double *value)
{
  char *end;
  const locale_t host = locale_enter_c();
  *value = strtod(text, &end);
  locale_leave(host);
  return end != text && !*end && isfinite(*value);
}

int text_distance(const char *word, size_t length, const char *text)
{
  enum { LONGEST = 63 };
  const int n = length < LONGEST ? (int)length : LONGEST, m = (int)strnlen(text, LONGEST);
  int row[LONGEST + 1] = {0};
  for (int j = 0; j <= m; j++) row[j] = j;
  for (int i = 1; i <= n; i++) {
    int diagonal = row[0];
    row[0] = i;
    for (int j = 1; j <= m; j++) {
      const int replaced = diagonal + (word[i - 1] != text[j - 1]);
      const int inserted = (row[j] < row[j - 1] ? row[j] : row[j - 1]) + 1;
      diagonal = row[j];
      row[j] = replaced < inserted ? replaced : inserted;
    }
  }
  return row[m];
}
