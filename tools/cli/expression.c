#include "cli/expression.h"

#include "cli/functions.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Compiling anew costs about as much as this many evaluations save by it. */
enum { LENGTH_LIMIT = EXPRESSION_SIZE - 1, LENGTH_SAFE_TO_QUOTE = 900, POINTS_WORTH_COMPILING = 1000 };

typedef struct {
  muParserHandle_t general;
  /* The same with t as a constant, so that a part such as cos(2*pi*t) is computed once. Only if x and t both occur. */
  muParserHandle_t frozen;
  bool in_space, in_time;
} Component;

struct Expression {
  int count;
  Component components[3];
  bool knows_solution, uses_position, uses_u, uses_gradient;
  double x[3], u, gradient, t, frozen_time, truth, falsehood;
  int64_t points_at_this_time;
};

static muParserHandle_t create_parser(Expression *expression, const char *text, bool frozen)
{
  muParserHandle_t parser = mupCreate(muBASETYPE_FLOAT);
  functions_define(parser);
  mupDefineConst(parser, "pi", M_PI);
  mupDefineVar(parser, "x", &expression->x[0]);
  mupDefineVar(parser, "y", &expression->x[1]);
  mupDefineVar(parser, "z", &expression->x[2]);
  if (expression->knows_solution) {
    mupDefineVar(parser, "u", &expression->u);
    mupDefineVar(parser, "grad_u", &expression->gradient);
  }
  if (frozen) mupDefineConst(parser, "t", expression->frozen_time);
  else mupDefineVar(parser, "t", &expression->t);
  mupSetExpr(parser, text);
  return parser;
}

/* When muparser folds constants, it truncates the operands of && and || to integers, so that 0.5 counts as false. A
 * neutral variable between the operands keeps it from folding these operators. */
static void set_unfolded(Expression *expression, muParserHandle_t parser, const char *text)
{
  char unfolded[3 * LENGTH_LIMIT + 1], *end = unfolded;
  for (; *text; text++) {
    if (!strncmp(text, "&&", 2)) end = stpcpy(end, "&&_T");
    if (!strncmp(text, "||", 2)) end = stpcpy(end, "||_F");
    *end++ = *text;
  }
  *end = 0;
  mupDefineVar(parser, "_T", &expression->truth);
  mupDefineVar(parser, "_F", &expression->falsehood);
  mupSetExpr(parser, unfolded);
}

static int compile_component(Program *program, const char *flag, const char *text, Expression *expression)
{
  Component *component = &expression->components[expression->count++];
  component->general = create_parser(expression, text, false);
  mupEval(component->general);
  const char *fault = functions_take_fault();
  const bool is_wrong = mupError(component->general);
  /* muparser quotes the rest of the text in its message, which it copies unchecked into 2048 bytes. */
  if (is_wrong && strlen(text) > LENGTH_SAFE_TO_QUOTE)
    return REFUSE(program, "%s: cannot read the expression \"%.200s...\" at position %d", flag, text,
                  mupGetErrorPos(component->general));
  if (is_wrong)
    return REFUSE(program, "%s: cannot read the expression \"%.200s\": %.300s (the variables are %s)", flag, text,
                  mupGetErrorMsg(component->general),
                  expression->knows_solution ? "x, y, z, t, u and grad_u" : "x, y, z and t");
  if (fault) return REFUSE(program, "%s: cannot use the expression \"%.200s\": %s", flag, text, fault);
  const int used = mupGetExprVarNum(component->general);
  for (int i = 0; i < used; i++) {
    const char *name;
    double *address;
    mupGetExprVar(component->general, (unsigned)i, &name, &address);
    *(address == &expression->t ? &component->in_time : &component->in_space) = true;
    expression->uses_position |= strchr("xyz", *name) != NULL;
    expression->uses_u |= address == &expression->u;
    expression->uses_gradient |= address == &expression->gradient;
  }
  set_unfolded(expression, component->general, text);
  if (!component->in_space || !component->in_time) return EXIT_SOLVED;
  component->frozen = create_parser(expression, text, true);
  set_unfolded(expression, component->frozen, text);
  return EXIT_SOLVED;
}

char *expression_cut_component(char *text)
{
  for (int depth = 0; *text; text++) {
    depth += (*text == '(') - (*text == ')');
    if (*text != ',' || depth) continue;
    *text = 0;
    return text + 1;
  }
  return NULL;
}

