#include "solve/formula.h"

#include <stdlib.h>
#include <string.h>

/* Waking a thread pays only if it gets about so many points. */
enum { POINTS_FOR_A_THREAD = 400 };

static int compile(Program *program, const char *flag, const char *text, Formula **list)
{
  Formula *formula = calloc(1, sizeof *formula + strlen(text) + 1);
  if (!formula) return GIVE_UP(program, "out of memory");
  memcpy(formula->text, text, strlen(text) + 1);
  formula->next = *list;
  *list = formula;
  const int status = expression_create_with_solution(program, flag, text, &formula->expression);
  formula->copies[0] = formula->expression;
  return status;
}

int formula_add(Program *program, const char *flag, const char *text, Formula **list)
{
  return program_agree(program, compile(program, flag, text, list));
}

void formulas_destroy(Formula **list)
{
  for (Formula *formula; (formula = *list); free(formula)) {
    *list = formula->next;
    for (int thread = 0; thread < MOST_THREADS; thread++) expression_destroy(formula->copies[thread]);
  }
}

/* The threads that are worth using on so many points. Each gets a parser of its own. */
static int equip_threads(Formula *formula, const stbddc_fem_query *query, int64_t count)
{
  int allowed = 1, threads = 1;
  if (expression_varies_in_space(formula->expression) || expression_uses_solution(formula->expression))
    stbddc_fem_query_get_threads(query, &allowed);
  for (; threads < allowed && threads < MOST_THREADS && threads < count / POINTS_FOR_A_THREAD; threads++) {
    Expression **copy = &formula->copies[threads];
    if (*copy || !expression_create_with_solution(&(Program){0}, "", formula->text, copy)) continue;
    expression_destroy(*copy), *copy = NULL;
    break;
  }
  return threads;
}

int formula_at_points(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values)
{
  Formula *formula = user;
  const bool uses_solution = expression_uses_solution(formula->expression);
  double time = 0, *gradients = NULL;
  stbddc_fem_query_get_time(query, &time);
  if (expression_uses_gradient(formula->expression) && !(gradients = malloc(3 * count * sizeof *gradients)))
    return stbddc_fem_query_set_message(query, "out of memory"), STBDDC_ERROR_MEMORY;
  const stbddc_status status = uses_solution ? stbddc_fem_query_get_solution(query, count, values, gradients) : 0;
  const int threads = status ? 0 : equip_threads(formula, query, count);
#pragma omp parallel for num_threads(threads ? threads : 1) if (threads > 1)
  for (int thread = 0; thread < threads; thread++) {
    const int64_t first = count * thread / threads, share = count * (thread + 1) / threads - first;
    Expression *own = formula->copies[thread];
    if (uses_solution)
      expression_evaluate_with_solution(own, time, share, points + 3 * first, values + first,
                                        gradients ? gradients + 3 * first : NULL, values + first);
    else expression_evaluate(own, time, share, 3, points + 3 * first, values + first);
  }
  free(gradients);
  return status;
}

int formula_in_time(void *user, int64_t count, const double *times, double *values)
{
  const Formula *formula = user;
  for (int64_t i = 0; i < count; i++)
    expression_evaluate(formula->expression, times[i], 1, 3, (double[3]){0}, &values[i]);
  return 0;
}

int formula_in_u(void *user, int64_t count, const double *u, double *values)
{
  const Formula *formula = user;
  for (int64_t i = 0; i < count; i++)
    expression_evaluate_with_solution(formula->expression, 0, 1, (double[3]){0}, &u[i], NULL, &values[i]);
  return 0;
}
