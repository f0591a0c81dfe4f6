/* Which subdomains share each object, and so who a subdomain's neighbours are. */
#pragma once
#include "partition/decomposition.h"

typedef struct {
  int32_t *start;      /* [object_count + 1] */
  int64_t *subdomains; /* numbered over all ranks, descending */
} Sharers;

/* Collective. An object that very many share, such as a Lagrange multiplier, says nothing about neighbourhood and gets
 * an empty list. */
stbddc_status sharers_create(const Decomposition *decomposition, Sharers *sharers);
void sharers_free(Sharers *sharers);
