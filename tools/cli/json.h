/* One JSON object on one line. */
#ifndef STBDDC_TOOLS_JSON_H
#define STBDDC_TOOLS_JSON_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef struct {
  FILE *file;
  int count;
} Json;

Json json_begin(FILE *file);
void json_integer(Json *json, const char *key, int64_t value);
/* NaN and infinity become null. */
void json_real(Json *json, const char *key, double value);
void json_boolean(Json *json, const char *key, bool value);
/* Bytes that are not UTF-8 become U+FFFD. */
void json_text(Json *json, const char *key, const char *value);
/* An object within `json`, which takes no other key until the inner one is closed. */
Json json_open(Json *json, const char *key);
void json_close(Json *inner);
void json_end(Json *json);

#endif
