#include "cli/functions.h"

#include <math.h>
#include <stddef.h>

static _Thread_local const char *fault;

const char *functions_take_fault(void)
{
  const char *taken = fault;
  fault = NULL;
  return taken;
}

/* The result has the sign of the period, so that a wave goes on below 0. */
static double modulo(double value, double period)
{
  const double rest = fmod(value, period);
  return rest != 0 && (rest < 0) != (period < 0) ? rest + period : rest;
}

static double refuse(const char *cause)
{
  fault = cause;
  return NAN;
}

/* table(s, s1, v1, s2, v2, ...) is linear between its points, and constant beyond them. */
static double interpolate(const double *arguments, int count)
{
  if (count < 5 || count % 2 == 0)
    return refuse("a table takes a variable and at least two pairs, as in table(t, 0,20, 60,100)");
  const double s = arguments[0], *left = arguments + 1, *last = arguments + count - 2;
  for (const double *point = left; point < last; point += 2) {
    if (!(point[0] <= point[2])) return refuse("the points of a table must ascend");
    if (s >= point[2]) left = point + 2;
  }
  if (left == last || s <= left[0]) return left[1];
  return left[1] + (left[3] - left[1]) * ((s - left[0]) / (left[2] - left[0]));
}

void functions_define(muParserHandle_t parser)
{
  mupDefineFun1(parser, "floor", floor, 1);
  mupDefineFun1(parser, "ceil", ceil, 1);
  mupDefineFun2(parser, "mod", modulo, 1);
  mupDefineMultFun(parser, "table", interpolate, 1);
}
