/* Groups subdomains into the subdomains of the next level. */
#pragma once
#include "partition/decomposition.h"

/* Collective. Fills group[subdomain_count]. *count comes with the wished number of groups and leaves with the true one:
 * each is connected through faces. */
stbddc_status agglomerate_subdomains(const Decomposition *decomposition, int32_t *count, int32_t *group);
