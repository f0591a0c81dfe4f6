#include "kits/fem/output/xml.h"
#include <string.h>

/* Decodes one character and moves past it; -1 if the bytes are not UTF-8. */
static long next_character(const unsigned char **at)
{
  static const long least[] = {0, 0x80, 0x800, 0x10000};
  const unsigned char lead = *(*at)++;
  if (lead < 0x80) return lead;
  if (lead < 0xc0 || lead > 0xf4) return -1;
  const int more = 1 + (lead >= 0xe0) + (lead >= 0xf0);
  long code = lead & (0x3f >> more);
  for (int i = 0; i < more; i++, ++*at) {
    if ((**at & 0xc0) != 0x80) return -1;
    code = code << 6 | (**at & 0x3f);
  }
  return code < least[more] ? -1 : code;
}

static bool xml_has(long code)
{
  return code == '\t' || code == '\n' || code == '\r' || (code >= ' ' && code < 0xd800) ||
         (code >= 0xe000 && code < 0xfffe) || (code >= 0x10000 && code <= 0x10ffff);
}

bool fem_xml_escape(const char *text, char escaped[XML_ESCAPED_SIZE])
{
  if (strlen(text) > XML_NAME_LIMIT) return false;
  for (const unsigned char *at = (const unsigned char *)text; *at;)
    if (!xml_has(next_character(&at))) return false;
  for (; *text; text++) {
    if (strchr("&<>\"'\t\n\r", *text)) escaped += sprintf(escaped, "&#%d;", *text);
    else *escaped++ = *text;
  }
  *escaped = 0;
  return true;
}

void fem_base64_end(FemBase64 *encoder)
{
  static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  char text[sizeof encoder->bytes / 3 * 4];
  const size_t missing = (3 - encoder->count % 3) % 3;
  size_t length = 0;
  memset(encoder->bytes + encoder->count, 0, missing);
  for (const unsigned char *three = encoder->bytes; three < encoder->bytes + encoder->count; three += 3) {
    const unsigned bits = (unsigned)three[0] << 16 | (unsigned)three[1] << 8 | three[2];
    for (int shift = 18; shift >= 0; shift -= 6) text[length++] = digits[bits >> shift & 63];
  }
  memset(text + length - missing, '=', missing);
  fwrite(text, 1, length, encoder->file);
  encoder->count = 0;
}

void fem_base64_add(FemBase64 *encoder, const void *data, size_t size)
{
  for (const unsigned char *next = data; size;) {
    if (encoder->count == sizeof encoder->bytes) fem_base64_end(encoder);
    const size_t room = sizeof encoder->bytes - encoder->count, taken = size < room ? size : room;
    memcpy(encoder->bytes + encoder->count, next, taken);
    encoder->count += taken, next += taken, size -= taken;
  }
}
