/* The element loads, and their division into parts that are cheap at each step. */
#pragma once
#include "kits/fem/problem/forms.h"

/* The part of the load that the batch's scope names. */
FemAssembler fem_assemble_load;

/* Restricts each setting of a load to its support, and gives it its part. Makes room to keep the test functions between
 * loads if that pays. */
stbddc_status fem_plan_loads(stbddc_fem_problem *problem);

/* The most that a part depends on, without its amplitude; -1 if it is empty. */
int fem_part_dependence(const stbddc_fem_problem *problem, int part);

/* Whether a cell or one of its facets adds to a part. */
bool fem_cell_is_in_part(const stbddc_fem_problem *problem, int64_t cell, int part);

/* The amplitudes of the parts from LOAD_FIXED on, at the batch's time. */
stbddc_status fem_evaluate_amplitudes(const stbddc_fem_problem *problem, double *amplitudes);
