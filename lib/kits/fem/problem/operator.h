/* A problem's forms, as the callbacks of an operator. */
#pragma once
#include "kits/fem/problem/problem.h"

/* Collective. Destroy the operator after a failure too. */
stbddc_status fem_create_operator(stbddc_fem_problem *problem, stbddc_operator **op);
