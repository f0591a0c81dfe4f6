/* The flags that describe the equation, as the terms of a problem. */
#ifndef STBDDC_TOOLS_SOLVE_TERMS_H
#define STBDDC_TOOLS_SOLVE_TERMS_H

#include "solve/formula.h"
#include "solve/request.h"

/* Collective. The mesh has so many axes. The problem then refers to the formulas, which are added to the list. */
int terms_set(Program *program, const Request *request, int axes, stbddc_fem_problem *problem, Formula **formulas);

#endif
