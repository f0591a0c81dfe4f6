/* The meters for fluxes and for the heat balance. Each takes a zeroed meter, to be freed after a failure too. */
#pragma once
#include "kits/fem/history/meter.h"

/* The heat that enters through a group. */
stbddc_status fem_meter_of_group(const stbddc_fem_problem *problem, const char *group, FemMeter *meter);

/* The heat that the domain stores, that its cells make, and that enters through all its conditions. */
enum { STORED, SOURCE, BOUNDARY, BALANCE_TERMS };
stbddc_status fem_meter_of_balance(const stbddc_fem_problem *problem, int term, FemMeter *meter);
