/* Makes a problem's enthalpy from its materials. */
#pragma once
#include "kits/fem/problem/problem.h"

/* Collective, and after the terms are placed. Does nothing if no capacity is an enthalpy. */
stbddc_status fem_create_enthalpy(stbddc_fem_problem *problem);
