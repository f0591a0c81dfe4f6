/* Numbers to and from text, the same under every locale, and suggestions for mistyped words. */
#pragma once
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

/* snprintf with a decimal point. */
void text_format(char *buffer, size_t size, const char *format, ...) __attribute__((format(printf, 3, 4)));
void text_format_list(char *buffer, size_t size, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));

/* True if the whole text is one finite number. */
bool text_to_real(const char *text, double *value);

/* The edit distance between the first `length` characters of a word and a text. */
int text_distance(const char *word, size_t length, const char *text);
