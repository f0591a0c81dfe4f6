/* An expression as a function or a curve of the kit. */
#ifndef STBDDC_TOOLS_SOLVE_FORMULA_H
#define STBDDC_TOOLS_SOLVE_FORMULA_H

#include "cli/expression.h"

#include <stbddc_fem.h>

enum { MOST_THREADS = 16 };

typedef struct Formula {
  struct Formula *next;
  Expression *expression;
  Expression *copies[MOST_THREADS]; /* a parser serves one thread; the first is `expression` */
  bool is_enthalpy;
  char text[];
} Formula;

/* Collective. Compiles the text, and puts it at the head of the list. `flag` names it in messages. */
int formula_add(Program *program, const char *flag, const char *text, Formula **list);
void formulas_destroy(Formula **list);

/* A stbddc_fem_function, and two stbddc_fem_curve. Their user pointer is the formula. */
int formula_at_points(void *user, const stbddc_fem_query *query, int64_t count, const double *points, double *values);
int formula_in_time(void *user, int64_t count, const double *times, double *values);
int formula_in_u(void *user, int64_t count, const double *u, double *values);

#endif
