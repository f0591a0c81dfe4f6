/* Expressions in x, y, z, t and pi, evaluated by muparser. */
#ifndef STBDDC_TOOLS_EXPRESSION_H
#define STBDDC_TOOLS_EXPRESSION_H

#include "cli/program.h"

typedef struct Expression Expression;

/* The room for the longest text. */
enum { EXPRESSION_SIZE = 4001 };

/* Compiles one to `most_components` (up to 3) expressions with commas between them. `flag` names them in messages.
 * Destroy the result after a failure too. */
int expression_create(Program *program, const char *flag, const char *text, int most_components,
                      Expression **expression);

/* The same for one expression that may also use u and grad_u, the size of its gradient. */
int expression_create_with_solution(Program *program, const char *flag, const char *text, Expression **expression);

/* Accepts NULL. */
void expression_destroy(Expression *expression);

/* The first "=" that is no part of a comparison, or NULL. */
const char *expression_find_assignment(const char *text);

/* Ends the text at its first comma outside parentheses, and returns what follows, or NULL. */
char *expression_cut_component(char *text);

int expression_components(const Expression *expression);
bool expression_varies_in_space(const Expression *expression); /* x, y or z */
bool expression_varies_in_time(const Expression *expression);
bool expression_uses_solution(const Expression *expression); /* u or grad_u */
bool expression_uses_gradient(const Expression *expression);

/* values[count][components] at points[count][dimension]. The other coordinates are 0. */
void expression_evaluate(Expression *expression, double time, int64_t count, int dimension, const double *points,
                         double *values);

/* For an expression that uses the solution: values[count] at points[count][3], with u[count] and gradients[count][3].
 * `gradients` may be NULL if it does not use them, and `values` may be `u`. */
void expression_evaluate_with_solution(Expression *expression, double time, int64_t count, const double *points,
                                       const double *u, const double *gradients, double *values);

#endif
