/* The subdomains' own numberings: the last part of decomposition_create. */
#pragma once
#include "base/buckets.h"
#include "partition/decomposition.h"

/* Needs the rank's numbering and objects, and each subdomain's `interior` and `first_interior`. */
stbddc_status subdomains_create(const ElementLists *lists, const Buckets *members, Decomposition *decomposition);
