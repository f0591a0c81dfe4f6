/* Finds, for the price of a few solves, the subdomains on which averages and diagonal weights may not be enough. */
#pragma once
#include "precond/bddc/local/neumann.h"

/* Collective. Sets is_hard[glob] for the globs of those subdomains, alike on all ranks. */
stbddc_status indicator_find_hard_globs(const Neumann *neumann, bool *is_hard);
