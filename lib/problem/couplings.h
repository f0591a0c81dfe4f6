/* Whether the cut into subdomains should follow the strong couplings of K, as it must on stretched cells and in an
 * anisotropic material. */
#pragma once
#include "partition/partition.h"
#include "problem/query.h"

/* Collective. As partition_create, but for a scalar problem it looks at K first. */
stbddc_status couplings_create_partition(const stbddc_operator *op, Moment moment, int64_t subdomain_count,
                                         stbddc_partition **partition);
