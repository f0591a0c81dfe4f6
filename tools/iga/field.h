/* Expressions as callbacks of the spline kit. Evaluating them is most of a run, so threads share the points. */
#ifndef STBDDC_TOOLS_IGA_FIELD_H
#define STBDDC_TOOLS_IGA_FIELD_H

#include "cli/expression.h"

enum { MAX_COPIES = 64 };

/* All zero is a field that was not given. */
typedef struct {
  int threads;
  Expression *copies[MAX_COPIES]; /* an expression serves one thread */
} Field;

/* Does nothing if `text` is NULL. Destroy the result after a failure too. */
int field_create(Program *program, const char *flag, const char *text, int components, int threads, Field *field);
void field_destroy(Field *field);

/* Writes the components of point i from values[i * stride]. */
void field_evaluate(const Field *field, double time, int64_t count, int dimension, const double *points, int stride,
                    double *values);

/* An stbddc_iga_fn whose user pointer is a field. */
int field_callback(void *field, double time, int64_t count, int dimension, const double *points, double *values);

#endif
