#include "iga/field.h"

#include <omp.h>

/* The points that one call evaluates, and those that are worth waking threads for. */
enum { CHUNK = 1024, LEAST_SHARED = 8 * CHUNK };

int field_create(Program *program, const char *flag, const char *text, int components, int threads, Field *field)
{
  if (!text) return EXIT_SOLVED;
  while (field->threads < threads && field->threads < MAX_COPIES)
    TRY(expression_create(program, flag, text, components, &field->copies[field->threads++]));
  if (expression_components(field->copies[0]) == components) return EXIT_SOLVED;
  return REFUSE(program, "%s needs %d expressions with commas between them, one for each dimension", flag, components);
}

void field_destroy(Field *field)
{
  while (field->threads) expression_destroy(field->copies[--field->threads]);
}

void field_evaluate(const Field *field, double time, int64_t count, int dimension, const double *points, int stride,
                    double *values)
{
  const int components = expression_components(field->copies[0]);
#pragma omp parallel for num_threads(field->threads) if (count >= LEAST_SHARED)
  for (int64_t first = 0; first < count; first += CHUNK) {
    const int64_t size = count - first < CHUNK ? count - first : CHUNK;
    double chunk[3 * CHUNK];
    expression_evaluate(field->copies[omp_get_thread_num()], time, size, dimension, points + first * dimension, chunk);
    for (int64_t i = 0; i < size; i++)
      for (int c = 0; c < components; c++) values[(first + i) * stride + c] = chunk[i * components + c];
  }
}

int field_callback(void *field, double time, int64_t count, int dimension, const double *points, double *values)
{
  field_evaluate(field, time, count, dimension, points, expression_components(((Field *)field)->copies[0]), values);
  return 0;
}