const char *expression_find_assignment(const char *text)
{
  for (const char *c = text; *c; c++) {
    if (strchr("<>!=", *c) && c[1] == '=') c++;
    else if (*c == '=') return c;
  }
  return NULL;
}

static int create(Program *program, const char *flag, const char *text, int most_components, bool knows_solution,
                  Expression **expression)
{
  char copy[LENGTH_LIMIT + 1];
  const size_t length = strlen(text);
  *expression = calloc(1, sizeof **expression);
  if (!*expression) return GIVE_UP(program, "out of memory");
  (*expression)->knows_solution = knows_solution;
  (*expression)->truth = 1;
  if (length > LENGTH_LIMIT)
    return REFUSE(program, "%s: the expression has %zu characters, and the limit is %d", flag, length, LENGTH_LIMIT);
  if (expression_find_assignment(text))
    return REFUSE(program, "%s: \"%.200s\" holds an assignment; write == to compare", flag, text);
  memcpy(copy, text, length + 1);
  for (char *next = copy; next;) {
    if ((*expression)->count == most_components)
      return REFUSE(program, "%s: \"%.200s\" has too many commas for %d value%s; write decimals with a point", flag,
                    text, most_components, most_components > 1 ? "s" : "");
    char *component = next;
    next = expression_cut_component(component);
    TRY(compile_component(program, flag, component, *expression));
  }
  return EXIT_SOLVED;
}

int expression_create(Program *program, const char *flag, const char *text, int most_components,
                      Expression **expression)
{
  return create(program, flag, text, most_components, false, expression);
}

int expression_create_with_solution(Program *program, const char *flag, const char *text, Expression **expression)
{
  return create(program, flag, text, 1, true, expression);
}

void expression_destroy(Expression *expression)
{
  for (int c = 0; expression && c < expression->count; c++) {
    mupRelease(expression->components[c].general);
    if (expression->components[c].frozen) mupRelease(expression->components[c].frozen);
  }
  free(expression);
}

int expression_components(const Expression *expression)
{
  return expression->count;
}

bool expression_varies_in_space(const Expression *expression)
{
  return expression->uses_position;
}

bool expression_varies_in_time(const Expression *expression)
{
  const Component *c = expression->components;
  return c[0].in_time || c[1].in_time || c[2].in_time;
}

bool expression_uses_solution(const Expression *expression)
{
  return expression->uses_u || expression->uses_gradient;
}

bool expression_uses_gradient(const Expression *expression)
{
  return expression->uses_gradient;
}

static muParserHandle_t fastest_parser(const Expression *expression, const Component *component)
{
  return component->frozen && expression->t == expression->frozen_time ? component->frozen : component->general;
}

static void set_time(Expression *expression, double time, int64_t count)
{
  expression->points_at_this_time = count + (time == expression->t ? expression->points_at_this_time : 0);
  expression->t = time;
  if (time == expression->frozen_time || expression->points_at_this_time < POINTS_WORTH_COMPILING) return;
  expression->frozen_time = time;
  for (int c = 0; c < expression->count; c++)
    if (expression->components[c].frozen) mupDefineConst(expression->components[c].frozen, "t", time);
}

void expression_evaluate(Expression *expression, double time, int64_t count, int dimension, const double *points,
                         double *values)
{
  set_time(expression, time, count);
  memset(expression->x, 0, sizeof expression->x);
  const int stride = expression->count;
  for (int c = 0; c < stride; c++) {
    const Component *component = &expression->components[c];
    muParserHandle_t parser = fastest_parser(expression, component);
    if (!component->in_space) {
      const double value = mupEval(parser);
      for (int64_t i = 0; i < count; i++) values[i * stride + c] = value;
      continue;
    }
    for (int64_t i = 0; i < count; i++) {
      for (int axis = 0; axis < 3; axis++)
        if (axis < dimension) expression->x[axis] = points[i * dimension + axis];
      values[i * stride + c] = mupEval(parser);
    }
  }
}

void expression_evaluate_with_solution(Expression *expression, double time, int64_t count, const double *points,
                                       const double *u, const double *gradients, double *values)
{
  set_time(expression, time, count);
  muParserHandle_t parser = fastest_parser(expression, expression->components);
  for (int64_t i = 0; i < count; i++) {
    const double *g = gradients ? gradients + 3 * i : NULL;
    memcpy(expression->x, points + 3 * i, sizeof expression->x);
    expression->u = u[i];
    if (g) expression->gradient = sqrt(g[0] * g[0] + g[1] * g[1] + g[2] * g[2]);
    values[i] = mupEval(parser);
  }
}
