/* The subdomains' own numberings: the last part of decomposition_create. */
#ifndef STBDDC_PARTITION_SUBDOMAIN_H
#define STBDDC_PARTITION_SUBDOMAIN_H

#include "base/buckets.h"
#include "partition/decomposition.h"

/* Needs the rank's numbering and objects, and each subdomain's `interior` and `first_interior`. */
stbddc_status subdomains_create(const ElementLists *lists, const Buckets *members, Decomposition *decomposition);
void subdomain_free(Subdomain *subdomain);

#endif
