/* Deals very many subdomains to compact regions, so that no rank has to look at all of them. */
#pragma once
#include "partition/decomposition.h"

/* Collective. Gives each subdomain the rank in space that looks after its region. `centres` has dec->dimension
 * coordinates for each. There are at most `most_regions`, and up to a thousand subdomains form a single one. */
stbddc_status regions_find_ranks(const Decomposition *dec, const double *centres, int32_t most_regions, int32_t *ranks);
