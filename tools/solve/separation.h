/* Finds the structure that makes a load cheap, in the text of an expression that is known to be valid. */
#ifndef STBDDC_TOOLS_SOLVE_SEPARATION_H
#define STBDDC_TOOLS_SOLVE_SEPARATION_H

#include "cli/expression.h"

/* Writes a shape in x, y and z and an amplitude in t whose product is the expression. Returns false if it finds none.
 */
bool separate_variables(const char *text, char shape[EXPRESSION_SIZE], char amplitude[EXPRESSION_SIZE]);

/* Writes a condition in x, y and z outside which the expression is always zero. Returns false if it finds none. */
bool find_support(const char *text, char support[EXPRESSION_SIZE]);

#endif
