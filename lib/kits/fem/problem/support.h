/* Keeps a load from being integrated where its host has said that it is zero. */
#pragma once
#include "kits/fem/problem/problem.h"

/* Once the terms are placed. Gives the value 0 to each cell or facet that lies outside the support of its setting. */
stbddc_status fem_restrict_to_supports(stbddc_fem_problem *problem, int term);
