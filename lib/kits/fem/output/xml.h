/* What XML files need: safe text, and binary data as base64. */
#pragma once
#include "kits/fem/kit.h"
#include <stdio.h>

enum { XML_NAME_LIMIT = 255, XML_ESCAPED_SIZE = 6 * XML_NAME_LIMIT + 1 };

/* The text as the value of an attribute. False if it is too long, is not UTF-8, or has a character that XML lacks. */
bool fem_xml_escape(const char *text, char escaped[XML_ESCAPED_SIZE]);

typedef struct {
  FILE *file;
  size_t count;
  unsigned char bytes[3 * 1024];
} FemBase64;

void fem_base64_add(FemBase64 *encoder, const void *data, size_t size);

/* Writes what is left. The encoder can then begin again. */
void fem_base64_end(FemBase64 *encoder);
