/* The sizes of subdomains, slabs and windows that BDDC wants. doc/tuning.md lists the rules. */
#pragma once
#include "precond/method.h"

/* Larger subdomains cost more for each DOF in their factors, and smaller ones in the interface and the coarse problem.
 */
enum { BDDC_FLAT_DOFS = 920, BDDC_SOLID_DOFS = 540 };

/* As in Method. */
int64_t bddc_choose_window(SizingFacts facts, int64_t steps, int64_t affordable);
int64_t bddc_choose_slabs(SizingFacts facts, int64_t window);
